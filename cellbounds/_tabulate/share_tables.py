"""Shares as a table of counts. In a row of known size each share is just a range of counts, which is far easier to
search than a ratio. The table also holds the sizes, and says which cells are withheld.
"""

import math
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array, lookup
from .._read.printed.meanings import HIDDEN, UNKNOWN, Meaning, Reading
from .._read.printed.shares import Share, Shares
from .._release.lattice import Axes, Lattice
from .._release.records import NOT_KNOWN, Shown, Table
from .tables import Units, printed_table


def printed_sizes(shares: Shares) -> Array:
    """By entry: the size of its row, where that is printed exactly."""
    if shares.sizes is None:
        return np.full(len(shares.values), NOT_KNOWN)
    exact = [int(each.low) if each.low == each.high else NOT_KNOWN for each in shares.sizes.meanings]
    return np.array(exact)[shares.sizes.codes]


def sizes_in(table: Table, lattice: Lattice, rows: Array) -> Array:
    """For each of these totals: its value, where the table prints it exactly, or all the cells under it."""
    exact, order = table.low == table.high, np.argsort(table.keys)
    keys, row = np.unique(rows, return_inverse=True)
    sizes = lookup(table.keys[order], np.where(exact, table.low, NOT_KNOWN)[order], keys, default=NOT_KNOWN)
    finest = np.isin(table.keys, lattice.cross(table.axes))
    if finest.sum() == lattice.size(table.axes):
        cover = lattice.covering(keys, table.keys[finest])
        sizes = np.where(cover @ ~exact[finest], sizes, cover @ table.low[finest])
    return np.asarray(sizes[row])


def share_table(lattice: Lattice, axes: Axes, nodes: list[Array], shares: Shares, sizes: Array) -> Table | None:
    """`nodes` are by axis and entry. None if the shares say nothing that a table could."""
    entries, count = shares.entries, len(shares.spec.given)
    totals = [lattice.variables[axis].total for axis in axes[count:]]
    is_sum = np.all([chosen == total for chosen, total in zip(nodes[count:], totals)], axis=0)
    is_hidden = np.array([share is not None and share.shown == Shown.HIDDEN for share in shares.values])
    cells = np.flatnonzero(~is_sum & (is_hidden | (sizes != NOT_KNOWN) | (shares.sizes is not None)))
    if not len(cells):
        return None
    # The table's entries, as the entry that each comes from, its responses and its meaning:
    sources, responses, meanings = [cells], [[chosen[cells] for chosen in nodes[count:]]], _counts(shares, cells, sizes)
    if shares.sizes is not None:
        size_of = shares.sizes.by_entry
        sources.append(cells)
        responses.append([np.full(len(cells), total) for total in totals])
        meanings += [size_of[cell] for cell in cells.tolist()]
        if shares.spec.only is not None:
            for leaf in np.setdiff1d(np.arange(lattice.variables[axes[-1]].leaves), nodes[-1]):
                sources.append(cells)
                responses.append([np.full(len(cells), leaf)])
                meanings += [UNKNOWN] * len(cells)
    source = np.concatenate(sources)
    every_node = [chosen[source] for chosen in nodes[:count]] + [np.concatenate(each) for each in zip(*responses)]
    reading = Reading.of(entries.take(source.tolist()), meanings)
    absent = "unknown" if shares.sizes is None else "zero"
    return replace(printed_table(lattice, axes, every_node, reading, Units(1), absent=absent), from_shares=True)


def _counts(shares: Shares, cells: Array, sizes: Array) -> list[Meaning]:
    spec = shares.spec

    @cache
    def meaning(share: Share | None, size: int) -> Meaning | None:
        if share is None:  # a row with no share is empty
            return None if size > 0 else Meaning(Decimal(0), Decimal(0), Shown.ABSENT)
        if size == NOT_KNOWN or share.says_nothing:
            return HIDDEN if share.shown == Shown.HIDDEN else UNKNOWN
        open_low, open_high = share.open_ends(spec) if size else (False, False)
        least, most = (share.low - share.error) * size, (share.high + share.error) * size
        low = max(math.floor(least) + 1 if open_low else math.ceil(least), 0)
        high = min(math.ceil(most) - 1 if open_high else math.floor(most), size)
        return Meaning(Decimal(low), Decimal(high), share.shown) if low <= high else None

    meanings = []
    for cell, size in zip(cells.tolist(), sizes[cells].tolist()):
        if (found := meaning(shares.values[cell], size)) is None:
            raise _misfit(shares, cell)
        meanings.append(found)
    return meanings


def _misfit(shares: Shares, cell: int) -> InputError:
    place, text = shares.entries.place(cell), shares.entries.texts[cell]
    if shares.values[cell] is None:
        mend = f'Say what that means: legend = {{ "{text}" = 0 }}, or a band; and "hidden" only if it may be any share.'
        return InputError(place, "there is no share here, but the row's size is not 0.", mend)
    if shares.beside_counts:
        return InputError(place, "no count gives this share of its total.", "Check `percent_of`.")
    mend = "If the shares are rounded, set `digits` or the true `tolerance`; else check `sizes`."
    return InputError(place, "no count out of the row's size gives this share.", mend)
