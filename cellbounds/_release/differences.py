"""The cells that an outsider gets by subtracting one printed number from another, which is the commonest leak.

They are those who fail a filter, the slivers between two recodes of a column, the steps of a running total, and what
changed since the earlier edition. They are judged whatever `combinations` says.
"""

import itertools

import numpy as np

from .._numerics.arrays import Array
from .lattice import OUTSIDE, Axes, Lattice, Role, Variable
from .records import Release
from .small_counts import have_changed


def published_scopes(release: Release) -> list[Axes]:
    """The variables of each table and conditional."""
    scopes = [each.axes for each in release.published_tables] + [each.axes for each in release.conditionals]
    return list(dict.fromkeys(tuple(sorted(scope)) for scope in scopes))


def difference_scopes(release: Release) -> list[Axes]:
    """The variables of the tables that the differences are cells of."""
    lattice, variables = release.lattice, release.variables
    telling = {axis for axis, each in enumerate(variables) if each.is_cumulative}
    telling.update(lattice.axes_with(Role.FILTER, Role.NOW, Role.EARLIER))
    grouping = [axis for axis, each in enumerate(variables) if each.column]
    scopes = list(map(frozenset, published_scopes(release))) if telling or grouping else []
    found = [scope for scope in scopes if scope & telling]
    for one, other in itertools.combinations(grouping, 2):
        if _cut_across(variables[one], variables[other]):
            mine, theirs = ([scope for scope in scopes if axis in scope] for axis in (one, other))
            found += {(first & second) | {one, other} for first in mine for second in theirs}
    return sorted({tuple(sorted(scope.union(lattice.frame_axes))) for scope in found})


def _cut_across(one: Variable, other: Variable) -> bool:
    """Whether they group the same column, and neither one's levels are just sums of the other's."""
    pairs = len(set(zip(one.leaf_by_value, other.leaf_by_value)))
    return one.column == other.column and pairs > max(len(set(one.leaf_by_value)), len(set(other.leaf_by_value)))


def are_differences(lattice: Lattice, keys: Array) -> Array:
    """By cell of one of those tables."""
    found = have_changed(lattice, keys) | lattice.in_a_remainder(keys, is_cumulative=True)
    is_named_by_column: dict[str, Array] = {}
    for axis, variable in enumerate(lattice.variables):
        if variable.column:
            is_named = lattice.nodes(keys, axis) != variable.total
            before = is_named_by_column.get(variable.column, np.zeros(len(keys), dtype=bool))
            found |= is_named & (before | (variable.role == Role.FILTER))
            is_named_by_column[variable.column] = before | is_named
    return np.asarray(found)


def can_occur(lattice: Lattice, keys: Array) -> Array:
    """By cell: whether its leaves of the recodes, the filters and the editions agree with each other, pair by pair."""
    found = np.ones(len(keys), dtype=bool)
    grouping = [(axis, variable) for axis, variable in enumerate(lattice.variables) if variable.column]
    for (axis, one), (other_axis, other) in itertools.combinations(grouping, 2):
        if one.column == other.column:
            occurs = np.ones((len(one.labels), len(other.labels)), dtype=bool)
            occurs[: one.leaves, : other.leaves] = False
            occurs[list(one.leaf_by_value), list(other.leaf_by_value)] = True
            found &= occurs[lattice.nodes(keys, axis), lattice.nodes(keys, other_axis)]
    if editions := lattice.axes_with(Role.NOW, Role.EARLIER):
        found &= np.any([lattice.nodes(keys, axis) != OUTSIDE for axis in editions], axis=0)
    return found
