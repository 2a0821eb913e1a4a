"""One cell in plain words: what gives it away, and the two extreme tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from .._arrays import LOWER, UNBOUNDED, UPPER
from .._errors import InputError, at, suggest
from .._methods import reasons
from .._model.evidence import EXHAUSTED
from .._model.facts import Facts
from .._model.listing import Verdict
from .._model.model import build_model
from .._model.rows import Rows
from .._model.unpack import base_table
from .._release.records import Release
from .._release.text import clean, fold
from .._report.citations import citations, listed
from .._report.wording import aligned, needs
from .._store.results import read_store
from .outcome import Outcome, judged
from .rounds import Effort

_LINES = 20
_SIDES = ("at least", "at most")


@dataclass(frozen=True)
class Explanation:
    text: str
    names: list[str]
    rows: list[list[str]]  # labels, then the cell's value in the lowest table and in the highest


def parse_cell(text: str, release: Release) -> dict[str, str]:
    """Splits only at a comma that a variable's name follows, since labels may hold commas and equals signs."""
    names = "|".join(re.escape(variable.name) for variable in release.variables)
    pairs = [part.partition("=") for part in re.split(rf",(?=\s*(?:{names})\s*=)", text, flags=re.IGNORECASE)]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"--cell {text}", "this does not name a cell.", "Write it as variable=label,variable=label.")
    return {name: label for name, _, label in pairs}


def _find(outcome: Outcome, cell: Mapping[str, object]) -> int:
    release, axes, nodes = outcome.model.release, [], []
    for name, label in cell.items():
        known = [variable.name for variable in release.variables]
        axes.append(_index(name, known, "there is no variable"))
        nodes.append(
            np.array([_index(str(label), release.variables[axes[-1]].labels, f"{known[axes[-1]]!r} has no level")])
        )
    found = np.flatnonzero(outcome.model.listing.keys == release.lattice.keys(axes, nodes)[0])
    if not len(found):
        mend = "Name it as bounds.csv does (a variable left out is summed over), or audit with --cells all."
        raise InputError("--cell", "the audit does not list this cell.", mend)
    return int(found[0])


def _index(word: str, known: "list[str] | tuple[str, ...]", missing: str) -> int:
    for same in (clean, fold):
        if (wanted := same(word)) in (words := [same(each) for each in known]):
            return words.index(wanted)
    raise InputError("--cell", f"{missing} {clean(word)!r}.", suggest(word, known))


def explain_cell(folder: Path, cell: str | Mapping[str, object]) -> Explanation:
    stored = read_store(folder)
    release = stored.release
    outcome = judged(build_model(release, stored.settings), stored.evidence, Effort())
    index = _find(outcome, parse_cell(cell, release) if isinstance(cell, str) else cell)
    verdict, value = Verdict(outcome.verdict[index]), outcome.model.listing.value[index]
    lines = [f"{outcome.describe(index)}: {verdict.word}."]
    true = "" if np.isnan(value) else f" Its true value is {release.show(value)}."
    lines.append(f"From what is published, an outsider can tell that it is {outcome.interval(index)}.{true}")
    if verdict != Verdict.EXEMPT and (needed := needs(outcome, index)):
        lines.append(f"To be safe, it {needed}.")
    if not outcome.sharp[index]:
        lines.append("These bounds are proved, but not shown to be sharp: an outsider may know more.")
    lines += _grounds(outcome, index)
    names, rows, shown = _extremes(outcome, index)
    return Explanation("\n".join([*lines, "", *shown]), names, rows)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in listed(lines, _LINES)]


