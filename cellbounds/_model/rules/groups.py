"""The rule for whole groups, as far as it is about one cell. `_model/groups.py` has the rest."""

import numpy as np

from ..._numerics.arrays import Array, locate
from ..._release.groups import greatest_in_doubt
from ..._release.records import NOT_KNOWN
from ..requirement import Requirement, Sensitive
from .rule import Published, RuleWithoutCandidates


class WholeGroups(RuleWithoutCandidates):
    """In a group whose size is known, a cell must be able to fall below `max_share` of that."""

    def applies(self) -> bool:
        return self.release.groups is not None

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        groups = self.release.groups
        assert groups is not None
        cells, cell = np.unique(groups.cells, return_inverse=True)
        is_sized, levels = groups.sizes != NOT_KNOWN, np.full(len(cells) + 1, np.inf)  # the last is for all others
        greatest = greatest_in_doubt(self.policy.share, groups.sizes[is_sized], groups.least_rest[is_sized])
        np.minimum.at(levels, cell[is_sized], greatest)
        found = locate(cells, so_far.terms)
        is_new = (found >= 0) & ~so_far.sensitive
        sensitivity = Sensitive.IF_EXPOSED if self.release.data is None else Sensitive.YES
        required = so_far.asking_nothing_of(is_new).on(is_new, sensitivity)
        # A change that may as well rise to the threshold must fall all the same.
        return required.without_alternatives(np.isfinite(levels[found])).at_least(down_to=levels[found])

    def known_cells(self) -> Array:
        assert self.release.groups is not None
        return self.release.groups.cells
