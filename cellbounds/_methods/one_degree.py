"""Parts with one degree of freedom, such as a 2 x ... x 2 table with all margins of one order less (Fienberg, 1999).

Needs every cell to move by +t or -t with one parameter t. Propagation is then sharp, and the two ends of t are the
witnesses for every cell. Costs a few array operations for any number of parts.
"""

import numpy as np

from .._arrays import Array
from .._model.evidence import Way, Witnesses
from .bench import Bench


def settle(bench: Bench, signs: Array, starts: Array, started: Array) -> None:
    """`starts` and `started` are by part, for the parts that share this bench."""
    system = bench.system
    ends = [np.where(signs == way, system.high, system.low) for way in (1, -1)]
    fresh = np.flatnonzero(np.repeat(~started, np.diff(starts)))
    if len(fresh):
        bench.begin(Witnesses.of_integers(np.array([0, len(fresh)]), fresh, (ends[0] - bench.origin)[fresh]))
    for end in ends:
        bench.offer(Witnesses.of_integers(starts, np.arange(len(end)), end - bench.origin), Way.ONE_DEGREE)
    bench.brackets.way[:] = Way.ONE_DEGREE
