"""What a new result says that the last one did not."""

from pathlib import Path
from typing import Any

from .._errors import InputError
from .._model.outcome import Outcome
from .._model.verdicts import Verdict
from .._report.wording import bounds_of
from .._store.results import read_verdicts

CHANGES = "changes.json"
_NAMED = 25


def changes_since(folder: Path, outcome: Outcome) -> dict[str, Any]:
    """Cells are matched by their labels, since a release may have gained levels or variables."""
    try:
        before = read_verdicts(folder, ("unsafe", "undecided"))
    except InputError:
        before = None
    lattice = outcome.model.release.lattice
    cells = outcome.failing()
    labels = lattice.cells(outcome.model.listing.keys[cells])
    now = {frozenset(lattice.named(each).items()): cell for each, cell in zip(labels, cells.tolist())}
    changes: dict[str, Any] = {"format_version": 1, "first": before is None}
    for verdict in (Verdict.UNSAFE, Verdict.UNDECIDED):
        fresh = [
            cell
            for name, cell in now.items()
            if outcome.verdict[cell] == verdict and (before or {}).get(name) != verdict.word
        ]
        named = [[outcome.describe(cell), bounds_of(outcome, cell)] for cell in fresh[:_NAMED]]
        changes[f"newly_{verdict.word}"] = {"count": len(fresh), "cells": named}
    changes["no_longer_unsafe"] = sum(
        verdict == "unsafe" and name not in now for name, verdict in (before or {}).items()
    )
    return changes
