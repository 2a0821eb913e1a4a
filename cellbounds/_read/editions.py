"""The tables of the earlier edition. A section that does not name its `edition` is taken to be out for both."""

from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._release.records import Shown
from .keys.spec import ConditionalSpec, TableSpec
from .plan import Plan, PlannedConditional, PlannedTable

_OUT = {"edition": "earlier", "fixed": True}


def with_the_earlier_edition(plan: Plan) -> Plan:
    """Its sections come after the others. They are out, as is any that the release file gives to it."""
    if not plan.keys.has_editions:
        return plan
    tables = [each for each in plan.tables if each.spec.edition is None]
    conditionals = [each for each in plan.conditionals if each.spec.edition is None]
    specs = [*map(_table, tables), *(_sizes(each.spec) for each in conditionals if each.spec.sizes is not None)]
    notes = plan.notes
    if any(each.printed for each in tables) or any(each.printed for each in conditionals):
        notes += (
            f"{plan.source}: the earlier edition is taken to print the same tables with all their totals, and to hide "
            'no more than its small counts. To audit it as it is, give its files sections with edition = "earlier", '
            'and the others edition = "now".',
        )
    return replace(
        plan,
        tables=(*map(_in_its_edition, plan.tables), *(PlannedTable(each, is_repeated=True) for each in specs)),
        conditionals=(
            *map(_in_its_edition, plan.conditionals),
            *(PlannedConditional(_conditional(each), is_repeated=True) for each in conditionals),
        ),
        notes=notes,
    )


def _in_its_edition(planned: Any) -> Any:
    keys = _OUT if planned.spec.edition == "earlier" else {"edition": "now"}
    return replace(planned, spec=planned.spec.model_copy(update=keys))


def _given(spec: TableSpec | ConditionalSpec, *keys: str) -> dict[str, Any]:
    return {key: getattr(spec, key) for key in keys if key in spec.model_fields_set} | spec.universe_keys | _OUT


def _table(planned: PlannedTable) -> TableSpec:
    spec = planned.spec
    if planned.printed is None:
        return spec.model_copy(update=_OUT)
    if spec.is_by_chance or spec.percent_of is not None:
        cause = "what the earlier edition of this table printed can't be told from the data."
        mend = 'Set edition = "now" here, and give the earlier file a section with edition = "earlier".'
        raise InputError(planned.printed.entries.source, cause, mend)
    keys = _given(spec, "variables", "round", "rounding", "ties")
    keys["totals"] = spec.totals or "same"
    keys |= {"hide": "sensitive"} if any(each.shown == Shown.HIDDEN for each in planned.printed.meanings) else {}
    keys |= {"universe": spec.filters | spec.constants} if spec.constants else {}
    return TableSpec(**keys)


def _sizes(spec: ConditionalSpec) -> TableSpec:
    return TableSpec(variables=spec.given, **_given(spec))


def _conditional(planned: PlannedConditional) -> ConditionalSpec:
    if planned.printed is None:
        return planned.spec.model_copy(update=_OUT)
    keys = _given(planned.spec, "given", "response", "digits", "tolerance", "strict", "ties", "only")
    hides = any(each is not None and each.shown == Shown.HIDDEN for each in planned.printed.values)
    return ConditionalSpec(**keys, hide="sensitive" if hides else None)