def _grounds(outcome: Outcome, index: int) -> list[str]:
    model, reach = outcome.model, outcome.model.reach
    if reach.columns[index] >= 0:
        return _column_grounds(outcome, int(reach.columns[index]), (LOWER, UPPER))
    release, lifted = model.release, int(np.searchsorted(reach.lifted, index))
    holders, outer = reach.blocks[:, lifted], outcome.evidence.brackets.outer
    smallest = int(holders[outer[UPPER, holders].argmin()])
    lines = ["", f"It lies inside {release.lattice.describe(model.keys[smallest])}, and so is no larger."]
    lines += _column_grounds(outcome, smallest, (UPPER,))
    if reach.spread:
        unpublished = ", ".join(release.variables[axis].name for axis in model.unpublished_axes)
        return [*lines, "", f"It can be 0, since nothing is published about {unpublished}."]
    terms = [
        f"+ {release.lattice.describe(model.keys[each])} is at least {release.show(outer[LOWER, each])}"
        for each in holders
    ]
    terms += [f"- the totals that these share come to {release.show(reach.separators[lifted])}"] * (len(holders) > 1)
    return [
        *lines,
        "",
        f"It is at least {release.show(outcome.outer[LOWER, index])}, or the following if that is more:",
        *_indented(terms),
    ]


def _column_grounds(outcome: Outcome, column: int, sides: tuple[int, ...]) -> list[str]:
    form = outcome.model.form
    if isinstance(form, Rows):
        return ["", *_row_grounds(outcome, form, column)]
    if form.low[column] == form.high[column]:
        return ["", "It is published:", *_indented(_said(outcome, form, column))]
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
    sign, used, others = 2 * side - 1, [], 0
    for other, term in zip(equation.columns.tolist(), equation.terms):
        end = facts.low[other] if term > 0 else facts.high[other]
        if other == column or end >= UNBOUNDED:
            continue
        if end == 0 and facts.high[other] > 0 and other < len(facts.keys):
            others += 1
            continue
        weight = Fraction(-sign * term).limit_denominator(10**4)
        factor = f"{'+' if weight > 0 else '-'} {'' if abs(weight) == 1 else f'{abs(weight)} x '}"
        used += [(weight < 0, (factor if other < len(facts.keys) else "with ") + _said(outcome, facts, other)[0])]
    lines = [
        f"{title} add and subtract these.",
        *_indented([line for _, line in sorted(used, key=lambda pair: pair[0])]),
    ]
    lines += [f"  That leaves this cell and {others:,} more, none of which is below zero."] * bool(others)
    if abs(linear - bound) > 1e-3 + 1e-9 * abs(bound):
        how = "an exhaustive search" if brackets.proof[side, column] == EXHAUSTED else "rounding inward at each step"
        lines.append(
            f"  This gives {show(round(linear, 3), digits=8)}; counts are whole numbers, and {how} gives {show(bound)}."
        )
    return lines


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


def _extremes(outcome: Outcome, index: int) -> tuple[list[str], list[list[str]], list[str]]:
    model, release = outcome.model, outcome.model.release
    names, attained = [variable.name for variable in release.variables], outcome.attained[:, index]
    if np.isnan(attained).any() or not model.layout.tree:
        return names, [], ["No table that agrees with the release was found, so there are no extreme tables to show."]
    lowest, highest = (base_table(model, outcome.evidence, index, side) for side in (LOWER, UPPER))
    own = model.listing.keys[index]
    keys = np.array(sorted({*lowest, *highest}, key=lambda key: (key != own, key)), dtype=release.lattice.dtype)
    labels = zip(*(release.lattice.labels(keys, axis) for axis in release.lattice.axes))
    rows = [
        [*cell, *(release.show(float(table.get(key, 0))) for table in (lowest, highest))]
        for cell, key in zip(labels, keys.tolist())
    ]
    differing = [row for row in rows if row[-1] != row[-2]]
    if np.isinf(attained[UPPER]):
        return names, rows, ["From any table that agrees with the release, this cell can grow without end."]
    if not differing:
        return (
            names,
            rows,
            [f"The lowest and the highest table are the same one, with {len(rows):,} cells that are not zero."],
        )
    ends = " and ".join(release.show(end, digits=8) for end in attained)
    lines = aligned([[*names, "lowest", "highest"], *differing[:_LINES]])
    title = f"Two tables that agree with everything published give it {ends}. They differ in these cells:"
    return names, rows, [title, *(f"  {line}" for line in listed(lines, _LINES + 1, len(differing) + 1))]
