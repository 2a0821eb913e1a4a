"""Which nodes of each variable a tabulated table prints, where `depth`, a filter or a running total has a say."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array
from .._read.keys.spec import TableSpec
from .._read.variables.lookup import Variables
from .._release.lattice import Axes, Lattice


class Extent(NamedTuple):
    finest: Array  # nodes
    sums: Array


def extents_of(variables: Variables, spec: TableSpec, axes: Axes, place: str) -> dict[int, Extent]:
    """By axis, for those of which it does not simply print every leaf."""
    depths = dict(zip(variables.axes(list(spec.depth)), spec.depth.values()))
    filters = dict(zip(variables.axes(list(spec.filters)), spec.filters.values()))
    extents = {}
    for axis in axes:
        variable, levels = variables.lattice.variables[axis], variables.levels[axis]
        extent = whole = every_node(variables.lattice, axis)
        if axis in depths:
            if len(variable.summands) == 1 or variable.is_cumulative:
                cause = f"`depth` is for a hierarchy, and {variable.name!r} has none."
                raise InputError(
                    f"{variables.source}, in {place}", cause, f"Give it under [variables.{variable.name}]."
                )
            extent = Extent(*map(np.array, levels.down_to(depths[axis])))
        elif variable.is_cumulative:
            steps = np.delete(np.arange(variable.total), slice(variable.leaves - variable.remainders, variable.leaves))
            extent = Extent(steps, np.array([variable.total]))
        if axis in filters:
            members = variable.members.tocsr()
            is_kept = members @ members[levels.numbers(list(map(str, filters[axis])), place)].sum(axis=0) > 0
            extent = Extent(*(nodes[is_kept[nodes]] for nodes in extent))
        if extent is not whole:
            extents[axis] = extent
    return extents


def every_node(lattice: Lattice, axis: int) -> Extent:
    variable = lattice.variables[axis]
    return Extent(np.arange(variable.leaves), np.arange(variable.leaves, len(variable.labels)))


def cells_within(lattice: Lattice, axes: Axes, extents: dict[int, Extent], *, with_sums: bool) -> Array:
    """Sorted, if the axes are."""
    keys = lattice.keys((), ())
    for axis in axes:
        extent = extents.get(axis) or every_node(lattice, axis)
        nodes = np.union1d(*extent) if with_sums else extent.finest
        keys = (keys[:, None] + lattice.step(axis, nodes - lattice.variables[axis].total)).ravel()
    return keys
