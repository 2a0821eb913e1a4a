"""The published numbers from which a cell's bounds follow, in plain words."""

from fractions import Fraction

import numpy as np

from .._arrays import LOWER, UPPER
from .._errors import at
from .._methods import reasons
from .._methods.reasons import Equation
from .._model.evidence import EXHAUSTED
from .._model.facts import Facts
from .._model.layout import separator_values
from .._model.rows import Rows
from .._report.citations import citations, listed
from .._report.wording import plural
from .outcome import Outcome

_LINES = 20
_SIDES = ("at least", "at most")


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in listed(lines, _LINES)]


def grounds(outcome: Outcome, index: int) -> list[str]:
    model, reach = outcome.model, outcome.model.reach
    if reach.columns[index] >= 0:
        return _column_grounds(outcome, int(reach.columns[index]), (LOWER, UPPER))
    if index in reach.beyond:
        return ["", "It lies in a cross of the tables that is too large to judge."]
    release, lifted = model.release, int(np.searchsorted(reach.lifted, index))
    holders, outer = reach.blocks[:, lifted], outcome.evidence.brackets.outer
    smallest = int(holders[outer[UPPER, holders].argmin()])
    lines = [
        "",
        f"It lies inside {release.lattice.describe(model.keys[smallest])}, and so is no larger than that cell.",
    ]
    lines += _column_grounds(outcome, smallest, (UPPER,))
    if reach.spread:
        unpublished = ", ".join(release.variables[axis].name for axis in model.unpublished_axes)
        return [*lines, "", f"It can be 0, since nothing is published about {unpublished}."]
    terms = [
        f"+ {release.lattice.describe(model.keys[each])} is at least {release.show(outer[LOWER, each])}"
        for each in holders
    ]
    for link in model.layout.links:
        key = model.listing.keys[[index]]
        shared = separator_values(release, link.axes)[release.lattice.position(key, link.axes)[0]]
        terms.append(
            f"- {release.lattice.describe(release.lattice.project(key, link.axes)[0])} is {release.show(shared)}"
        )
    title = f"Why at least {release.show(outcome.outer[LOWER, index])}: add and subtract these; nothing is below zero."
    return [*lines, "", title, *_indented(terms)]


def _column_grounds(outcome: Outcome, column: int, sides: tuple[int, ...]) -> list[str]:
    form = outcome.model.form
    if isinstance(form, Rows):
        return ["", *_row_grounds(outcome, form, column)]
    if form.low[column] == form.high[column]:
        return ["", "That is published:", *_indented(_said(outcome, form, column))]
    return [line for side in sides for line in ("", *_linear_grounds(outcome, form, column, side))]


def _said(outcome: Outcome, facts: Facts, column: int) -> list[str]:
    """What an outsider knows of a column without any reasoning."""
    release = outcome.model.release
    if column >= len(facts.keys):
        row = facts.matrix[np.flatnonzero(facts.defines == column)[:1]]
        cell = release.lattice.describe(facts.keys[row.indices[row.indices < len(facts.keys)].min()])
        return [f"the published share of {cell}"]
    name = release.lattice.describe(facts.keys[column])
    if facts.low[column] == facts.high[column]:
        known = f"{name} is {release.show(facts.low[column])}, from the published tables"
    else:
        known = f"{name} is at least {release.show(facts.low[column])}"
    return citations(release, facts.keys[column]) or [known]


def _linear_grounds(outcome: Outcome, facts: Facts, column: int, side: int) -> list[str]:
    brackets, show = outcome.evidence.brackets, outcome.model.release.show
    bound, limit = brackets.outer[side, column], (facts.low, facts.high)[side][column]
    if np.isinf(bound):
        return ["Nothing published bounds it from above."]
    title = f"Why {_SIDES[side]} {show(bound, digits=8)}:"
    if bound == limit:
        return (
            [f"{title} nothing is below zero."]
            if bound == 0 == side
            else [title, *_indented(_said(outcome, facts, column))]
        )
    if (found := reasons.derivation(facts, column, side)) is None:
        return [f"{title} it follows from all the published numbers together."]
    linear, equation = found
    lines = _combination(outcome, facts, equation, column, side, title)
    if abs(linear - bound) > 1e-3 + 1e-9 * abs(bound):
        how = "an exhaustive search" if brackets.proof[side, column] == EXHAUSTED else "rounding inward at each step"
        lines.append(
            f"  Fractions allow {show(round(linear, 3), digits=8)}; for whole counts, {how} gives {show(bound)}."
        )
    return lines


def _combination(outcome: Outcome, facts: Facts, equation: Equation, column: int, side: int, title: str) -> list[str]:
    """The equation solved for the cell, with each other term at the end that favours this side."""
    others = equation.columns != column
    if others.all():
        return [f"{title} it follows from all the published numbers together."]
    columns, weights = equation.columns[others], -equation.terms[others] / equation.terms[~others]
    ends = np.where((2 * side - 1) * weights > 0, facts.high[columns], facts.low[columns])
    unknown = (ends == 0) & (facts.high[columns] > 0) & (columns < len(facts.keys))
    used = sorted(zip(weights[~unknown].round(9).tolist(), columns[~unknown].tolist()), key=lambda term: term[0] < 0)
    if (columns >= len(facts.keys)).any() or any(round(12 * weight, 6) % 1 for weight, _ in used):
        said = dict.fromkeys(_said(outcome, facts, other)[0] for _, other in sorted(used, key=lambda term: term[1]))
        return [f"{title} a weighted sum of these.", *_indented(list(said))]
    factors = (f"{'+-'[weight < 0]} {f'{abs(weight):.3g} x ' * (abs(weight) != 1)}" for weight, _ in used)
    lines = _indented([factor + _said(outcome, facts, other)[0] for factor, (_, other) in zip(factors, used)])
    rest = [f"  That leaves out {plural(int(unknown.sum()), 'unknown cell')}, which can't be below zero."]
    return [f"{title} add and subtract these.", *lines, *rest * bool(unknown.any())]


def _row_grounds(outcome: Outcome, rows: Rows, column: int) -> list[str]:
    model, outer = outcome.model, outcome.evidence.brackets.outer
    row, conditional = column // rows.width, model.release.conditionals[0]
    if row >= len(rows.low):
        return ["Its row has no shares, and so is known to be empty."]
    first, unit = row * rows.width, int(rows.denominator[row])
    shares = []
    for cell, (low, high) in enumerate(zip(rows.low[row].tolist(), rows.high[row].tolist())):
        share = (
            str(Fraction(low, unit))
            if low == high
            else f"{(low + high) / 2 / unit:g}, give or take {(high - low) / 2 / unit:g}"
        )
        shares.append(f"{model.release.lattice.describe(model.keys[first + cell], conditional.response)}: {share}")
    least, most = outer[:, first + rows.width - 1]
    size = f"exactly {least:g}" if least == most else f"from {least:g} to {most:g}"
    priors = [line for key in model.keys[first : first + rows.width] for line in citations(model.release, key)]
    return [
        f"Its row's shares are published  [{at(conditional.source, conditional.line(row))}]",
        *_indented(shares + priors),
        "Only some row totals give whole counts with these shares, and the same goes for every other row.",
        f"All rows must add up to the sample size of {rows.size}, which leaves this row {size} people.",
    ]
