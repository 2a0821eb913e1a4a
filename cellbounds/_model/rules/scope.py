"""Which cells are not judged."""

import numpy as np

from ..._release.differences import difference_scopes, published_scopes
from ..._release.small_counts import are_exempt
from ..requirement import Requirement
from .rule import Published, RuleWithoutCandidates


class Harmless(RuleWithoutCandidates):
    """The cells of harmless levels are exempt, and so are the sums that mix two measures or two editions."""

    def applies(self) -> bool:
        return bool(self.release.lattice.frame_axes) or any(each.harmless for each in self.release.variables)

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        return so_far.exempting(are_exempt(self.release.lattice, so_far.terms))


class OutOfScope(RuleWithoutCandidates):
    """A cell that names more variables than `combinations` is exempt, unless it is a table's or a difference."""

    def applies(self) -> bool:
        return self.policy.combinations is not None

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        release, is_outside = self.release, np.zeros(len(so_far), dtype=bool)
        scopes = set(map(frozenset, published_scopes(release) + difference_scopes(release)))
        for axes, cells in release.lattice.by_axes(so_far.terms):
            if len(set(axes).difference(release.lattice.frame_axes)) > (self.policy.combinations or 0):
                is_outside[cells] = not any(scope.issuperset(axes) for scope in scopes)
        return so_far.exempting(is_outside)
