"""One cell in plain words: what gives it away, and the two extreme tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._arrays import LOWER, UPPER
from .._errors import InputError, suggest
from .._model.unpack import base_table
from .._model.verdicts import Verdict
from .._release.records import Release
from .._release.text import clean, fold
from .._report.citations import listed
from .._report.wording import aligned, needs
from .._store.results import read_store
from .grounds import grounds
from .outcome import Outcome, judged
from .rounds import Effort

_LINES = 20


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
    release, outcome = stored.model.release, judged(stored.model, stored.evidence, Effort())
    index = _find(outcome, parse_cell(cell, release) if isinstance(cell, str) else cell)
    verdict, value = Verdict(outcome.verdict[index]), outcome.model.listing.value[index]
    lines = [f"{outcome.describe(index)}: {verdict.word}."]
    true = "" if np.isnan(value) else f" Its true value is {release.show(value)}."
    lines.append(f"From what is published, an outsider can tell that it is {outcome.interval(index)}.{true}")
    if verdict != Verdict.EXEMPT and (needed := needs(outcome, index)):
        lines.append(f"To be safe, it {needed}.")
    if not outcome.sharp[index]:
        lines.append("These bounds are proved, but not shown to be sharp: an outsider may know more.")
    lines += grounds(outcome, index)
    names, rows, shown = _extremes(outcome, index)
    return Explanation("\n".join([*lines, "", *shown]), names, rows)


def _extremes(outcome: Outcome, index: int) -> tuple[list[str], list[list[str]], list[str]]:
    model, release = outcome.model, outcome.model.release
    names, attained = [variable.name for variable in release.variables], outcome.attained[:, index]
    if np.isnan(attained).any() or not model.layout.tree:
        return names, [], ["No table that agrees with the release was found, so there are no extreme tables to show."]
    lowest, highest = (base_table(model, outcome.evidence, index, side) for side in (LOWER, UPPER))
    own = model.listing.keys[index]
    keys = np.array(sorted({*lowest, *highest}, key=lambda key: (key != own, key)), dtype=release.lattice.dtype)
    labels = release.lattice.cells(keys)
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
