"""The list of rules, and what they require together."""

from ..._numerics.arrays import Array
from ..._release.records import Release
from ..requirement import Requirement
from .amounts import DominatedAmounts, UnknownAmounts
from .counts import Changes, PersonsAsInsiders, SmallCounts
from .groups import WholeGroups
from .levels import PolicyLevels
from .marks import JJLevels, MarkedCells, Remainders
from .rule import Published, Rule, published, true_values
from .scope import Harmless, OutOfScope

RULE = 3  # the version of all these. It is stored with each result, since its verdicts hold only under them

# In this order: those that find cells sensitive, then those that exempt cells or ask more of the sensitive ones.
RULES: tuple[type[Rule], ...] = (
    SmallCounts,
    DominatedAmounts,
    UnknownAmounts,
    MarkedCells,
    JJLevels,
    Remainders,
    Harmless,
    OutOfScope,
    Changes,
    PersonsAsInsiders,
    PolicyLevels,
    WholeGroups,  # last, since the policy's levels are not asked of a cell that only its group makes sensitive
)


def rules_for(release: Release) -> list[Rule]:
    return [rule for kind in RULES if (rule := kind(release)).applies()]


def requirement_of(release: Release, keys: Array, *, said: Published | None = None, base_cells: int = 0) -> Requirement:
    """Of these cells, the first `base_cells` of which are known to be base cells."""
    said, requirement = said or published(release, keys), Requirement.none(keys, true_values(release, keys, base_cells))
    for rule in rules_for(release):
        requirement = rule.require(requirement, said)
    return requirement
