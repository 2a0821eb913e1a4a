"""Compiles the loops, or loads them from the cache, once and before the batches that need them."""

import numpy as np
from scipy import sparse

from .._model.evidence import Brackets
from .._model.presolve import System
from .bench import Bench
from .structure import Kind


def warm_up(kinds: set[Kind], whole: bool = True, started: bool = False) -> None:
    """Only what is needed: the witness search is for counts, and for releases whose first table must be found."""
    low, high, start = np.array([0, 0]), np.array([2, 2]), np.array([1, 1])
    system = System(sparse.csr_array(np.array([[1, 1]])), np.array([2]), low, high)
    bench = Bench(system, Brackets.of_box(low, high, start), start, whole=True, deadline=np.inf)
    goal = np.array([0]), np.array([1]), np.array([2.0])
    if Kind.GENERAL in kinds:
        from .walk import Walk, first_table

        walk = Walk(system, start.astype(float), seed=0)
        if not started:
            first_table(bench, effort=0, seed=0)
        elif whole:
            walk.whole_table(effort=0)
        walk.pursue(bench, *goal, effort=0)
    if Kind.NETWORK in kinds:
        from .network import Network

        Network(system, np.array([1])).pursue(bench, *goal, effort=0)


if __name__ == "__main__":
    warm_up(set(Kind))
