"""An audit as the command and the Python function run it, with its output folder."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from .._errors import InputError
from .._model.settings import Settings
from .._release.records import Release
from .._store import folders
from .outcome import Outcome
from .pipeline import run_audit
from .results import stage
from .rounds import Progress
from .work import Work, fingerprint
from .workers import Workers


def check_time_limit(seconds: float) -> None:
    if math.isnan(seconds) or seconds < 0:
        raise InputError("--time-limit", "this is no length of time.", "Give it in seconds, from 0 up.")


def audit_into(
    release: Release,
    settings: Settings,
    out: Path | None,
    cluster: str,
    seconds: float,
    progress: Progress | None = None,
    waiting: Callable[[], None] = lambda: None,
) -> Outcome:
    check_time_limit(seconds)
    resumable = bool(release.file)  # unfinished work is found again by the hashes of its files
    with ExitStack() as stack:
        work = None
        if out is not None:
            stack.enter_context(folders.owned(out, waiting))
            work = Work(out, fingerprint(release.file, release.inputs, settings))
            if not resumable:
                work.clear()
        try:
            with Workers(cluster) as workers:
                outcome = run_audit(release, settings, workers, seconds, work, progress)
        except InputError:
            if work is not None:
                work.clear()
            raise
        if out is not None and work is not None:
            stage(outcome, out)
            folders.commit(out)
            if not resumable or outcome.effort.ending.final:
                work.clear()
        return outcome
