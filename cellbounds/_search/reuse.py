"""Tries tables from an earlier search on a new problem. Those that fit count like any other witness."""

import numpy as np

from .._methods.checker import Checker
from .._model.evidence import SettledBy, Witnesses
from .batches import FindingsBuilder
from .queue import Queue


def offer_witnesses(queue: Queue, tables: Witnesses) -> int:
    """Returns how many of them fit. The search's origin must be a table."""
    problem, known = queue.problem, queue.known
    assert problem.parts is not None
    columns = np.arange(len(known.origin))
    builder = FindingsBuilder(problem, columns, known.brackets, known.origin)
    checker = Checker(problem.parts.system, builder.brackets.take(columns), origin=known.origin, whole=problem.whole)
    fitting = int(checker.offer(tables, SettledBy.SEARCH).sum())
    builder.add(checker, columns, rows=np.arange(len(problem.parts.rows)))
    queue.absorb(builder.findings())
    return fitting
