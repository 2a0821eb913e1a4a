"""The search for a pattern only lets cells rise and fall. So it is asked for moves that meet the other requirements."""

from dataclasses import replace

import numpy as np

from .._model.cells import ListedCells
from .._model.groups import open_groups
from .._model.model import Model
from .._numerics.arrays import UPPER, Array, locate
from .._release.records import Release


def with_plain_requirements(model: Model) -> Model:
    """A change between editions is to fall to zero. In a group of unknown size, one other level is to rise."""
    release, cells = model.release, model.cells
    if rises := _rises(model):
        rising = np.array(sorted(rises), dtype=release.lattice.dtype)
        cells = ListedCells.of(release, np.append(cells.keys, rising[~np.isin(rising, cells.keys)]))
        found, asked = locate(rising, cells.keys), cells.requirement
        up_to = np.append([rises[key] for key in rising.tolist()], -np.inf)[found]
        asked = asked.without_alternatives().asking_nothing_of((found >= 0) & ~asked.sensitive)
        cells = replace(cells, requirement=asked.on(found >= 0).at_least(up_to=up_to))
    elif not cells.requirement.either.any():
        return model
    return replace(model, cells=replace(cells, requirement=cells.requirement.without_alternatives()))


def _rises(model: Model) -> dict[int, int]:
    """By key: the value to reach. It is the fullest of the group's other levels that anyone can have."""
    groups, truth, rises = open_groups(model), model.truth, dict[int, int]()
    if groups is None or truth is None:
        return rises
    is_possible = _are_possible(model.release, model.keys[groups.rest])
    for group in range(len(groups)):
        own = slice(*groups.starts[group : group + 2])
        if len(columns := groups.rest[own][is_possible[own]]):
            column = max(columns, key=lambda each: (truth[each], model.constraints.end(each, UPPER)))
            rise = groups.rise_for_doubt(group, int(truth[groups.cells[group]]), int(truth[groups.sizes[group]]))
            key = int(model.keys[column])
            rises[key] = max(rises.get(key, 0), int(truth[column]) + rise)
    return rises


def _are_possible(release: Release, keys: Array) -> Array:
    """By cell: whether it lies in none that is known to be empty whatever is hidden."""
    found = np.ones(len(keys), dtype=bool)
    for table in release.tables:
        if not table.published and (table.high == 0).any():
            found &= ~np.isin(release.lattice.project(keys, table.axes), table.keys[table.high == 0])
    return found
