"""The published numbers from which a cell's bounds follow, in plain words."""

from fractions import Fraction

import numpy as np

from .._arrays import LOWER, UPPER
from .._errors import at
from .._model.conditional_rows import ConditionalRows
from .._model.evidence import EXHAUSTED
from .._model.facts import Facts
from .._model.layout import separator_values
from .._model.outcome import Outcome
from .._report.wording import abridged, plural
from . import equations
from .citations import citations
from .equations import Equation
from .wide import stored_bound

_LINES = 20
_SIDES = ("at least", "at most")
_SIMPLE_WEIGHTS = 12  # multiples of a twelfth, such as halves and thirds, are shown; a reader can't use the others
_LP_ERROR, _LP_RELATIVE_ERROR = 1e-3, 1e-9


def derivation(outcome: Outcome, cell: int) -> list[str]:
    """Lines on why this listed cell can go no lower and no higher."""
    reach = outcome.model.reach
    if reach.columns[cell] >= 0:
        return _of_column(outcome, int(reach.columns[cell]), sides=(LOWER, UPPER))
    if cell in reach.beyond:
        return ["", "It lies in a cross of the tables that is too large to judge."]
    return _of_base_cell(outcome, cell)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in abridged(lines, _LINES)]


def _of_base_cell(outcome: Outcome, cell: int) -> list[str]:
    """Frechet's bounds, from the blocks' cells that hold it."""
    model, release, reach = outcome.model, outcome.model.release, outcome.model.reach
    describe, outer = release.lattice.describe, outcome.evidence.brackets.outer
    holders = reach.blocks[:, np.searchsorted(reach.lifted, cell)]
    smallest = int(holders[outer[UPPER, holders].argmin()])
    lines = ["", f"It lies inside {describe(model.keys[smallest])}, and so is no larger than that cell."]
    lines += _of_column(outcome, smallest, sides=(UPPER,))
    if reach.spread:
        unpublished = ", ".join(release.variables[axis].name for axis in model.unpublished_axes)
        return [*lines, "", f"It can be 0, since nothing is published about {unpublished}."]
    terms = [f"+ {describe(model.keys[each])} is at least {release.show(outer[LOWER, each])}" for each in holders]
    key = model.listing.keys[[cell]]
    for link in model.layout.links:
        shared = separator_values(release, link.axes)[release.lattice.position(key, link.axes)[0]]
        terms.append(f"- {describe(release.lattice.project(key, link.axes)[0])} is {release.show(shared)}")
    title = f"Why at least {release.show(outcome.outer[LOWER, cell])}: add and subtract these; nothing is below zero."
    return [*lines, "", title, *_indented(terms)]


def _of_column(outcome: Outcome, column: int, sides: tuple[int, ...]) -> list[str]:
    form = outcome.model.form
    if isinstance(form, ConditionalRows):
        return ["", *_of_row(outcome, form, column)]
    if form.low[column] == form.high[column]:
        return ["", "That is published:", *_indented(_known_outright(outcome, form, column))]
    return [line for side in sides for line in ("", *_of_bound(outcome, form, column, side))]


def _known_outright(outcome: Outcome, facts: Facts, column: int) -> list[str]:
    """What an outsider knows of a column without any reasoning."""
    release = outcome.model.release
    if column >= len(facts.keys):
        cell = facts.auxiliary_names.cell[column - len(facts.keys)]
        return [f"the published share of {release.lattice.describe(cell)}"]
    name, least = release.lattice.describe(facts.keys[column]), release.show(facts.low[column])
    is_fixed = facts.low[column] == facts.high[column]
    known = f"{name} is {least}, from the published tables" if is_fixed else f"{name} is at least {least}"
    return citations(release, facts.keys[column]) or [known]


