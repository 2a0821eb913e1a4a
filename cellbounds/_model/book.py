"""What the search of a book is told: the variables, and the bounds on the cells of its tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, entries_of, offsets
from .._release.lattice import Axes, Lattice, Variable
from .._release.records import Data

_MOST_STEPS = 8


@dataclass(frozen=True, repr=False)
class CellGroup:
    """The cells that name just these variables."""

    axes: Axes
    nodes: Array  # by those axes and cell
    columns: Array  # by cell: its number in the book


@dataclass(frozen=True, repr=False)
class RowShares:
    """low / denominator <= cell / row size <= high / denominator, by row and response."""

    given: Axes
    response: Axes
    rows: Array  # positions in the cross of `given`
    low: Array
    high: Array
    open_low: Array
    open_high: Array
    denominator: Array  # by row


@dataclass(frozen=True, repr=False)
class TableSums:
    """What the tables alone ask of a change: matrix @ change == 0. The first columns are the cells of the book."""

    matrix: sparse.csr_array
    values: Array  # by column, in the records
    others: Array  # by side and further column: how far it may change


class Region(NamedTuple):
    """The records that have, of each variable that it names, a level inside it."""

    is_inside: Array  # by level, among those of all variables
    named: Array
    cell: int  # its number in the book, or -1


class OwnFigures(NamedTuple):
    """What some insiders know."""

    rows: Array  # of the records
    levels: Array  # by those rows and variable
    amounts: Array  # that those rows hold at least
    cells: Array  # of the book, whose values they know
    values: Array


@dataclass(frozen=True, repr=False)
class Book:
    variables: tuple[Variable, ...]
    groups: tuple[CellGroup, ...]
    low: Array  # by cell
    high: Array
    shares: tuple[RowShares, ...]
    integer: bool
    grain: int = 1  # what one person comes to: 1, or the median weight

    def in_steps(self, amount: int) -> tuple[int, int]:
        """A move as so many equal steps, and their size. Together they may go a little further."""
        if not self.integer:
            return 1, amount
        count = amount if amount <= _MOST_STEPS else min(-(-amount // self.grain), _MOST_STEPS)
        return count, -(-amount // count)

    @cached_property
    def totals(self) -> Array:
        """By variable: its total's node."""
        return np.array([each.total for each in self.variables])

    @cached_property
    def level_starts(self) -> Array:
        """By variable: the first of its levels among those of all; then the end of the last."""
        return offsets([each.leaves for each in self.variables])

    @cached_property
    def _members(self) -> sparse.csr_array:
        """The nodes of all variables by all their levels."""
        return sparse.block_diag([each.members for each in self.variables], format="csr")

    @cached_property
    def _node_starts(self) -> Array:
        return offsets(self.totals + 1)[:-1]

    def as_data(self, levels: Array, amounts: Array) -> Data:
        """Distinct records, in the order of their keys. The `levels` are by record and variable."""
        return Data(Lattice(self.variables).keys_of(levels.T), amounts)

    def region(self, nodes: Array, cell: int = -1) -> Region:
        """The sum of some cells that differ in one variable at most. `nodes` is by cell and variable."""
        is_inside = np.zeros(self.level_starts[-1], dtype=bool)
        is_inside[self._members.indices[entries_of(self._members.indptr, (nodes + self._node_starts).ravel())[0]]] = (
            True
        )
        return Region(is_inside, named=np.flatnonzero(nodes[0] != self.totals), cell=cell)

    @cached_property
    def nodes(self) -> Array:
        """By cell and variable."""
        nodes = np.tile(self.totals.astype(np.int32), (len(self.low), 1))
        for group in self.groups:
            nodes[group.columns[:, None], list(group.axes)] = group.nodes.T
        return nodes

    def holders(self, nodes: Array) -> Array:
        """The cells that name no other levels than these, by variable, and so hold the cell that they name."""
        return np.flatnonzero(((self.nodes == nodes) | (self.nodes == self.totals)).all(axis=1))

    def holds(self, target: Region, levels: Array) -> Array:
        """By record, whose `levels` are by variable."""
        return np.asarray(target.is_inside[(levels + self.level_starts[:-1])[:, target.named]].all(axis=1))

    def holding(self, nodes: Array) -> Callable[[Array], Array]:
        """For many cells, with these `nodes` by variable: a function from records' levels to which cell holds which."""
        cell, variable = np.nonzero(nodes != self.totals)
        named = sparse.csr_array(
            (np.ones(len(cell)), (cell, nodes[cell, variable] + self._node_starts[variable])),
            shape=(len(nodes), self._members.shape[0]),
        )
        inside, counts = named @ self._members, named.sum(axis=1)

        def of_records(levels: Array) -> Array:
            has_level = np.zeros((self.level_starts[-1], len(levels)))
            has_level[levels + self.level_starts[:-1], np.arange(len(levels))[:, None]] = 1
            return np.asarray(inside @ has_level == counts[:, None])

        return of_records

    @cached_property
    def neighbours(self) -> Array:
        """By pair of variables: whether some table has both, and says more than that a pair of levels can't occur."""
        meet = np.zeros((len(self.variables),) * 2, dtype=bool)
        for group in self.groups:
            meet[np.ix_(group.axes, group.axes)] |= self.high[group.columns].any()
        return meet & ~np.eye(len(meet), dtype=bool)

    def order(self, seed: int) -> Array:
        """Banners before questions. Among equals, those with many levels first or, for a seed above 0, any."""
        levels = np.array([each.leaves for each in self.variables])
        ties = np.random.default_rng(seed).permutation(len(levels)) if seed else -levels
        return np.lexsort((ties, -self.neighbours.sum(axis=1)))
