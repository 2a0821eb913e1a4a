"""Conditionals whose shares may be hidden.

The search takes an outsider to know the count behind each printed share, and its row's size, exactly. That is at least
what the shares tell, and it is linear. So each conditional stands as two tables of counts, and a share is printed only
if both its count and its base are left unhidden there. Weighted bases are known in any case, so the counts behind
weighted shares are just the ranges that those leave.
"""

from dataclasses import replace
from typing import NamedTuple

from .._read.keys.spec import ConditionalSpec, TableSpec
from .._read.plan import Plan, PlannedConditional, PlannedTable


class HideableShares(NamedTuple):
    spec: ConditionalSpec
    number: int  # among the plan's conditionals
    counts: int  # the number of the [[table]] that stands for it. That of its bases comes next

    @property
    def sections(self) -> tuple[int, int]:
        return self.counts, self.counts + 1

    @property
    def may_be_out(self) -> bool:
        """Whether nothing in the release file says that its shares are still to be published."""
        return self.spec.hide is None and self.spec.fixed is None


def may_change(plan: Plan, planned: PlannedConditional) -> bool:
    """Beside a table that is out, one that does not say is taken to be out too."""
    spec = planned.spec
    if planned.printed is not None or planned.is_in_the_ledger or spec.fixed:
        return False
    is_some_out = any(each.spec.fixed and each.spec.edition != "earlier" for each in plan.tables)
    is_some_out |= any(each.is_in_the_ledger for each in plan.sections)
    return spec.fixed is False or spec.hide is not None or not is_some_out


def as_tables(plan: Plan) -> tuple[Plan, list[HideableShares]]:
    """With two more tables in the place of each conditional that may change."""
    tables, kept, shares = list(plan.tables), list[PlannedConditional](), list[HideableShares]()
    for number, planned in enumerate(plan.conditionals):
        if not may_change(plan, planned):
            kept.append(planned)
            continue
        spec = planned.spec
        shares.append(HideableShares(spec, number, counts=len(tables)))
        counts, bases = (
            TableSpec(variables=own, hide=spec.hide, **spec.universe_keys) for own in (spec.variables, spec.given)
        )
        is_weighted = plan.keys.has_weights and spec.weighted is not False
        tables += [PlannedTable(counts, as_shares=spec if is_weighted else None), PlannedTable(bases)]
    as_counts = tuple(each.spec for each in shares)
    return replace(plan, tables=tuple(tables), conditionals=tuple(kept), as_counts=as_counts), shares
