"""The cells that an audit lists, and what each needs in order to be safe."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from .._arrays import Array, distinct, joined, locate
from .._release import limits
from .._release.records import Release, Shown, Table
from .settings import Cells


class Verdict(IntEnum):
    UNSAFE = 0
    UNDECIDED = 1
    SAFE = 2
    EXEMPT = 3

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Listing:
    keys: Array
    shown: Array
    value: Array  # NaN where the truth is not known
    sensitive: Array
    unless_zero: Array  # exempt after all, if proved to be zero
    unpinned: Array  # must be able to take two values
    down_to: Array  # must be able to go this low
    up_to: Array  # ... and this high
    width: Array  # ... and to span this much

    def take(self, chosen: Array) -> "Listing":
        return replace(self, **{field.name: getattr(self, field.name)[chosen] for field in fields(self)})


def lists_base_cells(release: Release, cells: Cells) -> bool:
    if release.relations is not None:
        return False
    return cells == Cells.ALL or not any((table.shown == Shown.HIDDEN).any() for table in release.tables)


def list_cells(release: Release, cells: Cells) -> Listing:
    lattice, published = release.lattice, [table for table in release.tables if table.published]
    base, wanted = np.zeros(0, dtype=lattice.dtype), [_wanted(release, table, cells) for table in published]
    if lists_base_cells(release, cells):
        if cells == Cells.SENSITIVE and release.data is not None:
            base = release.data.keys
        else:
            limits.check_cells(lattice.size(lattice.axes), release.source, "the base table")
            base = lattice.cross(lattice.axes)
        wanted += [lattice.cross(axes) for each in release.conditionals for axes in (each.axes, each.given)]
    others = distinct(joined(wanted, lattice.dtype))
    others = others[locate(base, others) < 0]
    keys = np.concatenate([base, others])
    order = np.argsort(keys, kind="stable")
    shown, ordered = np.zeros(len(keys), dtype=np.int8), keys[order]
    for table in published:
        found = locate(ordered, table.keys)
        np.maximum.at(shown, order[found[found >= 0]], table.shown[found >= 0])
    value = np.full(len(keys), np.nan)
    if release.data is not None:
        value[: len(base)] = np.append(release.data.values, 0)[locate(release.data.keys, base)]
        value[len(base) :] = release.true_values(others)
    listing = _with_needs(release, keys, shown, value)
    return listing.take(listing.sensitive) if cells == Cells.SENSITIVE else listing


def _wanted(release: Release, table: Table, cells: Cells) -> Array:
    if cells == Cells.ALL:
        return table.keys
    wanted, threshold = table.shown == Shown.HIDDEN, release.policy.threshold
    if release.whole and release.marks is None:
        wanted |= (table.low >= 1) & (table.high < threshold)
        if release.data is not None:
            open_ = np.flatnonzero((table.low < table.high) & (table.low < threshold))
            true = release.true_values(table.keys[open_], table.axes)
            wanted[open_] |= (true >= 1) & (true < threshold)
    return table.keys[wanted]


def _with_needs(release: Release, keys: Array, shown: Array, value: Array) -> Listing:
    policy, count, hidden = release.policy, len(keys), shown == Shown.HIDDEN
    down_to, up_to, width = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    unless_zero = np.zeros(count, dtype=bool)
    if release.data is None:
        sensitive, unless_zero = np.ones(count, dtype=bool), ~hidden
        unpinned = hidden if release.whole else hidden | (shown == Shown.ABSENT)
    elif release.whole:
        sensitive, unpinned = (value >= 1) & (value < policy.threshold), np.zeros(count, dtype=bool)
    else:
        sensitive, unpinned = hidden.copy(), hidden
    if release.whole and release.relations is None:
        up_to[:] = policy.threshold
    if (marks := release.marks) is not None:
        found = locate(marks.keys, keys)
        marked, found = found >= 0, found[found >= 0]
        if release.data is None:
            sensitive &= hidden
            value[marked] = marks.values[found]
        sensitive[marked], unpinned = marks.sensitive[found], unpinned | marked
        if release.relations is not None:
            value = release.tables[0].numbers[keys].astype(float)
            down_to[marked], up_to[marked] = (
                value[marked] - marks.levels[0, found],
                value[marked] + marks.levels[1, found],
            )
            width[marked] = marks.levels[2, found]
    if policy.min_width is not None:
        width = np.maximum(width, round(policy.min_width * release.scale, 6))
    # Where the truth is not known, NaN spreads to the need, and no witness can meet it.
    if policy.lower_percent is not None:
        down_to = np.minimum(down_to, value * (100 - policy.lower_percent) / 100)
    if policy.upper_percent is not None:
        up_to = np.maximum(up_to, value * (100 + policy.upper_percent) / 100)
    return Listing(keys, shown, value, sensitive, unless_zero, unpinned, down_to, up_to, width)
