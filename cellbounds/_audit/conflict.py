"""When no table fits: a few published numbers that can't all be right, and whether rounding would mend them."""

import math
from dataclasses import replace

import numpy as np

from .._arrays import as_float
from .._errors import InputError, at
from .._methods import reasons
from .._methods.row import Row
from .._model.facts import Facts, build_facts
from .._model.model import Model
from .._model.rows import Rows
from .._release.doubts import differing_labels
from .._release.records import Release, Shown
from .._report.citations import citations, listed

_MOST_LINES = 30


def explain_conflict(model: Model) -> InputError:
    release = model.release
    if isinstance(model.form, Rows):
        return _of_rows(release, model.form)
    facts = build_facts(release, replace(model.layout, released=False))
    columns = np.flatnonzero(facts.low > facts.high)[:1]
    if not len(columns):
        if (equation := reasons.contradiction(facts)) is None:
            mend = 'Check `sample_size`, `digits` and the priors; if these are not counts, set measure = "amount".'
            return InputError(release.source, "no table of whole numbers fits all that is published.", mend)
        columns = equation.columns
    lines = [line for column in columns[columns < len(facts.keys)] for line in citations(release, facts.keys[column])]
    lines += [f"the shares, within their tolerance  [{each.source}]" for each in release.conditionals]
    numbers = "".join(f"\n  {line}" for line in listed(lines, _MOST_LINES))
    numbers += "".join(f"\nNote: {note}" for note in release.notes)
    mend = differing_labels(release) or _mend(release, facts)
    return InputError(release.source, f"no table fits, since these can't all be right:{numbers}\n{mend}")


def _mend(release: Release, facts: Facts) -> str:
    exact = [(table, table.shown == Shown.EXACT) for table in release.tables if table.lines is not None]
    exact = [
        (table, printed)
        for table, printed in exact
        if table.low[printed].any() and not (table.shown == Shown.ROUNDED).any()
    ]
    if not exact:
        return "Look for a misprint or a wrong legend, and check `round`, `digits` and `sample_size`."
    unit = math.gcd(*(int(np.gcd.reduce(table.low[printed])) for table, printed in exact))
    bases = [step * 10**power for power in range(-9, 13) for step in (1, 5)]
    bases = [base for base in bases if (units := round(base * release.scale, 6)) >= 1 and unit % units == 0]
    for base in bases[-1:] if not release.whole else bases:
        low, high = np.zeros(len(facts.low)), np.full(len(facts.low), np.inf)
        low[len(facts.keys) :] = facts.low[len(facts.keys) :]
        for table in release.tables:
            give = next((printed * base * release.scale / 2 for each, printed in exact if each is table), 0)
            columns = facts.columns(table.keys)
            low[columns], high[columns] = (
                np.maximum(low[columns], table.low - give),
                np.minimum(high[columns], as_float(table.high) + give),
            )
        if (fits := (low <= high).all() and reasons.admits_table(facts, low, high)) is None:
            return f"If the numbers are rounded, try round = {base:g}; else look for a misprint."
        if fits:
            amounts = ' with measure = "amount"' if release.whole and base == 1 else ""
            return f"If the numbers are rounded, round = {base:g}{amounts} would mend it; else look for a misprint."
    return "No `round` that these numbers allow would mend it: look for a misprint, a missing row or a wrong legend."


def _of_rows(release: Release, rows: Rows) -> InputError:
    conditional, least = release.conditionals[0], 0
    unlimited = replace(rows, most=np.where(rows.most == rows.size, max(rows.size, 10**5), rows.most))
    for index in range(len(rows.low)):
        sums = Row(unlimited, index).admissible()
        if not len(sums.runs):
            labels = release.lattice.describe(release.lattice.cross(conditional.given)[conditional.occupied[index]])
            place = at(conditional.source, conditional.line(index))
            mend = "Check the row, `digits`, `tolerance`, `strict`, `sample_size` and the priors."
            return InputError(f"{place} ({labels})", "no counts have these shares.", mend)
        least += sums.step * int(sums.runs[0, 0])
    why = f"they need at least {least:,} people" if least > rows.size else "no possible row sums add up to it"
    cause = f"no table with sample_size = {rows.size} has the shares of {conditional.source}: {why}."
    return InputError(release.source, cause, "Check `sample_size`, `digits`, `tolerance` and the priors.")
