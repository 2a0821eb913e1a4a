"""Tabulates: adds a table's finest cells up into any cells that hold them, from their labels alone."""

import itertools

import numpy as np
from scipy import sparse

from .._numerics.arrays import LARGEST, Array, entries_of, locate, offsets, totals
from .._release.lattice import Axes, Lattice, Role, Variable
from .._release.records import Data, Release
from .exact import Triplets, ragged, summable

TERMS_AT_A_TIME, _ROWS_AT_A_TIME = 2**22, 2**16


def leaves_under(variable: Variable) -> list[list[int]]:
    """By node."""
    below = [[leaf] for leaf in range(variable.leaves)]
    for summands in variable.summands:
        below.append(sorted({leaf for node in summands for leaf in below[node]}))
    return below


def axes_of(lattice: Lattice, keys: Array) -> tuple[Array, Array]:
    """The distinct sets of variables that these cells do not sum over, as rows of flags; and each cell's set."""
    groups, own = lattice.by_axes(keys), np.zeros(len(keys), dtype=np.int64)
    used = np.zeros((len(groups), len(lattice.axes)), dtype=bool)
    for number, (axes, cells) in enumerate(groups):
        used[number, axes], own[cells] = True, number
    return used, own


def combined_axes(release: Release) -> list[Axes]:
    """The variables of each table whose cells `combinations` asks for."""
    questions = release.lattice.axes_with(Role.QUESTION)
    order = min(release.policy.combinations or 0, len(questions))
    return [(*each, *release.lattice.frame_axes) for each in itertools.combinations(questions, order)] if order else []


def are_finest(lattice: Lattice, keys: Array, axes: tuple[int, ...]) -> Array:
    """Whether each cell has a leaf of these variables, and the total of all others."""
    leaves, totals = (
        np.array([getattr(each, name) for each in lattice.variables])[:, None] for name in ("leaves", "total")
    )
    is_named, finest = np.isin(lattice.axes, axes)[:, None], np.ones(len(keys), dtype=bool)
    for start in range(0, len(keys), _ROWS_AT_A_TIME):
        nodes = lattice.all_nodes(keys[start : start + _ROWS_AT_A_TIME])
        finest[start : start + _ROWS_AT_A_TIME] = np.where(is_named, nodes < leaves, nodes == totals).all(axis=0)
    return finest


