"""Audits a few releases at a time, so that one's search fills the workers while another is read."""

import contextvars
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from .._workers.pool import THREAD, Workers
from .audit import ReleaseAudit, RunStage
from .index import INTERRUPTED, Entry

_MOST_AT_ONCE = 8  # more would eat into each other's time limits
_GRACE = 10.0  # seconds to store what is known after a stop. SLURM kills 30 s after its SIGTERM
_POLL = 0.05


def audit_side_by_side(audits: list[ReleaseAudit], workers: Workers, run_stage: RunStage) -> list[Entry]:
    """After a stop, an audit that does not end within seconds is left behind: its journal has its findings."""
    at_once, waiting = min(workers.count + 1, _MOST_AT_ONCE), deque(audits)
    entries: dict[str, Entry] = {}

    def work() -> None:
        for audit in _taken_from(waiting):
            entries[audit.name] = audit.run(run_stage)
            workers.users = min(at_once, len(audits) - len(entries) or 1)

    workers.users = min(at_once, len(audits))
    # Each thread gets the caller's context, in which the flow's run is known.
    threads = [
        threading.Thread(target=contextvars.copy_context().run, args=[work], name=THREAD, daemon=True)
        for _ in range(at_once)
    ]
    for thread in threads:
        thread.start()
    deadline = math.inf
    while any(thread.is_alive() for thread in threads) and time.monotonic() < deadline:
        time.sleep(_POLL)
        if workers.stop.is_set():
            deadline = min(deadline, time.monotonic() + _GRACE)
    return [entries.get(audit.name) or Entry(audit.name, audit.job.out, "failed", INTERRUPTED) for audit in audits]


def _taken_from(waiting: deque[ReleaseAudit]) -> Iterator[ReleaseAudit]:
    with suppress(IndexError):  # another thread may take the last one at any moment
        while True:
            yield waiting.popleft()
