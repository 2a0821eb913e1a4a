"""The cells of an audit: every one that may be sensitive, and those others that --cells asks for."""

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, distinct, joined, locate
from .._release import limits
from .._release.differences import can_occur
from .._release.records import Release, Shown, Table
from .blocks import Layout
from .layout import LARGEST_CROSS, known_base_cells, lists_base_cells
from .requirement import Requirement
from .rules.all_rules import requirement_of, rules_for
from .rules.rule import Rule, published
from .settings import Cells


@dataclass(frozen=True)
class ListedCells:
    """Every array is indexed by cell."""

    requirement: Requirement
    shown: Array
    asked: Array  # is reported even if it is exempt

    @classmethod
    def of(cls, release: Release, keys: Array, *, base_cells: int = 0) -> "ListedCells":
        """All are asked for. The first `base_cells` are known to be base cells."""
        said = published(release, keys)
        requirement = requirement_of(release, keys, said=said, base_cells=base_cells)
        return cls(requirement, said.shown, asked=np.ones(len(keys), dtype=bool))

    @property
    def keys(self) -> Array:
        return self.requirement.terms

    def take(self, chosen: Array) -> "ListedCells":
        return ListedCells(self.requirement.take(chosen), self.shown[chosen], self.asked[chosen])


def list_cells(release: Release, cells: Cells, layout: Layout) -> ListedCells:
    """Base cells come first, and each group is in the order of its keys."""
    lattice, rules = release.lattice, rules_for(release)
    base_is_listed = lists_base_cells(release, cells) and layout.bounds_base_cells
    base = _base_cells(release, layout, every_one=base_is_listed)
    stand_ins = list(map(lattice.cross, layout.blocks)) if _blocks_stand_in(release, layout) else []
    of_conditionals = [lattice.cross(axes) for each in release.conditionals for axes in (each.axes, each.given)]
    of_tables = [table.keys if cells == Cells.ALL else _candidates(table, rules) for table in release.published_tables]
    known = [rule.known_cells() for rule in rules]
    others = distinct(joined([*stand_ins, *known, *of_conditionals, *of_tables], lattice.dtype))
    keys = np.concatenate([base, others[locate(base, others) < 0]])
    listed = ListedCells.of(release, keys, base_cells=len(base))
    asked = listed.shown == Shown.HIDDEN if cells == Cells.DEFAULT else np.full(len(keys), cells == Cells.ALL)
    if cells == Cells.ALL or base_is_listed:
        asked[: len(base)] = base_is_listed
    if cells == Cells.DEFAULT and base_is_listed:
        asked[len(base) :] |= locate(distinct(joined(of_conditionals, lattice.dtype)), keys[len(base) :]) >= 0
    if release.data is None:
        asked &= ~lattice.in_a_remainder(keys, is_cumulative=False)
    asked[: len(base)] &= can_occur(lattice, base)
    listed, kept = ListedCells(listed.requirement, listed.shown, asked), asked | listed.requirement.sensitive
    return listed if kept.all() else listed.take(kept)


def _candidates(table: Table, rules: list[Rule]) -> Array:
    is_candidate = table.shown == Shown.HIDDEN
    for rule in rules:
        is_candidate |= rule.candidates(table)
    return table.keys[is_candidate]


def _base_cells(release: Release, layout: Layout, every_one: bool) -> Array:
    lattice, none = release.lattice, np.zeros(0, dtype=release.lattice.dtype)
    if not every_one:
        judges_them = release.integer and release.relations is None and release.policy.combinations is None
        if not judges_them or _blocks_stand_in(release, layout):
            return none
        if release.data is not None:
            return known_base_cells(release)
        if has_a_stand_in(release, layout):
            return np.zeros(1, dtype=lattice.dtype)
    limits.check_cells(lattice.size(lattice.axes), release.source, "the base table")
    return lattice.cross(lattice.axes)


def has_a_stand_in(release: Release, layout: Layout) -> bool:
    """Whether the base cells may all be small, and are too many to judge. The first then stays undecided for all."""
    judges_them = release.data is None and release.integer and release.policy.combinations is None
    return (
        judges_them and not layout.bounds_base_cells and release.lattice.size(release.lattice.axes) > limits.ONE_BY_ONE
    )


def _blocks_stand_in(release: Release, layout: Layout) -> bool:
    """Whether the blocks' cells are judged in place of a great many base cells.

    A base cell can be as large as the smallest block cell that holds it, and so is exposed only if that one is.
    """
    if release.data is not None or not release.integer or not release.hides_cells or release.policy.asks_for_width:
        return False
    is_large = release.lattice.size(release.lattice.axes) > LARGEST_CROSS
    return is_large and layout.released and len(layout.blocks) > 1 and release.policy.combinations is None
