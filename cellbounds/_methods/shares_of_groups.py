"""Looks for a table in which a cell is less than a share of its group, or shows that there is none.

With a share of p/q, the component gains two rows: p * size - q * cell >= 1, and size - cell >= the least rest. Most
such tables lie near the origin, so the columns nearest to the group are searched first, with the others held.
"""

import time
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._model.evidence import Move
from .._numerics.arithmetic import residual
from .._numerics.arrays import UNBOUNDED, Array, owners
from .or_tools import integer
from .or_tools.lp import Status, proved_empty
from .propagation import System

_NEAREST = (200, 2000)  # columns
_SECONDS_NEARBY = 2.0


def doubting(
    system: System, share: Fraction, *, cell: Array, size: Array, fixed: tuple[int, int], least_rest: int
) -> System:
    """`cell` and `size` are flags by column. `fixed` is what each of the two is if it has no column, and else 0."""
    p, q = share.numerator, share.denominator
    rows = sparse.csr_array(np.array([p * size - q * cell, 1 * size - cell], dtype=np.int64))
    matrix = sparse.block_array([[system.written, None], [rows, -sparse.eye_array(2, dtype=np.int64)]], format="csr")
    right = [1 - p * fixed[1] + q * fixed[0], least_rest - fixed[1] + fixed[0]]
    return System(
        matrix, np.append(system.right, right), np.append(system.low, [0, 0]), np.append(system.high, [UNBOUNDED] * 2)
    )


def table_near(system: System, origin: Array, deadline: float) -> Move | None:
    """For a system from `doubting`, whose other rows the `origin` meets: a change of that which meets them all."""
    order = _nearest_first(system.written)
    start = np.append(origin, [0, 0])
    for count in (each for each in _NEAREST if each < len(order)):
        free = np.sort(order[:count])
        held, matrix = start.copy(), system.written[:, free]
        held[free] = 0
        rows = np.flatnonzero(np.diff(matrix.indptr))
        part = System(
            matrix[rows], residual(system.matrix, held, system.right)[rows], system.low[free], system.high[free]
        )
        if (table := integer.solve(part, {}, min(deadline - time.monotonic(), _SECONDS_NEARBY))[1]) is not None:
            held[free] = table
            return _checked(system, held, origin)
    return None


def any_table(system: System, origin: Array, deadline: float) -> tuple[Move | None, bool]:
    """The same from all columns; and whether it is proved that there is none."""
    if proved_empty(system, deadline - time.monotonic()):
        return None, True
    status, table = integer.solve(system, {}, max(deadline - time.monotonic(), 0))
    return None if table is None else _checked(system, table, origin), status is Status.INFEASIBLE


def _checked(system: System, table: Array, origin: Array) -> Move | None:
    if residual(system.matrix, table, system.right).any() or ((table < system.low) | (table > system.high)).any():
        return None
    moved = np.flatnonzero(table[: len(origin)] != origin)
    return Move(moved, table[moved] - origin[moved])


def _nearest_first(matrix: sparse.csr_array) -> Array:
    """The columns, from the last two rows on. A long row leads to only a few of its columns early."""
    (height, width), row = matrix.shape, owners(matrix.indptr)
    lengths = np.diff(matrix.indptr)[row] * np.random.default_rng(0).uniform(0.01, 1, len(row))
    graph = sparse.csr_array((lengths, (width + row, matrix.indices)), shape=(width + height,) * 2)
    there = csgraph.dijkstra(graph.maximum(sparse.csr_array(graph.T.astype(bool)) * 0.01), indices=width + height - 1)
    return np.argsort(np.append(there[: width - 2], [0, 0]), kind="stable")
