"""Risk against precision: one release, audited as it would be at several precisions."""

import csv
import io
import itertools
import threading
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._audit.pipeline import check_time_limit, run_audit
from .._errors import InputError
from .._model.settings import Settings
from .._model.verdicts import Verdict
from .._numerics.arrays import LOWER, UPPER
from .._read.load import Draft
from .._release.records import Release
from .._report.page import render
from .._report.wording import scope
from .._store import claims, folders
from .._store.columns import inert
from .._store.names import BOUNDS, REPORT, SWEEP
from .._tabulate.tabulate import tabulate
from .._workers.crashes import Crash
from .._workers.pool import Workers
from .._workers.profiles import cores
from .variants import Editor, Variant

_NOT_IN_THE_CSV = ("exposed", "cautions", "reason")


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
    cautions: tuple[str, ...] = ()
    reason: str = ""  # why it is undecided, where a release file that was edited so would be refused


@dataclass(frozen=True)
class Sweep:
    name: str
    options: tuple[Option, ...]  # most precise first
    combinations: int | str = "all"  # which unprinted cells were judged, as under [policy]

    @property
    def best(self) -> Option | None:
        """The most precise option that is shown to be safe."""
        return next((option for option in self.options if option.verdict == "safe"), None)

    @property
    def advice(self) -> str:
        if self.best is None:
            undecided = any(option.verdict == "undecided" for option in self.options)
            return "None of these options is shown to be safe." if undecided else "None of these options is safe."
        return f"The most precise safe option is: {self.best.label}. {scope(self.combinations)}".rstrip()

    @property
    def cautions(self) -> tuple[str, ...]:
        """Those of the option that is advised or, if none is, of the first."""
        return (self.best or self.options[0]).cautions

    def _repr_html_(self) -> str:
        from .._report import notebook

        heading, *rows = rows_of(self)
        verdict = "safe" if self.best else "unsafe"
        return notebook.shown(
            verdict, self.advice, cautions=self.cautions, heading=heading, rows=rows, remarks=refusals_of(self)
        )


def rows_of(sweep: Sweep) -> list[list[str]]:
    """A heading, and a row for each option."""
    rows = [["option", "verdict", "unsafe", "undecided", "safe", "narrowest", "median width"]]
    for option in sweep.options:
        counts = (f"{count:,}" for count in (option.unsafe, option.undecided, option.safe))
        widths = ("" if width is None else f"{width:g}" for width in (option.narrowest, option.median_width))
        rows.append([option.label, option.verdict, *counts, *widths])
    return rows


def refusals_of(sweep: Sweep) -> list[str]:
    return [f"Refused, {option.label}: {option.reason}" for option in sweep.options if option.reason]


@dataclass(frozen=True, repr=False)  # Dask logs the arguments of a task that fails
class _Trial:
    release: Release
    variant: Variant
    seconds: float


def _undecided(variant: Variant, reason: str = "") -> Option:
    return Option(variant.label, variant.digits, variant.round, variant.drop, verdict="undecided", reason=reason)


def _audit(task: _Trial, stop: threading.Event | None) -> Option:
    """A worker's task: one option's audit, in brief."""
    try:
        outcome = run_audit(task.release, Settings(), Workers(stop=stop), task.seconds)
    except InputError as error:
        return _undecided(task.variant, reason=str(error))
    judged = outcome.verdict != Verdict.EXEMPT
    scales = task.release.scales(outcome.model.cells.keys)
    widths = np.sort(((outcome.outer[UPPER] - outcome.outer[LOWER]) / scales)[judged]).tolist() or [None]
    return replace(
        _undecided(task.variant),
        verdict=outcome.overall,
        unsafe=outcome.counts["unsafe"],
        undecided=outcome.counts["undecided"],
        safe=outcome.counts["safe"],
        narrowest=widths[0],
        median_width=widths[(len(widths) - 1) // 2],
        exposed=(
            *map(outcome.describe, outcome.cells(Verdict.UNSAFE)),
            *map(outcome.describe_sum, outcome.sums(Verdict.UNSAFE)),
        ),
        cautions=tuple(map(str, outcome.cautions)),
    )


def run_sweep(
    draft: Draft, digits: Sequence[int], bases: Sequence[float], drops: Sequence[str], *, cluster: str, seconds: float
) -> Sweep:
    """Audits every combination of the digits, bases and dropped variables, from the most precise down."""
    check_time_limit(seconds)
    if not (digits or bases or drops):
        raise InputError("sweep", "there is nothing to vary.", "Give --digits, --round or --drop.")
    choices: list[list[Any]] = [[None, *dict.fromkeys(drops)], sorted(set(digits), reverse=True), sorted(set(bases))]
    variants = [
        Variant(digits=digit, round=base, drop=drop)
        for drop, digit, base in itertools.product(*(each or [None] for each in choices))
    ]
    microdata, plan = draft.read()
    own, options, tasks = tabulate(microdata, plan), {}, []
    for variant, editor in [(variant, Editor(plan, own, variant)) for variant in variants]:
        try:
            release = tabulate(microdata, editor.plan())
        except InputError as error:
            options[variant] = _undecided(variant, reason=str(error))
        else:  # a variant may no longer show what is doubtful about the release
            cautions = tuple(dict.fromkeys([*own.cautions, *release.cautions]))
            tasks.append(_Trial(replace(release, cautions=cautions), variant, seconds))
    for task, result in zip(tasks, _audit_all(tasks, cluster)):
        options[task.variant] = _undecided(task.variant) if isinstance(result, Crash) else result
    if all(option.reason for option in options.values()):
        raise InputError(f"With {variants[0].label}: {options[variants[0]].reason}")
    return Sweep(own.name, tuple(options[variant] for variant in variants), combinations=own.policy.scope)


def _audit_all(tasks: list[_Trial], cluster: str) -> list[Option | Crash]:
    with Workers(cluster, threads=cores()) as workers:  # the solvers and the compiled loops release the GIL
        stop = workers.stop if workers.client is None else None
        try:
            return workers.each(_audit, [(task, stop) for task in tasks])
        finally:
            workers.stop.set()  # after Ctrl-C, or the threads would wait out their time limits


def check_sweep_folder(out: Path) -> None:
    claims.check_free(out, [SWEEP, REPORT])
    if claims.is_ours(out / BOUNDS):
        raise InputError(out, "this folder holds an audit, whose report would be overwritten.", "Choose another.")


def write_sweep(sweep: Sweep, out: Path) -> None:
    check_sweep_folder(out)
    rows = [asdict(replace(option, drop=option.drop and inert(option.drop), exposed=())) for option in sweep.options]
    text = io.StringIO()
    names = [name for name in rows[0] if name not in _NOT_IN_THE_CSV]
    writer = csv.DictWriter(text, names, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with folders.owned(out):
        folders.write_text(out / SWEEP, text.getvalue())
        folders.write_text(out / REPORT, render("sweep", sweep=sweep))
