"""One night: reuse what is unchanged, audit the rest side by side on one cluster, and write the morning's page."""

import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from .._audit.pipeline import check_time_limit
from .._errors import InputError
from .._model.settings import Cells, Method, Settings
from .._store import folders
from .._workers.interrupts import interruptible
from .._workers.pool import AUTO, IN_PROCESS, LOCAL, Workers
from .._workers.profiles import read_profile
from .audit import ReleaseAudit, RunStage
from .index import ERROR, Entry, write_index
from .releases import Job, find_releases, reusable

# Releases side by side keep the workers busy between stages; too many would eat into each other's time limits.
_SIDE_BY_SIDE = 8


@dataclass(frozen=True)
class Night:
    """The flow's parameters."""

    folder: str
    out: str
    cells: str
    method: str
    time_limit: float
    cluster: str
    keep: int
    verdicts_only: bool = False

    def check(self) -> None:
        """Refuses a slip before any server or worker starts."""
        self._jobs()
        if Path(self.out).exists() and not Path(self.out).is_dir():
            raise InputError(self.out, "this is a file.", "Name a folder with --out.")
        if self.cluster not in (AUTO, IN_PROCESS):
            read_profile(self.cluster)

    def _jobs(self) -> list[Job]:
        check_time_limit(self.time_limit)
        settings = Settings(Cells(self.cells), Method(self.method), verdicts_only=self.verdicts_only)
        return find_releases(Path(self.folder), Path(self.out), settings)

    def run(self, dated: datetime, run_stage: RunStage, waiting: Callable[[], None]) -> dict[str, Any]:
        """Returns what the night's summary.json holds. `waiting` is called if another run has the output folder."""
        jobs, out = self._jobs(), Path(self.out).resolve()
        with folders.owned(out, waiting):
            entries, seconds = {}, 0.0
            for job in filter(reusable, jobs):
                entries[job.name] = Entry(job, "reused")
                folders.prune(job.out, self.keep)
                (job.out / ERROR).unlink(missing_ok=True)
            if fresh := [job for job in jobs if job.name not in entries]:
                with Workers(LOCAL if self.cluster == AUTO else self.cluster) as workers:
                    begun = time.monotonic()
                    entries |= {entry.job.name: entry for entry in self._audit_all(fresh, workers, dated, run_stage)}
                    seconds = time.monotonic() - begun
            return write_index(out, [entries[job.name] for job in jobs], dated, seconds)

    def _audit_all(self, jobs: list[Job], workers: Workers, dated: datetime, run_stage: RunStage) -> list[Entry]:
        """Runs a few releases side by side, so that one's search fills the workers while another is read."""
        side_by_side, unfinished = min(workers.count + 1, _SIDE_BY_SIDE), {job.name for job in jobs}

        def audit(job: Job) -> Entry:
            workers.users = min(side_by_side, len(unfinished))
            release = ReleaseAudit(job, workers, time_limit=self.time_limit, keep=self.keep, dated=dated, stop=stop)
            entry = release.run(run_stage)
            unfinished.remove(job.name)
            workers.users = min(side_by_side, len(unfinished) or 1)
            return entry

        with interruptible() as stop, ThreadPoolExecutor(side_by_side) as threads:
            # Each thread gets the caller's context, in which the flow's run is known.
            futures = [threads.submit(contextvars.copy_context().run, audit, job) for job in jobs]
            return [future.result() for future in futures]
