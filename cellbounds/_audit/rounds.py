"""Keeps the workers supplied with batches until the search is done, the time is up, or the user presses Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from .._arrays import Array
from .._errors import NoTableError
from .._methods.batches import Batch
from .._methods.solver import Solver, compiled_kinds
from .._methods.warm_up import warm_up
from .search import Search
from .work import Work, solve_stored
from .workers import Crash, Workers, outcome_of

Progress = Callable[[int, int], None]

_GRACE = 1.0  # for batches to report back once the time is up
_WORTH_A_CLUSTER = 3.0, 10.0  # seconds spent, and seconds that seem to be left


class Ending(StrEnum):
    FINISHED = "finished"
    TIME_LIMIT = "time-limit"
    INTERRUPTED = "interrupted"
    CRASHED = "crashed"  # some tasks kept failing
    STUCK = "stuck"  # every method was tried on the bounds that are open

    @property
    def final(self) -> bool:
        """Whether another run could add nothing."""
        return self in (Ending.FINISHED, Ending.STUCK)


@dataclass
class Effort:
    """How a search went. It holds no cell value, and goes into summary.json."""

    ending: Ending = Ending.FINISHED
    workers: int = 1
    batches: int = 0
    batches_resumed: int = 0
    task_seconds: list[float] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Ctrl-C only raises a flag, so that it can't strike in the middle of an update."""
    pressed = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield pressed
        return
    handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, handler)


def resume(search: Search, work: Work) -> int:
    for findings in work.replay():
        search.absorb(findings)
        search.batches += 1
    return search.batches


def run_rounds(
    search: Search,
    workers: Workers,
    work: Work | None,
    seconds: float,
    progress: Progress | None = None,
    stop: threading.Event | None = None,
) -> Effort:
    """`work` may be None only for workers that stay in this process."""
    total, effort = search.left, Effort(batches_resumed=resume(search, work) if work else 0)
    solver, running = Solver(search.problem), dict["Future[Any]", Array]()
    begun, at_first, count, counted = time.monotonic(), search.left, workers.count, time.monotonic()
    with interruptible() if stop is None else nullcontext(stop) as pressed:
        if search.agenda.attempts and seconds > 0 and (search.left or not search.started.all()):
            _load_compiled(search, workers, begun + seconds, pressed)
        ready = time.monotonic()
        while True:
            now = time.monotonic()
            left = begun + seconds - now
            if now > counted + 5:  # queued jobs join a cluster as they start
                count, counted = workers.count, now
            if workers.can_grow and _is_long(now - ready, left, at_first, search.left):
                workers.grow()
                count = workers.count
                continue
            effort.workers = max(effort.workers, count)
            # One batch waits in Dask's queue, so that no worker idles while the driver takes in its findings.
            share, spare = workers.share(count), workers.client is not None and workers.users == 1
            while left > 0 and not pressed.is_set() and len(running) < share + spare:
                if (next_ := search.next_batch(share, left)) is None:
                    break
                running[_submit(next_[0], solver, workers, work)] = next_[1]
            if not running or pressed.is_set() or left < -_GRACE:
                break
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                _take(search, work, effort, running.pop(future), outcome_of(future))
            if progress:
                progress(total - search.left, total)
        for future in running:
            future.cancel()
        if running or search.next_batch(1, 0) is not None:
            effort.ending = Ending.INTERRUPTED if pressed.is_set() else Ending.TIME_LIMIT
        elif search.crashed:
            effort.ending = Ending.CRASHED
        elif search.agenda.attempts and not search.verdicts_only and (search.left or not search.started.all()):
            effort.ending = Ending.STUCK
    return effort


def _submit(batch: Batch, solver: Solver, workers: Workers, work: Work | None) -> "Future[Any]":
    if workers.client is None or work is None:
        return workers.submit(solver.solve, batch)
    return workers.submit(solve_stored, str(work.save("problem", solver.problem)), batch)


def _load_compiled(search: Search, workers: Workers, deadline: float, pressed: threading.Event) -> None:
    """So that compiling is not taken for long work. Each loop is cached when done, even if the run is cut short."""
    if workers.can_grow and (kinds := compiled_kinds(search.problem)):
        future = workers.submit(warm_up, kinds, search.problem.whole, search.agenda.started)
        while wait([future], timeout=0.25).not_done and time.monotonic() < deadline and not pressed.is_set():
            pass


def _is_long(spent: float, seconds_left: float, at_first: int, still_open: int) -> bool:
    expected = spent * still_open / max(at_first - still_open, 1)
    return spent > _WORTH_A_CLUSTER[0] and min(expected, seconds_left) > _WORTH_A_CLUSTER[1]


def _take(search: Search, work: Work | None, effort: Effort, jobs: Array, findings: Any) -> None:
    search.release(jobs, crashed=isinstance(findings, Crash))
    if isinstance(findings, Crash):
        effort.crashes += [findings.where] * (findings.where not in effort.crashes)
        return
    if findings.contradiction:
        raise NoTableError
    search.absorb(findings)
    effort.batches += 1
    effort.task_seconds.append(round(findings.seconds, 3))
    if work:
        work.record(findings)
