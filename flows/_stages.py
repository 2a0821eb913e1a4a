"""The stages that run on a Dask worker. They pass their work on through the release's working folder."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from cellbounds._audit import pipeline
from cellbounds._audit.conflict import explain_conflict
from cellbounds._audit.outcome import conclude
from cellbounds._audit.plan import Plan
from cellbounds._audit.results import stage
from cellbounds._audit.rounds import Effort, resume
from cellbounds._audit.search import Search
from cellbounds._audit.work import Work, fingerprint
from cellbounds._errors import InputError
from cellbounds._model.model import build_model
from cellbounds._release.load import load
from cellbounds._release.records import Release

from ._changes import CHANGES, changes_since
from ._releases import Job


@dataclass(frozen=True)
class Prepared:
    release: Release
    plan: Plan


@dataclass(frozen=True, repr=False)
class Refusal:
    """Bad input. Its message may quote the data, so it travels as a result and never as an exception."""

    message: str


def refusing(stage_: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return stage_(*arguments)
    except InputError as error:
        return Refusal(str(error))


def prepare(job: Job) -> str:
    """Reads and presolves the release, unless an earlier night did, and returns the key of its work."""
    if Work(job.out, key := job.fingerprint()).has("prepared"):
        return key
    release = load(job.file)
    work = Work(job.out, key := fingerprint(job.file, release.inputs, job.settings))
    plan = pipeline.prepare(release, job.settings)[1]
    work.begin()
    work.save("prepared", Prepared(release, plan))
    return key


def refuse(job: Job, key: str) -> None:
    raise explain_conflict(build_model(Work(job.out, key).load("prepared", Prepared).release, job.settings))


def judge(job: Job, key: str, effort: Effort, seconds: dict[str, float], dated: datetime) -> None:
    """Gathers the batches' bounds, and writes the result beside the last one."""
    work = Work(job.out, key)
    prepared = work.load("prepared", Prepared)
    search = Search(prepared.plan.agenda)
    resume(search, work)
    outcome = conclude(build_model(prepared.release, job.settings), prepared.plan, search, effort)
    outcome.seconds = seconds
    (stage(outcome, job.out, dated) / CHANGES).write_text(json.dumps(changes_since(job.out, outcome)), encoding="utf-8")
