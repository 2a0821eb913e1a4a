"""Works out the propagated box again, by interval arithmetic on the facts and on the shuttle's super-cells."""

import numpy as np
from scipy import sparse

from .._arithmetic import ROOM, box_sizes, exact_sum, heavy_rows, residual, roomy
from .._arrays import LARGEST, UNBOUNDED, Array, totals
from .._axis_sums import AxisSums
from .._matrix import sums_part, written_part
from .._model.evidence import Evidence, Grouping, Groupings
from .._model.facts import Facts
from .._model.model import Model
from .._model.supercells import extent, places

_PATIENCE = 150  # more rounds than an audit makes


def _round(matrix: sparse.csr_array, right: Array, low: Array, high: Array, *, whole: bool, wide: bool) -> None:
    """term <= right - (the least that the other terms can be), for each row and for its negative.

    Narrows the box in place. With `wide`, it works in Python's integers.
    """
    row, number = np.repeat(np.arange(len(right)), np.diff(matrix.indptr)), object if wide else np.int64
    known_low, known_high = low[matrix.indices], high[matrix.indices]
    for sign in (1, -1):
        coefficient = sign * matrix.data.astype(number, copy=False)
        end = np.where(coefficient > 0, known_low, known_high)
        endless = end >= UNBOUNDED
        least = coefficient * np.where(endless, 0, end)
        spare = sign * right.astype(number) - totals(row, least, len(right))
        usable = np.flatnonzero(np.bincount(row[endless], minlength=len(right))[row] == endless)
        cap, coefficient, column = spare[row[usable]] + least[usable], coefficient[usable], matrix.indices[usable]
        steps = cap // np.abs(coefficient) if whole else -(-cap // np.abs(coefficient))
        steps = np.clip(steps, -ROOM, ROOM).astype(np.int64)
        rising = (coefficient > 0) & (steps <= LARGEST)
        np.minimum.at(high, column[rising], steps[rising])
        np.maximum.at(low, column[coefficient < 0], -steps[coefficient < 0])


def _round_of_sums(sums: AxisSums, totals_of_sums: Array, low: Array, high: Array) -> None:
    """The same for rows that say that some cells add up to a total, which is a column."""
    cells, endless = sums.columns, high[sums.columns] >= UNBOUNDED
    cell_low, cell_high = roomy(np.array([low[cells], np.where(endless, 0, high[cells])]))
    total_low, total_high = low[totals_of_sums], high[totals_of_sums]
    least, most, endless_cells = map(sums.gathered, (cell_low, cell_high, endless.astype(np.int64)))

    def tightest(room: Array, usable: Array) -> tuple[Array, Array]:
        """By cell: whether a usable sum holds it, and the least room of those that do."""
        none = int(room.max(initial=0)) + 1
        found = sums.scattered(np.where(usable, room, np.array(none, dtype=room.dtype)), np.minimum, none)
        return found < none, found

    def cap(columns: Array, bounds: Array, usable: Array) -> None:
        usable = usable & (bounds <= LARGEST)
        np.minimum.at(high, columns[usable], np.maximum(bounds[usable], -ROOM).astype(np.int64))

    def floor(columns: Array, bounds: Array, usable: Array) -> None:
        np.maximum.at(low, columns[usable], np.clip(bounds[usable], -ROOM, ROOM).astype(np.int64))

    cap(totals_of_sums, most, endless_cells == 0)
    floor(totals_of_sums, least, least > 0)
    is_held, room = tightest(total_high - least, total_high < UNBOUNDED)
    cap(cells, cell_low + room, is_held)
    for count in (0, 1):  # of the sum's cells with no upper bound: none, or just the one in question
        is_held, room = tightest(most - total_low, endless_cells == count)
        floor(cells, cell_high - room, is_held & (endless == count))


