"""Group disclosure: nearly all of a group have one level of a confidential variable, and an outsider can prove it.

With x in the cell and n in its group, an outsider is left in doubt by any table in which

    x < max_share / 100 * n,   and   n - x >= what one person weighs.

Such a table has someone in the group, as the outsider knows it must.
"""

from fractions import Fraction

import numpy as np

from .._numerics.arrays import Array, entries_of, joined, offsets, owners
from .lattice import Lattice
from .records import NOT_KNOWN, Groups, Release
from .small_counts import are_exempt


def totals_of(lattice: Lattice, groups: Groups) -> Array:
    """The key of each cell's group."""
    keys = groups.cells.copy()
    for axis in np.unique(groups.axes).tolist():
        own = groups.axes == axis
        keys[own] = lattice.moved(keys[own], axis, lattice.variables[axis].total)
    return keys


def rest_of(lattice: Lattice, cells: Array, axes: Array) -> tuple[Array, Array]:
    """The keys of the other leaves in each cell's group, end to end; and where those of each cell start."""
    keys, owner = [], []
    for axis in np.unique(axes).tolist():
        own = np.flatnonzero(axes == axis)
        nodes, node = np.unique(lattice.nodes(cells[own], axis), return_inverse=True)
        is_other = lattice.variables[axis].members.tocsr()[nodes].toarray() == 0
        entries, lengths = entries_of(offsets(is_other.sum(axis=1)), node)
        keys.append(lattice.moved(cells[own].repeat(lengths), axis, np.nonzero(is_other)[1][entries]))
        owner.append(own[owners(offsets(lengths))])
    order = np.argsort(joined(owner), kind="stable")
    return joined(keys, lattice.dtype)[order], offsets(np.bincount(joined(owner), minlength=len(cells)))


def leave_doubt(share: Fraction, cells: Array, sizes: Array, least_rest: Array | int) -> Array:
    """Whether these values of a cell and of its group do."""
    cells, sizes = cells.astype(object), sizes.astype(object)
    return np.asarray((share.denominator * cells < share.numerator * sizes) & (sizes - cells >= least_rest), dtype=bool)


def name_a_level(lattice: Lattice, keys: Array, axis: int) -> Array:
    """By cell: whether it has some levels of this variable but not all, in a group that does not say so by itself."""
    variable = lattice.variables[axis]
    found = (variable.members.sum(axis=1) < variable.leaves)[lattice.nodes(keys, axis)] & ~are_exempt(lattice, keys)
    for other, each in enumerate(lattice.variables):
        if other != axis and variable.column and each.column == variable.column:
            found &= lattice.nodes(keys, other) == each.total
    return np.asarray(found)


def hold_too_much(release: Release, keys: Array, axis: int | None = None) -> Array:
    """By cell, in the data: for any confidential variable, or for this one."""
    lattice, found = release.lattice, np.zeros(len(keys), dtype=bool)
    for own, variable in enumerate(release.variables):
        if variable.is_confidential and axis in (None, own) and (chosen := name_a_level(lattice, keys, own)).any():
            cells, sizes = map(release.true_values, (keys[chosen], lattice.moved(keys[chosen], own, variable.total)))
            found[chosen] |= (cells > 0) & ~leave_doubt(release.policy.share, cells, sizes, least_rest=1)
    return found


def greatest_in_doubt(share: Fraction, sizes: Array, least_rest: Array) -> Array:
    """The greatest value of a cell that leaves doubt, in a group of this size."""
    below_the_share = (share.numerator * sizes.astype(object) - 1) // share.denominator
    return np.asarray(np.minimum(below_the_share.astype(np.int64), sizes - least_rest))


def least_rest_in_doubt(share: Fraction, cells: Array, least_rest: Array) -> Array:
    """The least rest of the group that leaves doubt, beside a cell of this value."""
    past_the_share = (share.denominator - share.numerator) * cells.astype(object) // share.numerator + 1
    return np.asarray(np.maximum(past_the_share.astype(np.int64), least_rest))


def of_unknown_size(groups: Groups | None) -> Array:
    """Their numbers. For the others, the rule is just a value that the cell must be able to fall to."""
    return np.zeros(0, dtype=np.int64) if groups is None else np.flatnonzero(groups.sizes == NOT_KNOWN)
