"""What cellbounds 1.0 required of its cells. Its verdicts are re-checked under that, and then under today's."""

import numpy as np

from ..._model.cells import ListedCells
from ..._model.requirement import Requirement, Sensitive
from ..._model.rules.rule import published, true_values
from ..._numerics.arrays import Array, locate
from ..._release.records import Release, Shown


def listed_cells(release: Release, keys: Array) -> ListedCells:
    policy, count = release.policy, len(keys)
    shown, value = published(release, keys).shown, true_values(release, keys)
    hidden = shown == Shown.HIDDEN
    down_to, up_to, width = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    if release.data is None:
        sensitive = np.ones(count, dtype=bool) if release.marks is None else hidden.copy()
        unpinned = hidden if release.integer else hidden | (shown == Shown.ABSENT)
    elif release.integer:
        sensitive, unpinned = (value >= 1) & (value < policy.threshold), np.zeros(count, dtype=bool)
    else:
        sensitive, unpinned = hidden.copy(), hidden
    if release.integer and release.relations is None:
        up_to[:] = policy.threshold
    if (marks := release.marks) is not None:
        found = locate(marks.keys, keys)
        marked, found = found >= 0, found[found >= 0]
        sensitive[marked], unpinned = marks.sensitive[found], unpinned | marked
        if release.relations is not None:
            lower, upper, width[marked] = marks.levels[:, found]
            down_to[marked], up_to[marked] = value[marked] - lower, value[marked] + upper
    if policy.min_width is not None:
        width = np.maximum(width, round(float(policy.min_width) * release.scale, 6))
    if policy.lower_percent is not None:
        down_to = np.minimum(down_to, value * (100 - float(policy.lower_percent)) / 100)
    if policy.upper_percent is not None:
        up_to = np.maximum(up_to, value * (100 + float(policy.upper_percent)) / 100)
    presumed = ~hidden & (release.data is None)
    requirement = Requirement(
        terms=keys,
        value=value,
        sensitivity=np.select([~sensitive, presumed], [Sensitive.NO, Sensitive.PRESUMED], Sensitive.YES),
        unpinned=unpinned,
        down_to=down_to,
        up_to=up_to,
        either=np.zeros(count, dtype=bool),
        width=width,
        width_percent=np.zeros(count),
    )
    return ListedCells(requirement, shown, asked=np.ones(count, dtype=bool))