def _propagate(facts: Facts, low: Array, high: Array, evidence: Evidence, whole: bool) -> None:
    """Narrows the box in place, until it is as narrow as the evidence's or stops changing."""
    written, is_whole_row = written_part(facts.matrix), np.ones(len(facts.right), dtype=bool)
    for sums in sums_part(facts.matrix):
        is_whole_row[sums.used_rows] = False
    holds, moved = written.astype(bool), np.ones(len(low), dtype=bool)
    for _ in range(_PATIENCE):
        if not moved.any() or _implies(low, high, evidence):
            return
        rows, before, fixed = np.flatnonzero(holds @ moved & is_whole_row), np.array([low, high]), low == high
        matrix = written[rows]
        right = residual(matrix, np.where(fixed, low, 0), facts.right[rows])
        matrix.data = np.where(fixed[matrix.indices], 0, matrix.data)
        matrix.eliminate_zeros()
        heavy = heavy_rows(matrix, box_sizes(low, high), right)
        if heavy.any():
            _round(matrix[~heavy], right[~heavy], low, high, whole=whole, wide=False)
            _round(matrix[heavy], right[heavy], low, high, whole=whole, wide=True)
        else:
            _round(matrix, right, low, high, whole=whole, wide=False)
        for sums in sums_part(facts.matrix):
            _round_of_sums(sums, facts.totals_of(sums), low, high)
        moved = (before != [low, high]).any(axis=0)


def _splits(leaves: int, kind: int) -> list[tuple[int, list[int]]]:
    """Along one variable: each super-cell that is a union of others, and those others."""
    if kind != Grouping.SUBSETS:
        return [(leaves, [*range(leaves)])] if kind == Grouping.TOTAL else []
    sets = range(1, 2**leaves)
    return [
        (union - 1, [part - 1, union - part - 1])
        for union in sets
        for part in sets
        if part & union == part < union - part
    ]


def _shuttle(model: Model, facts: Facts, groupings: Groupings, low: Array, high: Array) -> None:
    """Narrows the box in place, by passing bounds between one block's super-cells."""
    lattice = model.release.lattice
    leaves = [lattice.variables[axis].leaves for axis in groupings.block]
    everyone = exact_sum(high[facts.columns(lattice.cross(groupings.block))])
    if groupings.block not in model.layout.blocks or everyone * (max(leaves) + 2) >= UNBOUNDED:
        return
    shape = [extent(count, kind) for count, kind in zip(leaves, groupings.kinds)]
    columns, at = places(lattice, facts, groupings)
    floor, ceiling = np.zeros(np.prod(shape), dtype=np.int64), np.full(np.prod(shape), everyone)
    floor[at], ceiling[at] = low[columns], np.minimum(high[columns], everyone)
    for _ in range(_PATIENCE):
        width = ceiling - floor
        for axis, size in enumerate(shape):
            lower, upper = (each.reshape(int(np.prod(shape[:axis])), size, -1) for each in (floor, ceiling))
            for union, parts in _splits(leaves[axis], groupings.kinds[axis]):
                least, most = lower[:, parts], upper[:, parts]
                lower[:, union] = np.maximum(lower[:, union], least.sum(axis=1))
                upper[:, union] = np.minimum(upper[:, union], most.sum(axis=1))
                upper[:, parts] = np.minimum(most, upper[:, [union]] - (least.sum(axis=1, keepdims=True) - least))
                lower[:, parts] = np.maximum(least, lower[:, [union]] - (most.sum(axis=1, keepdims=True) - most))
        if (ceiling - floor == width).all():
            break
    low[columns], high[columns] = floor[at], ceiling[at]


def _implies(low: Array, high: Array, evidence: Evidence) -> bool:
    return bool((low >= evidence.low).all() and (high <= evidence.high).all())


def box_faults(model: Model, facts: Facts, evidence: Evidence) -> list[str]:
    """A fault if the evidence's box is narrower anywhere than the facts show."""
    low, high, whole = facts.low.copy(), facts.high.copy(), model.release.whole
    _propagate(facts, low, high, evidence, whole)
    if not _implies(low, high, evidence):
        for groupings in evidence.groupings:
            _shuttle(model, facts, groupings, low, high)
        _propagate(facts, low, high, evidence, whole)
    wrong = np.count_nonzero((low < evidence.low) | (high > evidence.high))
    return [f"the propagated bounds of {wrong:,} columns do not follow from the release"] if wrong else []
