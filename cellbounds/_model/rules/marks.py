"""The rules that go by what the publisher says of a cell."""

import math
import operator

from ..._numerics.arrays import lookup
from ..._release.records import Shown
from ..requirement import Requirement
from .levels import exact_levels
from .rule import Published, RuleWithoutCandidates


class MarkedCells(RuleWithoutCandidates):
    """A cell that the publisher calls confidential must at least not be pinned.

    To hide it says as much, unless the data and a rule can tell the sensitive cells from the secondaries.
    """

    def applies(self) -> bool:
        return True

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        release, marks = self.release, self.release.marks
        has_a_rule = release.data is not None and (release.integer or release.risks is not None)
        marked = published.withheld & (not has_a_rule and release.relations is None)
        if marks is not None:
            marked |= lookup(marks.keys, marks.sensitive, so_far.terms, default=False)
        return so_far.on(marked).at_least(unpinned=marked)


class JJLevels(RuleWithoutCandidates):
    """A JJ file gives each cell its protection levels, as distances from its value."""

    def applies(self) -> bool:
        return self.release.relations is not None

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        marks = self.release.marks
        assert marks is not None
        lower, upper, sliding = lookup(marks.keys, marks.levels, so_far.terms, default=0.0)
        hidden = published.shown == Shown.HIDDEN
        return so_far.at_least(
            down_to=exact_levels(operator.sub, [so_far.value, lower], hidden, towards=-math.inf),
            up_to=exact_levels(operator.add, [so_far.value, upper], hidden, towards=math.inf),
            width=sliding,
        )


class Remainders(RuleWithoutCandidates):
    """Without the data, what a parent holds besides its listed children is no category that needs protection."""

    def applies(self) -> bool:
        return self.release.data is None

    def require(self, so_far: Requirement, published: Published) -> Requirement:
        return so_far.exempting(self.release.lattice.in_a_remainder(so_far.terms, is_cumulative=False))
