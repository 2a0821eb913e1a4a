"""The unprinted cells that are judged besides the base cells: combinations, differences, and stand-ins."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._errors import InputError
from .._numerics.arrays import Array, distinct, joined
from . import limits
from .differences import are_differences, difference_scopes, published_scopes
from .lattice import Axes, Role
from .records import Release
from .small_counts import are_small, around_the_harmless, have_changed, possibly_small

SMALL_CROSS = 2**12  # base cells, that are modelled at next to no cost


def combined_axes(release: Release) -> Iterator[Axes]:
    """The variables of each table that `combinations` asks for. Their totals are the tables of fewer."""
    questions, frame = release.lattice.axes_with(Role.QUESTION), release.lattice.frame_axes
    order = min(release.policy.combinations or 0, len(questions))
    limits.check_combinations(math.comb(len(questions), order), release.source)
    return (each + frame for each in itertools.combinations(questions, order)) if order else iter(())


def small_combinations(release: Release) -> Array:
    found, count, limit = list[Array](), 0, 2 * limits.LABELS
    for axes in combined_axes(release):
        found.append(possibly_small(release, axes))
        count += len(found[-1])
        if count * len(release.variables) > limit:  # a total is in many tables, and counts once
            found = [distinct(joined(found))]
            count = len(found[0])
            limits.check_judged(count, len(release.variables), release.source)
    return distinct(joined(found, release.lattice.dtype))


def small_differences(release: Release) -> dict[Axes, Array]:
    """By their variables. In a small cross, the base cells stand for all but those that may as well be zero."""
    lattice, found = release.lattice, {}
    are_stood_for = release.policy.combinations is None and lattice.size(lattice.axes) <= SMALL_CROSS
    for axes in difference_scopes(release):
        keys = possibly_small(release, axes)
        found[axes] = keys[have_changed(lattice, keys) if are_stood_for else are_differences(lattice, keys)]
    return {axes: keys for axes, keys in found.items() if len(keys)}


def small_around_the_harmless(release: Release) -> Array:
    """They are judged in place of the harmless base cells."""
    lattice, persons = release.lattice, release.persons
    if release.policy.combinations is not None or not any(each.harmless for each in release.variables):
        return np.zeros(0, dtype=lattice.dtype)
    if persons is not None:
        keys = around_the_harmless(lattice, persons.keys[persons.values < release.policy.threshold])
        return np.asarray(keys[are_small(release, keys)])
    if lattice.size(lattice.axes) > limits.ONE_BY_ONE and lattice.axes not in published_scopes(release):
        cause = "without [data], the cross of all variables is too large to tell what `harmless` leaves to be judged."
        raise InputError(release.source, cause, "Add the data, or set `combinations` under [policy].")
    return around_the_harmless(lattice, lattice.cross(lattice.axes))
