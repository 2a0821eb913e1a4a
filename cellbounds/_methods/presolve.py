"""Interval propagation, and the split of what stays free into independent parts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arithmetic import ROOM, TooLargeError, box_sizes, heaviest_row, heavy_rows, magnitude, residual, widened
from .._arrays import LARGEST, UNBOUNDED, Array, offsets, owners, spans
from .._errors import NoTableError
from .._model.facts import Facts

# Bounds can creep by one unit a round for ever; what is left after these rounds goes to the methods.
ROUNDS = 60


@dataclass(frozen=True)
class System:
    """matrix @ x == right and low <= x <= high. `right` holds Python's integers if it is too large for int64."""

    matrix: sparse.csr_array
    right: Array
    low: Array
    high: Array


class _Terms(NamedTuple):
    """Some entries of a matrix, in the order of their rows."""

    row: Array
    column: Array
    coefficient: Array

    def take(self, chosen: Array) -> "_Terms":
        return _Terms(self.row[chosen], self.column[chosen], self.coefficient[chosen])

    def matrix(self, shape: tuple[int, int]) -> sparse.csr_array:
        starts = offsets(np.bincount(self.row, minlength=shape[0]))
        return sparse.csr_array((self.coefficient, self.column, starts), shape=shape)


def propagate(facts: Facts | System, low: Array, high: Array, whole: bool, cells: int = 0) -> tuple[Array, Array]:
    """A narrower box, from bounding each term of each row by all the others; `whole` rounds inward.

    Raises TooLargeError if a column must pass LARGEST. An upper bound past LARGEST is left out, but for the first
    `cells` columns, whose bounds are reported, it raises the same.
    """
    low, high, right, shape = low.copy(), high.copy(), facts.right, facts.matrix.shape
    terms = _Terms(owners(facts.matrix.indptr), facts.matrix.indices, facts.matrix.data)
    weight = heaviest_row(facts.matrix)
    changed, capped = np.ones(len(low), dtype=bool), high < UNBOUNDED
    for _ in range(ROUNDS):
        _check_box(low, high)
        stirred = np.zeros(len(right), dtype=bool)
        stirred[terms.row[changed[terms.column]]] = True
        fixed = (low == high)[terms.column]
        if fixed.any():
            right, terms = residual(terms.take(fixed).matrix(shape), low, right), terms.take(~fixed)
        if right[np.bincount(terms.row, minlength=len(right)) == 0].any():
            raise NoTableError
        active = terms.take(stirred[terms.row])
        if not len(active.row):
            break
        before, sizes = (low.copy(), high.copy()), box_sizes(low, high)
        if weight * magnitude(sizes) + magnitude(right) < ROOM:
            groups = [(active, False)]
        else:
            heavy = heavy_rows(active.matrix(shape), sizes, right)[active.row]
            # The light rows go first, while the box is still the one that they were measured in.
            groups = [(active.take(~heavy), False), (active.take(heavy), True)]
        for group, wide in groups:
            if len(group.row):
                capped[_tighten(group, right, low, high, whole=whole, wide=wide)] = True
        changed = (low != before[0]) | (high != before[1])
    _check_box(low, high)
    if (capped & (high > LARGEST))[:cells].any():
        raise TooLargeError
    return low, high


def _check_box(low: Array, high: Array) -> None:
    if (low > high).any():
        raise NoTableError
    if (low > LARGEST).any():
        raise TooLargeError


def _tighten(terms: _Terms, right: Array, low: Array, high: Array, *, whole: bool, wide: bool) -> Array:
    """One pass over these terms' rows, which narrows the box in place; with `wide`, in Python's integers.

    Returns the columns that were given an upper bound too large to keep.
    """
    row, column, coefficient = terms
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    lengths = np.diff(starts, append=len(row))
    rising, ends, right = coefficient > 0, [low[column], high[column]], right[row[starts]]
    if wide:
        coefficient, right = widened(coefficient, right)
    else:
        right = right.astype(np.int64, copy=False)
    size, too_large = np.abs(coefficient), []
    for least in (True, False):
        end = np.where(rising == least, *ends)
        endless = end >= UNBOUNDED
        term = np.where(endless, 0, end) * coefficient
        rest = np.repeat(right - np.add.reduceat(term, starts), lengths) + term
        known = np.repeat(np.add.reduceat(endless, starts, dtype=np.int64), lengths) == endless
        caps = known & (rising == least)
        floors = known & ~caps
        rest = np.where(rising, rest, -rest)
        top, bottom = rest[caps], rest[floors]
        if size.max() > 1:
            top = top // size[caps] if whole else -(-top // size[caps])
            bottom = -(-bottom // size[floors]) if whole else bottom // size[floors]
        if wide:  # a bound that is cut back to ROOM is still past every limit
            top, bottom = (np.clip(each, -ROOM, ROOM).astype(np.int64) for each in (top, bottom))
        capped, far = column[caps], top > LARGEST
        too_large.append(capped[far])
        np.minimum.at(high, capped, np.where(far, UNBOUNDED, top))
        np.maximum.at(low, column[floors], bottom)
    return np.concatenate(too_large)


@dataclass(frozen=True)
class Parts:
    """The free columns and their rows, ordered so that each independent part is one diagonal block."""

    system: System
    columns: Array  # by the system's columns: the facts'
    rows: Array
    column_starts: Array  # by part: its first; then the end of the last
    row_starts: Array

    def __len__(self) -> int:
        return len(self.column_starts) - 1

    def rows_of(self, parts: Array) -> Array:
        return spans(self.row_starts[parts], self.row_starts[parts + 1] - self.row_starts[parts])

    def system_of(self, parts: Array) -> System:
        """These parts as a system of their own."""
        whole = self.system
        if len(parts) > 1:
            rows, sizes = self.rows_of(parts), np.diff(self.column_starts)[parts]
            columns = spans(self.column_starts[parts], sizes)
            return System(whole.matrix[rows][:, columns], whole.right[rows], whole.low[columns], whole.high[columns])
        # One part is a diagonal block, which needs no search through the matrix.
        (first, last), (left, right) = (
            starts[parts[0] : parts[0] + 2] for starts in (self.row_starts, self.column_starts)
        )
        starts = whole.matrix.indptr[first : last + 1]
        entries = slice(starts[0], starts[-1])
        matrix = sparse.csr_array(
            (whole.matrix.data[entries], whole.matrix.indices[entries] - left, starts - starts[0]),
            shape=(last - first, right - left),
        )
        return System(matrix, whole.right[first:last], whole.low[left:right], whole.high[left:right])


def split(facts: Facts, low: Array, high: Array) -> Parts:
    """Moves the columns that this box fixes to the right-hand side, and groups the others by the rows they share."""
    free = np.flatnonzero(low < high)
    right = residual(facts.matrix, np.where(low < high, 0, low), facts.right)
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
    return Parts(
        system=System(matrix, right[rows], low[free], high[free]),
        columns=free,
        rows=rows,
        column_starts=offsets(np.bincount(part[: len(free)], minlength=count)),
        row_starts=offsets(np.bincount(part[len(free) :], minlength=count)),
    )