def _of_bound(outcome: Outcome, facts: Facts, column: int, side: int) -> list[str]:
    brackets, show = outcome.evidence.brackets, outcome.model.release.show
    bound, published = brackets.outer[side, column], (facts.low, facts.high)[side][column]
    if np.isinf(bound):
        return ["Nothing published bounds it from above."]
    title = f"Why {_SIDES[side]} {show(bound, digits=8)}:"
    if side == LOWER and bound == published == 0:
        return [f"{title} nothing is below zero."]
    if bound == published:
        return [title, *_indented(_known_outright(outcome, facts, column))]
    if equations.is_too_large(facts):
        if (stored := stored_bound(facts, outcome.evidence, column, side)) is None:
            return [f"{title} it follows from all the published numbers together."]
        return _combination(outcome, facts, stored, column, side, title)
    if (found := equations.linear_bound(facts, column, side)) is None:
        return [f"{title} it follows from all the published numbers together."]
    linear, equation = found
    lines = _combination(outcome, facts, equation, column, side, title)
    if abs(linear - bound) > _LP_ERROR + _LP_RELATIVE_ERROR * abs(bound):
        how = "an exhaustive search" if brackets.proof[side, column] == EXHAUSTED else "rounding inward at each step"
        allowed = show(round(linear, 3), digits=8)
        lines.append(f"  Fractions allow {allowed}; for whole counts, {how} gives {show(bound)}.")
    return lines


def _combination(outcome: Outcome, facts: Facts, equation: Equation, column: int, side: int, title: str) -> list[str]:
    """The equation solved for the cell, with each other term at the end that favours this side."""
    others = equation.columns != column
    if others.all():
        return [f"{title} it follows from all the published numbers together."]
    columns, weights = equation.columns[others], -equation.terms[others] / equation.terms[~others]
    ends = np.where((2 * side - 1) * weights > 0, facts.high[columns], facts.low[columns])
    unknown = (ends == 0) & (facts.high[columns] > 0) & (columns < len(facts.keys))
    terms = list(zip(weights[~unknown].round(9).tolist(), columns[~unknown].tolist()))

    def known(other: int) -> str:
        return _known_outright(outcome, facts, other)[0]

    has_shares = (columns >= len(facts.keys)).any()
    if has_shares or any(round(_SIMPLE_WEIGHTS * weight, 6) % 1 for weight, _ in terms):
        numbers = dict.fromkeys(known(other) for _, other in terms)
        return [f"{title} a weighted sum of these.", *_indented(list(numbers))]
    added_first = sorted(terms, key=lambda term: term[0] < 0)
    lines = _indented([_factor(weight) + known(other) for weight, other in added_first])
    if unknown.any():
        lines.append(f"  That leaves out {plural(int(unknown.sum()), 'unknown cell')}, which can't be below zero.")
    return [f"{title} add and subtract these.", *lines]


def _factor(weight: float) -> str:
    sign = "-" if weight < 0 else "+"
    return f"{sign} " if abs(weight) == 1 else f"{sign} {abs(weight):.3g} x "


def _of_row(outcome: Outcome, rows: ConditionalRows, column: int) -> list[str]:
    model, outer = outcome.model, outcome.evidence.brackets.outer
    row, conditional = column // rows.width, model.release.conditionals[0]
    if row >= len(rows.low):
        return ["Its row has no shares, and so is known to be empty."]
    keys = model.keys[row * rows.width : (row + 1) * rows.width]
    shares = [
        f"{model.release.lattice.describe(key, conditional.response)}: {_share(low, high, int(rows.denominator[row]))}"
        for key, low, high in zip(keys, rows.low[row].tolist(), rows.high[row].tolist())
    ]
    priors = [line for key in keys for line in citations(model.release, key)]
    least, most = outer[:, (row + 1) * rows.width - 1]
    size = f"exactly {least:g}" if least == most else f"from {least:g} to {most:g}"
    return [
        f"Its row's shares are published  [{at(conditional.source, conditional.line(row))}]",
        *_indented(shares + priors),
        "Only some row totals give whole counts with these shares, and the same goes for every other row.",
        f"All rows must add up to the sample size of {rows.size}, which leaves this row {size} people.",
    ]


def _share(low: int, high: int, denominator: int) -> str:
    if low == high:
        return str(Fraction(low, denominator))
    return f"{(low + high) / 2 / denominator:g}, give or take {(high - low) / 2 / denominator:g}"
