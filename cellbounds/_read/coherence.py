"""Checks a release file's keys against each other. A key that can't apply is never passed over in silence."""

from .._errors import InputError
from .._release.cautions import Doubt
from .._release.records import Policy
from .files.text import Files
from .spec import Spec


def check_keys(spec: Spec, files: Files, source: str) -> None:
    """Refuses keys that are each valid, but make no sense together."""
    published = [*spec.table, *spec.conditional]
    if spec.data is None and not published:
        raise InputError(source, "nothing is published.", "Add a [[table]] or a [[conditional]].")
    if spec.data is None and any(each.file is None for each in published):
        cause = "a table or conditional has no `file`, and there is no [data] to tabulate it from."
        raise InputError(source, cause, "Add one of the two.")
    relative = spec.policy.lower_percent is not None or spec.policy.upper_percent is not None
    if relative and spec.data is None and not any(table.has_statuses for table in spec.table):
        cause = "`lower_percent` and `upper_percent` need true values, and there is no [data]."
        raise InputError(source, cause, "Add the data, or use `min_width` or `min_width_percent`.")
    if spec.measure == "amount":
        _check_amounts(spec, files, source)
    elif any(table.round and table.round % 1 for table in spec.table):
        raise InputError(source, "counts are rounded to whole numbers.", 'Correct `round`, or set measure = "amount".')
    elif any(table.noise and table.noise % 1 for table in spec.table):
        raise InputError(source, "the noise in counts is a whole number.", 'Correct it, or set measure = "amount".')
    for table in spec.table:
        if table.has_statuses and table.format != "tau-argus" and table.absent not in ("zero", "unknown"):
            cause = "a cell with no row has no status, so it can't be told whether it is sensitive."
            raise InputError(source, cause, 'Remove `absent`, or make every symbol "hidden".')


def _check_amounts(spec: Spec, files: Files, source: str) -> None:
    if spec.policy.small_counts != Policy().small_counts:
        raise InputError(source, "`small_counts` is for counts.", "Remove the key.")
    if spec.conditional or any(table.percent_of is not None for table in spec.table):
        raise InputError(
            source, "conditionals and percentages are audited for counts only.", 'Remove measure = "amount".'
        )
    if any(table.ties in ("up", "even") for table in spec.table):
        cause = "`ties` can't apply to amounts, which may come as close to a tie as they like, so both ends count."
        raise InputError(source, cause, "Remove the key.")
    if "threshold" in spec.policy.model_fields_set:
        cause = "`threshold` is for counts, and no amount is tested against it."
        mend = "Remove it, and set `min_width_percent` or another level under [policy]."
        if spec.policy.threshold != Policy().threshold:
            raise InputError(source, cause, mend)
        # The starters of version 1.0 hold this line whatever their measure, and must still open.
        files.caution(Doubt.UNUSED_KEY, f"{cause} {mend}")
