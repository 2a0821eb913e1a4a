"""What a symbol gives away by where it stands. The method is public, so one that stands alone marks a small count.

A symbol says nothing only if a sibling of its cell is hidden too, and if its block holds a secondary. Such a cell,
hidden so that the symbol could be either, is a decoy.
"""

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, connected_components, distinct, entries_of, joined, locate, offsets, owners
from .._release.lattice import Lattice
from .._release.records import Release
from .._release.small_counts import are_small


class Neighbourhood:
    """The cells of the tables that may change which are hidden or could be, and the lines that join them."""

    def __init__(self, release: Release, *, choices: Array, hidden: Array) -> None:
        self._keys = distinct(np.concatenate([choices, hidden]))
        self._is_hidden, self._is_small = np.isin(self._keys, hidden), are_small(release, self._keys)
        lines, totals = _lines(release.lattice, self._keys)
        is_printed = np.isin(totals, joined([table.keys for table in release.published_tables], totals.dtype))
        # Secondaries go where there is a total. So only those lines count, for a cell that has any.
        lines.data *= is_printed[lines.indices] | (lines @ is_printed == 0)[owners(lines.indptr)]
        lines.eliminate_zeros()
        self._lines = lines
        self._cells_of = self._lines.T.tocsr()
        (cell, line), total = self._lines.nonzero(), locate(self._keys, totals)
        has_total = total >= 0
        edges = np.append(cell, total[has_total]), len(self._keys) + np.append(line, np.flatnonzero(has_total))
        self._block = connected_components(edges, size=sum(self._lines.shape))[1][: len(self._keys)]
        is_primary = self._is_hidden & self._is_small
        # What hides that a total is small does so for the cells under it too.
        is_under_a_primary = self._lines @ (has_total & is_primary[total]) > 0
        self._leading = np.flatnonzero(is_primary & ~is_under_a_primary & (np.diff(self._lines.indptr) > 0))

    def decoys(self, chosen: Array) -> list[Array]:
        """Groups of keys, of each of which one is still to be hidden once these `chosen` keys are."""
        is_hidden = self._is_hidden | np.isin(self._keys, chosen)
        groups = [self._siblings(cell) for cell in self._alone(is_hidden).tolist()]
        for block in np.unique(self._block[self._without_a_secondary(is_hidden)]).tolist():
            groups.append(np.flatnonzero((self._block == block) & ~self._is_small))
        return [self._keys[group] for group in groups if len(group)]

    def known_small(self, chosen: Array) -> Array:
        """The keys of the counts that their symbols show to be small, if these `chosen` keys are hidden too."""
        is_hidden = self._is_hidden | np.isin(self._keys, chosen)
        return np.asarray(self._keys[np.union1d(self._alone(is_hidden), self._without_a_secondary(is_hidden))])

    def _siblings(self, cell: int) -> Array:
        lines = self._lines.indices[self._lines.indptr[cell] : self._lines.indptr[cell + 1]]
        return np.setdiff1d(self._cells_of.indices[entries_of(self._cells_of.indptr, lines)[0]], [cell])

    def _alone(self, is_hidden: Array) -> Array:
        is_shared = self._cells_of @ is_hidden > 1
        return np.asarray(self._leading[self._lines[self._leading] @ is_shared == 0])

    def _without_a_secondary(self, is_hidden: Array) -> Array:
        is_covered = np.isin(self._block, self._block[is_hidden & ~self._is_small])
        return np.flatnonzero(is_hidden & ~is_covered)


def _lines(lattice: Lattice, keys: Array) -> tuple[sparse.csr_array, Array]:
    """Cells by the lines that they are in, and the key of each line's total."""
    cells, lines, totals = list[Array](), list[Array](), list[Array]()
    for axis, variable in enumerate(lattice.variables):
        parents, nodes = variable.parents, lattice.nodes(keys, axis)
        entries, lengths = entries_of(offsets([*map(len, parents)]), nodes)
        cell = np.repeat(np.arange(len(keys)), lengths)
        steps = np.array([parent for each in parents for parent in each], dtype=np.int64)[entries] - nodes[cell]
        own, line = np.unique(keys[cell] + lattice.step(axis, steps), return_inverse=True)
        cells.append(cell)
        lines.append(line + sum(map(len, totals)))
        totals.append(own)
    cell, total = joined(cells), joined(totals, keys.dtype)
    ones = np.ones(len(cell), dtype=np.int64)
    return sparse.csr_array((ones, (cell, joined(lines))), shape=(len(keys), len(total))), total
