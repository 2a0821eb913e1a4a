"""What everyone knows of recodes, filters and editions: which of their levels can't go together."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._numerics.arrays import Array
from .._release import limits
from .._release.lattice import INSIDE, OUTSIDE, Axes, Lattice, Role
from .._release.records import Release, Table
from .tables import known

_CHANGES = {
    "the number of rows that were added": (INSIDE, OUTSIDE),
    "the number of rows that were dropped": (OUTSIDE, INSIDE),
    "the rows of neither edition": (OUTSIDE, OUTSIDE),
}


def ties_of(release: Release) -> list[Table]:
    lattice, families = release.lattice, defaultdict[str, list[int]](list)
    for axis, variable in enumerate(release.variables):
        families[variable.column] += [axis] if variable.column else []
    tables = [table for axes in families.values() for table in _of_a_column(lattice, tuple(axes), release.source)]
    if editions := lattice.axes_with(Role.NOW) + lattice.axes_with(Role.EARLIER):
        for source, leaves in _CHANGES.items():
            key = lattice.keys(editions, [np.array([leaf]) for leaf in leaves])
            count = int(release.true_values(key)[0])
            tables.append(known(source, editions, key, low=count, high=count))
    return tables


def _occurring(lattice: Lattice, axes: Axes) -> Array:
    """By leaf of each of these variables: whether some value of their column has them all."""
    occurs = np.zeros([lattice.variables[axis].leaves for axis in axes], dtype=bool)
    occurs[tuple(list(lattice.variables[axis].leaf_by_value) for axis in axes)] = True
    return occurs


def _of_a_column(lattice: Lattice, axes: Axes, source: str) -> Iterator[Table]:
    """Pair by pair, which a book's search handles best. Only recodes by labels can need more than that."""
    for pair in itertools.combinations(axes, 2):
        limits.check_cells(lattice.size(pair), source, "the cross of two recodes")
        yield from _ruling_out(lattice, pair, ~_occurring(lattice, pair))
    recodes = tuple(axis for axis in axes if lattice.variables[axis].role == Role.QUESTION)
    tells_all = (len(set(each := lattice.variables[axis].leaf_by_value)) == len(each) for axis in recodes)
    if len(recodes) > 2 and not any(tells_all):
        limits.check_cells(lattice.size(recodes), source, "the cross of one column's recodes")
        is_left = ~_occurring(lattice, recodes)
        for pair in itertools.combinations(recodes, 2):
            others = tuple(place for place, axis in enumerate(recodes) if axis not in pair)
            is_left &= np.expand_dims(_occurring(lattice, pair), others)
        yield from _ruling_out(lattice, recodes, is_left)


def _ruling_out(lattice: Lattice, axes: Axes, is_impossible: Array) -> Iterator[Table]:
    if is_impossible.any():
        names = " and ".join(lattice.variables[axis].name for axis in axes)
        keys = lattice.keys(axes, np.nonzero(is_impossible))
        yield known(f"the definitions of {names}", axes, keys, low=0, high=0)
