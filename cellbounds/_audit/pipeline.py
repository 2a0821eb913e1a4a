"""Runs the stages in turn, in this process: for one audit, with or without its output folder."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .._errors import InputError
from .._model.outcome import Outcome
from .._model.settings import TIME_LIMIT, Settings
from .._release.records import Release
from .._search.journal import Journal
from .._search.rounds import Progress
from .._store import claims
from .._store.columns import tests_sums
from .._store.names import RESULT, SUMS, WORK
from .._workers.pool import Workers
from . import doubtful_pairs, stages, values
from .fingerprint import fingerprint


def check_time_limit(seconds: float) -> None:
    if math.isnan(seconds) or seconds < 0:
        raise InputError("--time-limit", "this is no length of time.", "Give it in seconds, from 0 up.")


def run_audit(
    release: Release,
    settings: Settings,
    workers: Workers,
    seconds: float = TIME_LIMIT,
    *,
    journal: Journal | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Prepares, searches and judges. --values and --compare-exact get the time that the search leaves."""
    if settings.values:
        values.check_possible(release, settings)
    begun = time.monotonic()
    prepared = stages.prepare(release, settings)
    queue, prepared_at = prepared.queue(), time.monotonic()
    effort = stages.search(prepared, queue, workers, seconds, journal=journal, progress=progress)
    searched_at = time.monotonic()
    outcome = stages.judge(prepared, queue, effort)
    seconds_left = max(seconds - (searched_at - prepared_at) + effort.warm_up_seconds, 0)
    if workers.stop.is_set():
        seconds_left = 0
    outcome = doubtful_pairs.weighed(outcome, workers, seconds_left)
    if settings.values:
        outcome.values = values.possible_values(outcome, queue.known, seconds_left)
    if settings.compare_exact:
        from .as_exact import audit_as_exact

        outcome.as_exact = audit_as_exact(outcome, workers, seconds_left)
    outcome.seconds = {
        "presolve": round(prepared_at - begun, 3),
        "search": round(searched_at - prepared_at, 3),
        "judge": round(time.monotonic() - searched_at, 3),
    }
    return outcome


def audit_into(
    release: Release,
    settings: Settings,
    out: Path | None,
    *,
    cluster: str,
    seconds: float,
    verify: bool = False,
    progress: Progress | None = None,
    waiting: Callable[[], None] = lambda: None,
) -> Outcome:
    """An audit as the command and the Python function run it. `waiting` is called if another run has `out`."""
    check_time_limit(seconds)
    if verify and out is None:
        raise InputError("--verify", "it checks the result as it is stored, and there is no --out.", "Add it.")
    resumable = bool(release.file)  # unfinished work is found again by the hashes of its files
    with ExitStack() as stack:
        journal = None
        if out is not None:
            stack.enter_context(claims.claimed(out, [*RESULT, WORK, *([SUMS] if tests_sums(release) else [])], waiting))
            journal = Journal(out, fingerprint(release.file, release.inputs, settings))
            if not resumable:
                journal.clear()
        try:
            with Workers(cluster) as workers:
                outcome = run_audit(release, settings, workers, seconds, journal=journal, progress=progress)
                if verify and out is not None:
                    stages.insist_on(stages.verify(stages.write(outcome, out, will_be_verified=True), workers), out)
        except InputError:
            if journal is not None:
                journal.clear()
            raise
        if out is not None and journal is not None:
            if not verify:
                stages.write(outcome, out)
            stages.publish(out)
            if not resumable or outcome.effort.ending.final:
                journal.clear()
        return outcome
