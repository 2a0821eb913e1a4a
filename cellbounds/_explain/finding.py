"""Finds the listed cell that a user names."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from .._errors import InputError, suggest
from .._model.outcome import Outcome
from .._read.text import clean, fold
from .._release.lattice import Role
from .._release.records import Release


def parse_cell(text: str, release: Release) -> dict[str, str]:
    """Splits only at a comma that a variable's name follows, since labels may hold commas and equals signs."""
    names = "|".join(re.escape(variable.name) for variable in release.variables)
    pairs = [part.partition("=") for part in re.split(rf",(?=\s*(?:{names})\s*=)", text, flags=re.IGNORECASE)]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"--cell {text}", "this does not name a cell.", "Write it as variable=label,variable=label.")
    return {name: label for name, _, label in pairs}


def find_cell(outcome: Outcome, cell: Mapping[str, object]) -> int:
    """Its number. Filters, the measure and the editions may be left unnamed: then it is the worst cell that fits."""
    release, axes, nodes = outcome.model.release, [], []
    for name, label in cell.items():
        axes.append(_index(name, [variable.name for variable in release.variables], "there is no variable"))
        variable = release.variables[axes[-1]]
        nodes.append(np.array([_index(str(label), variable.labels, f"{variable.name!r} has no level")]))
    lattice, keys, key = release.lattice, outcome.model.cells.keys, release.lattice.keys(axes, nodes)[0]
    found = np.flatnonzero(keys == key)
    if not len(found):
        found = np.flatnonzero(lattice.project(keys, {*axes, *lattice.axes_with(Role.QUESTION)}) == key)[::-1]
    if not len(found):
        mend = "Name it as bounds.csv does (a variable left out is summed over), or audit with --cells all."
        raise InputError("--cell", "the audit does not list this cell.", mend)
    return int(found[outcome.verdict[found].argmin()])


def _index(word: str, known: Sequence[str], missing: str) -> int:
    """Where the word stands; in another letter case, if not in its own."""
    for compared in (clean, fold):
        words = [compared(each) for each in known]
        if compared(word) in words:
            return words.index(compared(word))
    raise InputError("--cell", f"{missing} {clean(word)!r}.", suggest(word, known))
