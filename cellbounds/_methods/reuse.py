"""Tries tables from an earlier search on a new problem. Those that fit count like any other witness."""

from dataclasses import replace

import numpy as np

from .._arrays import Array
from .._model.evidence import NO_WITNESS, PROPAGATED, Brackets, Way, Witnesses
from .batches import Findings, Problem
from .bench import Bench
from .gathered import Gathered


def fitting_witnesses(problem: Problem, brackets: Brackets, origin: Array, tables: Witnesses) -> tuple[Findings, int]:
    """`origin` must be a table. Returns what the tables show, and how many of them fit."""
    assert problem.parts is not None
    everything = np.arange(len(origin))
    known = replace(
        brackets, witness=np.full_like(brackets.witness, NO_WITNESS), proof=np.full_like(brackets.proof, PROPAGATED)
    )
    bench = Bench(problem.parts.system, known.take(everything), origin, problem.whole, deadline=np.inf)
    fit = int(bench.offer(tables, Way.SEARCH).sum())
    gathered = Gathered(everything, known.take(everything), origin.copy())
    gathered.add(bench, everything, np.arange(len(problem.parts.rows)))
    return gathered.findings(problem), fit
