"""The table server of Dobra and Fienberg's introduction: may one more table be published?"""

import time
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._arrays import Array, locate
from .._audit.command import check_time_limit
from .._audit.outcome import Outcome, conclude
from .._audit.pipeline import prepare, search_with
from .._audit.plan import make_plan
from .._audit.search import Search
from .._audit.work import fingerprint
from .._audit.workers import Workers
from .._errors import InputError
from .._methods.reuse import fitting_witnesses
from .._model.model import Model, build_model
from .._model.settings import Cells, Settings
from .._model.verdicts import Verdict
from .._release.ledger import ledger_path, ledger_text, read_ledger
from .._release.load import Draft, locate_release, open_draft
from .._release.text import Files, content_hash
from .._store import folders
from .witness_bank import Bank, bank_path, banked, read_bank, recalled, write_bank

_SETTINGS = Settings(cells=Cells.SENSITIVE)


@dataclass(frozen=True)
class Exposure:
    """A cell that stands in a request's way, with its proved bounds before and after."""

    cell: dict[str, str]
    verdict: str
    before: tuple[float, float] | None  # None for a cell that only the new table brings in
    after: tuple[float, float]


@dataclass(frozen=True)
class Decision:
    """The answer to a request. True only for yes."""

    answer: Literal["yes", "no", "undecided"]
    cells: tuple[Exposure, ...]
    recorded: bool = False
    witnesses_reused: int = 0
    cautions: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.answer == "yes"


@dataclass(frozen=True)
class Request:
    entry: dict[str, Any]  # the keys of one `table` or `conditional`
    strict: bool
    cluster: str
    seconds: float


def decide(release: Path | Draft, request: Request, *, record: bool) -> Decision:
    check_time_limit(request.seconds)
    if isinstance(release, Draft):
        if record:
            raise InputError(
                "record", "a ledger stands beside a release file, and this release is in memory.", "Save it."
            )
        return _answer(release, request, bank=None)[0]
    path = locate_release(release)
    open_draft(path)  # so that bad input leaves not even a lock behind
    # The lock is held from reading the ledger to writing it, so no table is accepted against a stale one.
    with folders.locked(path.with_suffix(".ledger.lock")) if record else nullcontext():
        draft, ledger = open_draft(path), ledger_path(path)
        bank = read_bank(bank_path(path))
        decision, outcome = _answer(draft, request, bank)
        if not (record and decision):
            return decision
        entries = read_ledger(Files(path.parent), ledger)
        if not any(request.entry.items() <= earlier.items() for earlier in entries):
            entries.append({"accepted": datetime.now(UTC).isoformat(timespec="seconds"), **request.entry})
            folders.write_text(ledger, ledger_text(entries), mode=path.stat().st_mode & 0o666 | 0o200)
        inputs = outcome.model.release.inputs | {str(ledger.resolve()): content_hash(ledger)}
        with suppress(OSError, InputError):
            write_bank(bank_path(path), banked(outcome, _state(inputs), bank))
        return replace(decision, recorded=True)


def _state(inputs: dict[str, str]) -> str:
    return fingerprint("/", inputs, _SETTINGS)


def _answer(draft: Draft, request: Request, bank: Bank | None) -> tuple[Decision, Outcome]:
    entry, cluster, seconds = request.entry, request.cluster, request.seconds
    if draft.spec.data is None:
        raise InputError(draft.source, "a new table is tabulated from the data, and there is no [data].", "Add it.")
    model, plan = prepare(draft.adding([entry], "the request").read(), _SETTINGS)
    search, reused, deadline = Search(plan.agenda, verdicts_only=True), 0, time.monotonic() + seconds
    if bank is not None and search.problem.parts is not None and len(search.origin):
        findings, reused = fitting_witnesses(
            search.problem, search.brackets, search.origin, recalled(bank, model, search.problem.parts)
        )
        search.absorb(findings)
    with Workers(cluster) as workers:
        outcome = conclude(model, plan, search, search_with(search, workers, seconds))
        if (outcome.verdict == Verdict.UNDECIDED).any() and not (outcome.verdict == Verdict.UNSAFE).any():
            # A base cell's need may take more than its blocks' own: then only sharp bounds can settle it.
            search.verdicts_only = False
            outcome = conclude(model, plan, search, search_with(search, workers, max(deadline - time.monotonic(), 0)))
        cells = np.concatenate([outcome.cells(Verdict.UNSAFE), outcome.cells(Verdict.UNDECIDED)])
        cautions = tuple(map(str, outcome.cautions))
        if not len(cells):
            answer: Literal["yes", "undecided"] = "undecided" if request.strict and cautions else "yes"
            return Decision(answer, (), witnesses_reused=reused, cautions=cautions), outcome
        keys = outcome.model.listing.keys[cells]
        known = bank if bank and bank.state == _state(model.release.inputs) else None
        moves = _before(draft, keys, known, workers, deadline), _sharpened(model, keys, workers, deadline)
    lattice, verdicts = model.release.lattice, [Verdict(verdict).word for verdict in outcome.verdict[cells]]
    before, after = ([(lower, upper) for lower, upper in (ends / model.release.scale).T.tolist()] for ends in moves)
    exposures = tuple(
        Exposure(lattice.named(cell), verdict, None if np.isnan(old[0]) else old, new)
        for cell, verdict, old, new in zip(lattice.cells(keys), verdicts, before, after)
    )
    decision = Decision(
        "no" if "unsafe" in verdicts else "undecided", exposures, witnesses_reused=reused, cautions=cautions
    )
    return decision, outcome


def _sharpened(model: Model, keys: Array, workers: Workers, deadline: float) -> Array:
    """The bounds of just these cells; NaN for those that the model does not list. Each gets one attempt."""
    order = np.argsort(model.listing.keys, kind="stable")
    found, bounds = locate(model.listing.keys[order], keys), np.full((2, len(keys)), np.nan)
    model = model.reporting(order[found[found >= 0]])
    plan = make_plan(model)
    search = Search(replace(plan.agenda, attempts=1))
    bounds[:, found >= 0] = conclude(
        model, plan, search, search_with(search, workers, max(deadline - time.monotonic(), 0))
    ).outer
    return bounds


def _before(draft: Draft, keys: Array, bank: Bank | None, workers: Workers, deadline: float) -> Array:
    if bank is not None:
        order = np.argsort(bank.cells, kind="stable")
        found = np.append(order, -1)[locate(bank.cells[order], keys)]
        if bank.sharp[found[found >= 0]].all():
            return np.hstack([bank.outer, np.full((2, 1), np.nan)])[:, found]
    return _sharpened(build_model(draft.read(), _SETTINGS), keys, workers, deadline)
