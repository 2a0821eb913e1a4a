"""Risk against precision: one release, audited as it would be at several precisions."""

import csv
import io
import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import LOWER, UPPER
from .._audit.command import check_time_limit
from .._audit.pipeline import run_audit
from .._audit.workers import Crash, Workers, cores, guarded
from .._errors import InputError
from .._model.listing import Verdict
from .._model.settings import Settings
from .._release.load import Draft
from .._release.records import Release
from .._report.page import render
from .._report.wording import overall, verdict_counts
from .._store import folders
from .._store.columns import inert
from .variants import Variant, vary


@dataclass(frozen=True)
class Option:
    """One way to publish, and its risk. Widths are those of the sensitive cells' intervals."""

    label: str
    digits: int | None
    round: float | None
    drop: str | None
    verdict: str
    unsafe: int = 0
    undecided: int = 0
    safe: int = 0
    narrowest: float | None = None
    median_width: float | None = None
    exposed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sweep:
    name: str
    options: tuple[Option, ...]  # most precise first

    @property
    def best(self) -> Option | None:
        """The most precise option that is shown to be safe."""
        return next((option for option in self.options if option.verdict == "safe"), None)

    @property
    def advice(self) -> str:
        if self.best is None:
            undecided = any(option.verdict == "undecided" for option in self.options)
            return "None of these options is shown to be safe." if undecided else "None of these options is safe."
        return f"The most precise safe option is: {self.best.label}."


@dataclass(frozen=True, repr=False)  # Dask logs the arguments of a task that fails
class _Task:
    release: Release
    variant: Variant
    seconds: float


def _audit(task: _Task) -> Option | InputError:
    try:
        outcome = run_audit(task.release, Settings(), Workers(), task.seconds)
    except InputError as error:
        return InputError(f"With {task.variant.label}: {error}")
    counts, sensitive = verdict_counts(outcome), outcome.verdict != Verdict.EXEMPT
    widths = np.sort((outcome.outer[UPPER] - outcome.outer[LOWER])[sensitive] / task.release.scale).tolist() or [None]
    return replace(
        _undecided(task.variant),
        verdict=overall(counts),
        unsafe=counts["unsafe"],
        undecided=counts["undecided"],
        safe=counts["safe"],
        narrowest=widths[0],
        median_width=widths[(len(widths) - 1) // 2],
        exposed=tuple(map(outcome.describe, outcome.cells(Verdict.UNSAFE))),
    )


def _undecided(variant: Variant) -> Option:
    return Option(variant.label, variant.digits, variant.round, variant.drop, "undecided")


def run_sweep(
    draft: Draft, digits: Sequence[int], bases: Sequence[float], drops: Sequence[str], cluster: str, seconds: float
) -> Sweep:
    check_time_limit(seconds)
    if not (digits or bases or drops):
        raise InputError("sweep", "there is nothing to vary.", "Give --digits, --round or --drop.")
    choices: list[list[Any]] = [[None, *dict.fromkeys(drops)], sorted(set(digits), reverse=True), sorted(set(bases))]
    release = draft.read()
    variants = [
        Variant(digit, base, drop) for drop, digit, base in itertools.product(*(each or [None] for each in choices))
    ]
    tasks = [_Task(vary(release, variant), variant, seconds) for variant in variants]
    with Workers(cluster) as workers:
        if workers.client is not None:
            results = workers.each(_audit, [(task,) for task in tasks])
        else:  # the solvers and the compiled loops release the GIL
            with ThreadPoolExecutor(cores()) as threads:
                results = list(threads.map(lambda task: guarded(_audit, task), tasks))
    for result in results:
        if isinstance(result, InputError):
            raise result
    options = [_undecided(each) if isinstance(result, Crash) else result for each, result in zip(variants, results)]
    return Sweep(release.name, tuple(options))


def write_sweep(sweep: Sweep, out: Path) -> None:
    if (out / "bounds.csv").exists():
        raise InputError(out, "this folder holds an audit, whose report would be overwritten.", "Choose another.")
    rows = [asdict(replace(option, drop=option.drop and inert(option.drop), exposed=())) for option in sweep.options]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [name for name in rows[0] if name != "exposed"], extrasaction="ignore", lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    with folders.owned(out):
        folders.write_text(out / "sweep.csv", text.getvalue())
        folders.write_text(out / "report.html", render("sweep", sweep=sweep))