class Cover:
    """Which of some target cells hold a finer one. That must have a leaf of every variable that a target names."""

    def __init__(self, lattice: Lattice, targets: Array) -> None:
        self._lattice, self._count = lattice, len(targets)
        used, table = axes_of(lattice, targets)
        self._axes = np.flatnonzero(used.any(axis=0)).tolist()
        sizes = np.where(used, [float(each.leaves) for each in lattice.variables], 1.0)
        if sizes.prod(axis=1).sum() >= LARGEST:
            raise ValueError("the tables are too large to number their cells")
        # The finest cells of all those tables are numbered one after another. Floats multiply faster, and are exact.
        strides = (np.cumprod(sizes, axis=1) // sizes * used).astype(np.int64)
        ends = sizes.prod(axis=1).astype(np.int64).cumsum()
        self._strides, self._first = strides[:, self._axes].T.astype(float), np.append(0, ends)[:-1]
        self._terms = sparse.csr_array(strides)  # tables by variables
        target, number, every_node = np.arange(len(targets)), self._first[table], lattice.all_nodes(targets)
        for axis in self._axes:
            nodes = every_node[axis][target]
            if (nodes >= lattice.variables[axis].leaves)[used[table[target], axis]].any():
                starts, leaves = ragged([*leaves_under(lattice.variables[axis])[:-1], [0]])
                entries, lengths = entries_of(starts, nodes)
                target, number, nodes = target.repeat(lengths), number.repeat(lengths), leaves[entries]
            number = number + nodes * strides[table[target], axis]
        self._numbers, height = None, int(ends[-1]) if len(ends) else 0
        if height > 4 * len(number) + TERMS_AT_A_TIME:  # then only those in a target are kept, and one for the rest
            self._numbers, number = np.unique(number, return_inverse=True)
            height = len(self._numbers) + 1
        ones = np.ones(len(target), dtype=np.int64)
        self._holders = sparse.csr_array((ones, (number, target)), shape=(height, len(targets)))

    @property
    def tables(self) -> int:
        """About how many targets hold one cell."""
        return max(len(self._first), 1)

    def of(self, keys: Array) -> sparse.csr_array:
        """These cells by the targets: 1 where the target holds the cell."""
        if not len(keys) or not self._count:
            return sparse.csr_array((len(keys), self._count), dtype=np.int64)
        levels = self._lattice.all_nodes(keys)[self._axes].T.astype(float)
        numbers = ((levels @ self._strides).astype(np.int64) + self._first).ravel()
        rows = self._holders[self._places(numbers)]
        return sparse.csr_array((rows.data, rows.indices, rows.indptr[:: self.tables]), shape=(len(keys), self._count))

    def sums(self, keys: Array, values: Array) -> Array:
        """By target, of one table with these values in these cells."""
        values, terms = summable(values), self._terms
        finest = np.zeros(self._holders.shape[0], dtype=values.dtype)
        for start in range(0, len(keys) if self._count else 0, _ROWS_AT_A_TIME):
            levels = self._lattice.all_nodes(keys[start : start + _ROWS_AT_A_TIME])
            for table, first in enumerate(self._first):
                numbers = np.full(levels.shape[1], first)
                for term in range(terms.indptr[table], terms.indptr[table + 1]):
                    numbers += terms.data[term] * levels[terms.indices[term]]
                np.add.at(finest, self._places(numbers), values[start : start + _ROWS_AT_A_TIME])
        added = Triplets.of_vector(finest).times(self._holders)
        return totals(added.column, added.value, self._count).astype(np.int64)

    def _places(self, numbers: Array) -> Array:
        return numbers if self._numbers is None else locate(self._numbers, numbers) % self._holders.shape[0]

    def changes(self, owners: Array, *, before: Array, after: Array, taken: Array, given: Array) -> Triplets:
        """By owner and target: what it gains as each entry takes from one record and gives to another.

        `before` and `after` are those records' levels, by entry and variable. A table can't tell the two apart unless
        it has a variable in which they differ.
        """
        terms, is_resized = self._terms, taken != given
        differing = sparse.csr_array((before != after) & ~is_resized[:, None], dtype=np.int64)
        pairs, resized = (differing @ terms.T.astype(bool).astype(np.int64)).tocoo(), np.flatnonzero(is_resized)
        entry = np.append(pairs.row, resized.repeat(len(self._first)))
        table = np.append(pairs.col, np.tile(np.arange(len(self._first)), len(resized)))
        term, lengths = entries_of(terms.indptr, table)
        places, ends, found = entry.repeat(lengths) * before.shape[1] + terms.indices[term], offsets(lengths), []
        for levels, amounts in ((before, -taken), (after, given)):
            numbers = self._first[table] + np.diff(offsets(levels.ravel()[places] * terms.data[term])[ends])
            found.append(Triplets(owners[entry], self._places(numbers), amounts[entry]))
        return Triplets.added([Triplets(*map(np.concatenate, zip(*found))).times(self._holders)])


def holders(lattice: Lattice, keys: Array, base: Array) -> sparse.csr_array:
    """Cells by base cells, which are sorted: 1 where the cell holds the base cell."""
    is_base = are_finest(lattice, keys, lattice.axes)
    others, own = np.flatnonzero(~is_base), locate(base, keys[is_base])
    held = Cover(lattice, keys[others]).of(base).tocoo()
    rows, columns = np.append(others[held.col], np.flatnonzero(is_base)[own >= 0]), np.append(held.row, own[own >= 0])
    return sparse.csr_array((np.ones(len(rows), dtype=np.int64), (rows, columns)), shape=(len(keys), len(base)))


def data_in(release: Release, keys: Array, records: Data | None = None) -> Array:
    """The value in each of these cells of the data, or of these other records."""
    lattice, data = release.lattice, records or release.data
    assert data is not None
    is_base, values = are_finest(lattice, keys, lattice.axes), np.zeros(len(keys), dtype=np.int64)
    values[is_base] = np.append(data.values, 0)[locate(data.keys, keys[is_base])]
    values[~is_base] = Cover(lattice, keys[~is_base]).sums(data.keys, data.values)
    return values
