"""The flow: every release below a folder, audited and verified on one Dask cluster."""

import contextvars
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.artifacts import create_table_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from cellbounds._audit.command import check_time_limit
from cellbounds._audit.rounds import interruptible
from cellbounds._audit.workers import AUTO, Workers
from cellbounds._model.settings import KEEP, TIME_LIMIT, Cells, Method, Settings
from cellbounds._store import folders

from ._index import ERROR, Entry, write_index
from ._releases import Job, find_releases, reusable
from ._tasks import Audit, audit_release

__all__ = ["nightly"]

# Releases side by side keep the workers busy between stages; too many would eat into each other's time limits.
_SIDE_BY_SIDE = 8


@flow(name="cellbounds", persist_result=False)
def nightly(
    folder: str,
    out: str,
    cells: str = "default",
    method: str = "auto",
    time_limit: float = TIME_LIMIT,
    cluster: str = "local",
    keep: int = KEEP,
) -> Any:
    """Audits every release below `folder` into `out`. The run fails if any release could not be audited."""
    check_time_limit(time_limit)
    logger, root = get_run_logger(), Path(out).resolve()
    jobs = find_releases(Path(folder), root, Settings(Cells(cells), Method(method)))
    # A scheduled run can start some seconds early, and so on the wrong day.
    dated = flow_run.scheduled_start_time.astimezone(UTC)
    with folders.owned(root, lambda: logger.info("Another run is using the output folder; waiting for it to end.")):
        entries, seconds = {}, 0.0
        for job in filter(reusable, jobs):
            entries[job.name] = Entry(job, "reused")
            folders.prune(job.out, keep)
            (job.out / ERROR).unlink(missing_ok=True)
        if fresh := [job for job in jobs if job.name not in entries]:
            with Workers("local" if cluster == AUTO else cluster) as workers:
                begun = time.monotonic()
                entries |= {entry.job.name: entry for entry in _audit_all(fresh, workers, time_limit, keep, dated)}
                seconds = time.monotonic() - begun
        summary = write_index(root, [entries[job.name] for job in jobs], dated, seconds)
    _announce(summary["releases"])
    if failed := sum(entry.status == "failed" for entry in entries.values()):
        return Failed(message=f"{failed} of {len(jobs)} releases could not be audited.", data=summary)
    return Completed(message=f"{len(fresh)} audited, {len(jobs) - len(fresh)} reused.", data=summary)


def _audit_all(jobs: list[Job], workers: Workers, seconds: float, keep: int, dated: datetime) -> list[Entry]:
    side_by_side, waiting = min(workers.count + 1, _SIDE_BY_SIDE), {job.name for job in jobs}

    def audit(job: Job) -> Entry:
        workers.users = min(side_by_side, len(waiting))
        entry = audit_release(Audit(job, workers, seconds, keep, dated, stop))
        waiting.remove(job.name)
        workers.users = min(side_by_side, len(waiting) or 1)
        return entry

    with interruptible() as stop, ThreadPoolExecutor(side_by_side) as threads:
        futures = [threads.submit(contextvars.copy_context().run, audit, job) for job in jobs]
        return [future.result() for future in futures]


def _announce(releases: list[dict[str, Any]]) -> None:
    rows = [{"release": each["name"], "status": each["status"], **each.get("verdicts", {})} for each in releases]
    create_table_artifact(
        rows, key="cellbounds-summary", description="Cells by verdict. The cells are named in index.html."
    )
    for each in releases:
        if unsafe := each.get("verdicts", {}).get("unsafe"):
            emit_event(
                "cellbounds.release.unsafe",
                resource={
                    "prefect.resource.id": f"cellbounds.release.{each['name']}",
                    "prefect.resource.name": each["name"],
                },
                payload={"unsafe": unsafe, "newly_unsafe": each["newly_unsafe"]},
            )
