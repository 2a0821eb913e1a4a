"""Interval propagation, and the split of what stays free into independent parts."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import LARGEST, UNBOUNDED, Array, offsets, owners, totals
from .._errors import NoTableError
from .facts import Facts

# Bounds can creep by one unit a round for ever; what is left after these rounds goes to the methods.
ROUNDS = 60


def propagate(facts: Facts, low: Array, high: Array, whole: bool) -> tuple[Array, Array]:
    """Bounds each term of each row by all the others, in exact arithmetic; `whole` rounds inward."""
    low, high, right = low.copy(), high.copy(), facts.right.copy()
    row, column, coefficient = owners(facts.matrix.indptr), facts.matrix.indices, facts.matrix.data
    room = UNBOUNDED // 2 // np.maximum(abs(facts.matrix) @ np.ones(len(low), dtype=np.int64), 1)
    changed = np.ones(len(low), dtype=bool)
    for _ in range(ROUNDS):
        if (low > high).any():
            raise NoTableError
        stirred = np.zeros(len(right), dtype=bool)
        stirred[row[changed[column]]] = True
        fixed = (low == high)[column]
        if fixed.any():
            right -= totals(row[fixed], coefficient[fixed] * low[column[fixed]], len(right))
            row, column, coefficient = row[~fixed], column[~fixed], coefficient[~fixed]
        if right[np.bincount(row, minlength=len(right)) == 0].any():
            raise NoTableError
        active = stirred[row]
        if not active.any():
            break
        before = low.copy(), high.copy()
        _tighten(row[active], column[active], coefficient[active], right, room, low, high, whole)
        changed = (low != before[0]) | (high != before[1])
    if (low > high).any() or (low > LARGEST).any():
        raise NoTableError
    return low, high


def _tighten(
    row: Array, column: Array, coefficient: Array, right: Array, room: Array, low: Array, high: Array, whole: bool
) -> None:
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    lengths = np.diff(starts, append=len(row))
    rising, size, limit = coefficient > 0, np.abs(coefficient), room[row]
    ends = low[column], high[column]
    for least in (True, False):
        end = np.where(rising == least, *ends)
        endless = np.abs(end) > limit  # so large a term might overflow the sum, and says next to nothing
        term = np.where(endless, 0, end) * coefficient
        rest = np.repeat(right[row[starts]] - np.add.reduceat(term, starts), lengths) + term
        known = np.repeat(np.add.reduceat(endless, starts, dtype=np.int64), lengths) == endless
        caps = known & (rising == least)
        floors = known & ~caps
        rest = np.where(rising, rest, -rest)
        top, bottom = rest[caps], rest[floors]
        if size.max() > 1:
            top = top // size[caps] if whole else -(-top // size[caps])
            bottom = -(-bottom // size[floors]) if whole else bottom // size[floors]
        np.minimum.at(high, column[caps], np.where(top > LARGEST, UNBOUNDED, top))
        np.maximum.at(low, column[floors], bottom)


@dataclass(frozen=True)
class System:
    """matrix @ x == right and low <= x <= high, with no column fixed."""

    matrix: sparse.csr_array
    right: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Parts:
    """The free columns and their rows, ordered so that each independent part is one diagonal block."""

    system: System
    columns: Array  # as the facts number them
    rows: Array
    column_starts: Array
    row_starts: Array

    def __len__(self) -> int:
        return len(self.column_starts) - 1

    def span(self, part: int) -> slice:
        return slice(self.column_starts[part], self.column_starts[part + 1])

    def part(self, part: int) -> System:
        whole, columns = self.system, self.span(part)
        first, last = self.row_starts[part], self.row_starts[part + 1]
        starts = whole.matrix.indptr[first : last + 1]
        entries = slice(starts[0], starts[-1])
        matrix = sparse.csr_array(
            (whole.matrix.data[entries], whole.matrix.indices[entries] - columns.start, starts - starts[0]),
            shape=(last - first, columns.stop - columns.start),
        )
        return System(matrix, whole.right[first:last], whole.low[columns], whole.high[columns])


def split(facts: Facts, low: Array, high: Array) -> Parts:
    free = np.flatnonzero(low < high)
    right = facts.right - facts.matrix @ np.where(low < high, 0, low)
    matrix = facts.matrix[:, free]
    busy = np.diff(matrix.indptr) > 0
    if right[~busy].any():
        raise NoTableError
    rows = np.flatnonzero(busy & ~facts.implied)
    matrix = matrix[rows]
    size = len(free) + len(rows)
    starts = np.concatenate([np.zeros(len(free), dtype=np.int64), matrix.indptr])
    graph = sparse.csr_array((np.ones(matrix.nnz, dtype=bool), matrix.indices, starts), shape=(size, size))
    count, part = connected_components(graph, directed=False) if size else (0, np.zeros(0, dtype=np.int64))
    by_column, by_row = (np.argsort(each, kind="stable") for each in (part[: len(free)], part[len(free) :]))
    free, rows = free[by_column], rows[by_row]
    matrix = matrix[by_row][:, by_column]
    matrix.sort_indices()
    sizes = (np.bincount(each, minlength=count) for each in (part[: len(free)], part[len(free) :]))
    return Parts(System(matrix, right[rows], low[free], high[free]), free, rows, *map(offsets, sizes))
