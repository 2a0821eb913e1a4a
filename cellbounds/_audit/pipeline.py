"""One audit from end to end: model, plan, search, verdicts."""

import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._errors import InputError, NoTableError
from .._model.model import Model, build_model, choose_form
from .._model.settings import TIME_LIMIT, Settings
from .._model.verdicts import judge
from .._release.records import Release
from . import values
from .outcome import AsExact, Outcome, conclude
from .plan import Plan, make_plan
from .rounds import Effort, Progress, run_rounds
from .search import Search
from .work import Work
from .workers import IN_PROCESS, Workers


@contextmanager
def explaining(model: Model) -> Iterator[None]:
    """Turns the finding that no table fits into a message that names the numbers."""
    try:
        yield
    except NoTableError:
        from .conflict import explain_conflict

        if model.release.data is not None:
            raise AssertionError("no table was found to fit, though the data does") from None
        raise explain_conflict(model) from None


def prepare(release: Release, settings: Settings) -> tuple[Model, Plan]:
    if settings.values:
        values.check_possible(release, settings)
    model = build_model(release, settings)
    with explaining(model):
        return model, make_plan(model)


def search_with(
    search: Search, workers: Workers, seconds: float, work: Work | None = None, progress: Progress | None = None
) -> Effort:
    """Runs the rounds; without a working folder of the caller's, in a temporary one if workers may need it."""
    with ExitStack() as stack:
        if work is None and workers.cluster != IN_PROCESS:
            # Workers on other machines see the current folder, but not this machine's temporary one.
            shared = None if workers.cluster in ("auto", "local") else Path()
            work = Work(
                Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".cellbounds-", dir=shared))),
                uuid.uuid4().hex,
            )
        if work is not None:
            work.begin()
        return run_rounds(search, workers, work, seconds, progress)


def run_audit(
    release: Release,
    settings: Settings,
    workers: Workers,
    seconds: float = TIME_LIMIT,
    work: Work | None = None,
    progress: Progress | None = None,
) -> Outcome:
    clock = [time.monotonic()]
    model, plan = prepare(release, settings)
    search = Search(plan.agenda)
    clock.append(time.monotonic())
    with explaining(model):
        effort = search_with(search, workers, seconds, work, progress)
    clock.append(time.monotonic())
    outcome, left = conclude(model, plan, search, effort), max(seconds - (clock[2] - clock[1]), 0)
    if settings.values:
        outcome.values = values.possible_values(outcome, search, left)
    if settings.compare_exact:
        outcome.as_exact = _as_exact(outcome, workers, left)
    outcome.seconds = dict(zip(("presolve", "search", "judge"), np.diff([*clock, time.monotonic()]).round(3).tolist()))
    return outcome


def _as_exact(outcome: Outcome, workers: Workers, seconds: float) -> AsExact:
    from .as_exact import candidates

    model = outcome.model.reporting(np.arange(len(outcome.verdict)))
    for release, adjusted in candidates(model, outcome.evidence.origin, seconds):
        with suppress(NoTableError, InputError):
            exact = replace(model, release=release, form=choose_form(release, model.layout, model.settings.method))
            plan = make_plan(exact)
            search = Search(plan.agenda)
            other = conclude(exact, plan, search, search_with(search, workers, seconds))
            return AsExact(other.outer, other.verdict, adjusted)
    unknown = np.full(outcome.outer.shape, np.nan)
    return AsExact(unknown, judge(model.listing, unknown, unknown), adjusted=True)
