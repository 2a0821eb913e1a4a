"""One release's way through the night: a Prefect task for each stage, and Dask tasks for the work within it.

Prefect stores logs and exceptions in clear, so all that is raised here is worded without data.
"""

import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from cellbounds._audit.rounds import Effort, run_rounds
from cellbounds._audit.search import Search
from cellbounds._audit.verification import verify_folder
from cellbounds._audit.work import Work
from cellbounds._audit.workers import Crash, Workers, guarded
from cellbounds._errors import NoTableError
from cellbounds._store import folders
from cellbounds._store.results import SUMMARY

from . import _stages
from ._index import ERROR, Entry
from ._releases import Job, read_json, seal
from ._stages import Prepared, Refusal

BAD_INPUT = "bad input"


class StageError(Exception):
    """A stage failed in a way that another try may mend."""


class FinalError(Exception):
    """A stage failed for good."""


class Audit:
    """What the stages of one release share. It is no dataclass, so Prefect passes it on without looking inside."""

    def __init__(
        self, job: Job, workers: Workers, seconds: float, keep: int, dated: datetime, stop: threading.Event
    ) -> None:
        self.job, self.workers, self.limit, self.keep, self.dated, self.stop = job, workers, seconds, keep, dated, stop
        self.name, self.key, self.effort, self.message = job.name, "", Effort(), ""
        self.seconds: dict[str, float] = {}

    @property
    def work(self) -> Work:
        return Work(self.job.out, self.key)

    def accepted(self, result: Any) -> Any:
        if isinstance(result, Crash):
            raise StageError(result.where)
        if isinstance(result, Refusal):
            self.message = result.message
            self.work.clear()
            raise FinalError(BAD_INPUT)
        return result

    def on_a_worker(self, stage: Callable[..., Any], *arguments: Any) -> Any:
        return self.accepted(self.workers.each(_stages.refusing, [(stage, self.job, *arguments)])[0])

    def search(self) -> Effort | None:
        """None if no table fits."""
        with suppress(NoTableError):
            search = Search(self.work.load("prepared", Prepared).plan.agenda)
            return run_rounds(search, self.workers, self.work, self.limit, stop=self.stop)
        return None

    def publish(self) -> None:
        staged = folders.staging(self.job.out)
        summary = read_json(staged / SUMMARY) | {"verified": seal(staged), "seconds": self.seconds}
        folders.write_text(staged / SUMMARY, json.dumps(summary, indent=2) + "\n")
        folders.commit(self.job.out, self.keep)
        folders.prune(self.job.out, self.keep)
        (self.job.out / ERROR).unlink(missing_ok=True)
        if self.effort.ending.final:
            self.work.clear()


def _worth_retrying(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.data, StageError)


def _stage(name: str) -> Callable[[Callable[[Audit], None]], Any]:
    options: dict[str, Any] = {"retries": 2, "retry_delay_seconds": 1, "retry_condition_fn": _worth_retrying}
    return task(
        name=name, task_run_name=f"{name} {{audit.name}}", cache_policy=NO_CACHE, persist_result=False, **options
    )


@_stage("prepare")
def _prepare(audit: Audit) -> None:
    audit.key = audit.on_a_worker(_stages.prepare)


@_stage("search")
def _search(audit: Audit) -> None:
    audit.effort = audit.accepted(guarded(audit.search)) or audit.on_a_worker(_stages.refuse, audit.key)


@_stage("judge")
def _judge(audit: Audit) -> None:
    audit.on_a_worker(_stages.judge, audit.key, audit.effort, audit.seconds, audit.dated)


@_stage("verify")
def _verify(audit: Audit) -> None:
    found = audit.accepted(guarded(verify_folder, folders.staging(audit.job.out), audit.workers))
    if not found:
        audit.message = "\n".join(["The new result did not pass verification:", *found.faults])
        audit.work.clear()
        raise FinalError("verification failed")


def _stages_in_turn(audit: Audit) -> None:
    with folders.owned(audit.job.out):
        try:
            for stage in (_prepare, _search, _judge, _verify):
                begun = time.monotonic()
                stage(audit)
                audit.seconds[stage.name] = round(time.monotonic() - begun, 3)
            audit.publish()
        finally:
            folders.discard(audit.job.out)


def audit_release(audit: Audit) -> Entry:
    """Never raises: one release's failure does not stop the others, and leaves its last good result in place."""
    try:
        if audit.stop.is_set():
            raise FinalError("interrupted")
        _stages_in_turn(audit)
        return Entry(audit.job, "audited")
    except Exception as error:
        cause = str(error) if isinstance(error, StageError | FinalError) else Crash.of(error).where
    message = audit.message or f"The audit failed: {cause}."
    with suppress(OSError, ValueError):  # the disk may be what failed
        folders.make_private(audit.job.out)
        folders.write_text(audit.job.out / ERROR, message + "\n")
    return Entry(audit.job, "failed", cause, message)
