"""The rule for whole groups: which cells it is about, what it asks of them, and whether the evidence holds."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import LOWER, UNBOUNDED, UPPER, Array, distinct, joined, locate
from .._release.records import NOT_KNOWN, Release
from .questions import difference_cells, exempt_cells, filled_cells, printed_scopes, scopes_of_differences
from .tabulation import data_in, leaves_under


class GroupCells(NamedTuple):
    cell: int  # keys
    whole: int
    rest: list[int]
    axis: int


def leaves_doubt(release: Release, cell: float, size: float, least_rest: int = 1) -> bool:
    """For whole numbers, of which the size may be infinite."""
    if math.isinf(size):
        return True
    return 100 * int(cell) < Fraction(release.policy.max_share or 0) * int(size) and size - cell >= least_rest


def groups_with(release: Release, cells: Array, axes: Array) -> list[GroupCells]:
    lattice, groups = release.lattice, []
    below = {axis: leaves_under(release.variables[axis]) for axis in set(axes.tolist())}
    for key, axis in zip(cells.tolist(), axes.tolist()):
        variable, stride = release.variables[axis], lattice.strides[axis]
        node = key // stride % len(variable.labels)
        rest = [key + (leaf - node) * stride for leaf in range(variable.leaves) if leaf not in below[axis][node]]
        groups.append(GroupCells(key, key + (variable.total - node) * stride, rest, axis))
    return groups


def falls_required(release: Release) -> Iterator[tuple[int, float]]:
    """Each stored cell, with the value that it must be able to fall to. That is infinite if the size is not known."""
    groups = release.groups
    assert groups is not None
    for key, size, least_rest in zip(groups.cells.tolist(), groups.sizes.tolist(), groups.least_rest.tolist()):
        below = math.ceil(Fraction(release.policy.max_share or 0) * size / 100) - 1
        yield key, math.inf if size == NOT_KNOWN else min(below, size - least_rest)


def stored_group_faults(release: Release) -> list[str]:
    """Whether the stored cells are those that the rule is about, with the right sizes."""
    stored, found = release.groups, dict[tuple[int, int], tuple[int, int]]()
    for axis, variable in enumerate(release.variables):
        if variable.is_confidential:
            found |= _sensitive(release, _candidates(release, axis), axis)
    if stored is None:
        is_right = release.policy.max_share is None and not any(each.is_confidential for each in release.variables)
    else:
        names, sizes = (
            zip(stored.cells.tolist(), stored.axes.tolist()),
            zip(stored.sizes.tolist(), stored.least_rest.tolist()),
        )
        is_right = release.policy.max_share is not None and found == dict(zip(names, sizes))
    return [] if is_right else ["the cells that hold too much of their groups are not those that the rule finds"]


def _candidates(release: Release, axis: int) -> Array:
    lattice, variable = release.lattice, release.variables[axis]
    found = [filled_cells(release, scope) for scope in printed_scopes(release) if axis in scope]
    for scope in scopes_of_differences(release):
        if axis in scope:
            keys = filled_cells(release, scope)
            found.append(keys[difference_cells(lattice, keys)])
    keys = distinct(joined(found, lattice.dtype))
    is_a_part = np.array([len(each) < variable.leaves for each in leaves_under(variable)])
    is_kept = is_a_part[lattice.nodes(keys, axis)] & ~exempt_cells(lattice, keys)
    for other, each in enumerate(release.variables):
        if other != axis and each.column and each.column == variable.column:
            is_kept &= lattice.nodes(keys, other) == each.total
    return np.asarray(keys[is_kept])


def _sensitive(release: Release, keys: Array, axis: int) -> dict[tuple[int, int], tuple[int, int]]:
    """By cell and axis: its group's size, and the least rest."""
    dtype, groups = release.lattice.dtype, groups_with(release, keys, np.full(len(keys), axis))
    wholes = np.array([each.whole for each in groups], dtype=dtype)
    spoken_of = distinct(np.array([key for each in groups for key in (each.cell, each.whole, *each.rest)], dtype=dtype))
    low, high = (dict(zip(spoken_of.tolist(), ends.tolist())) for ends in _stated(release, spoken_of))
    least_rest = np.ones(len(keys), dtype=np.int64)
    if release.data is None:
        sizes = (max(low[each.whole], high[each.cell] + sum(map(low.__getitem__, each.rest))) for each in groups)
        chosen = [
            min(high[each.cell], high[each.whole]) > 0 and not leaves_doubt(release, high[each.cell], size)
            for each, size in zip(groups, sizes)
        ]
    else:
        true = data_in(release, wholes)
        chosen = [not leaves_doubt(release, *each) for each in zip(data_in(release, keys).tolist(), true.tolist())]
        if release.respondents is not None:
            least_rest = -(-true // data_in(release, wholes, release.respondents))
    return {
        (each.cell, axis): (low[each.whole] if low[each.whole] == high[each.whole] else NOT_KNOWN, least)
        for each, least, is_chosen in zip(groups, least_rest.tolist(), chosen)
        if is_chosen
    }


def _stated(release: Release, keys: Array) -> Array:
    """By side and key, which are in order."""
    bounds = np.array([np.zeros(len(keys), dtype=np.int64), np.full(len(keys), UNBOUNDED)])
    for table in release.tables:
        places = locate(keys, table.keys)
        np.maximum.at(bounds[LOWER], places[places >= 0], table.low[places >= 0])
        np.minimum.at(bounds[UPPER], places[places >= 0], table.high[places >= 0])
    return bounds


def unsized_groups(release: Release) -> tuple[list[GroupCells], list[int]]:
    """Those that the evidence is about, and the least rest of each."""
    if (groups := release.groups) is None:
        return [], []
    own = groups.sizes == NOT_KNOWN
    return groups_with(release, groups.cells[own], groups.axes[own]), groups.least_rest[own].tolist()
