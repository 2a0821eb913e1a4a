"""Where tasks run: on a thread of this process, or on Dask. The maths never sees the difference."""

import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self

from .profiles import cores

AUTO, IN_PROCESS, LOCAL = "auto", "none", "local"
_THREAD = "cellbounds-task"


@dataclass(frozen=True)
class Crash:
    """What a failed task sends back. An exception's message may quote data, so only its type and place are kept."""

    where: str

    @classmethod
    def of(cls, error: BaseException) -> "Crash":
        frames = traceback.extract_tb(error.__traceback__)
        place = f" at {os.path.basename(frames[-1].filename)}:{frames[-1].lineno}" if frames else ""
        reason = f" ({os.strerror(error.errno)})" if isinstance(error, OSError) and error.errno else ""
        return cls(f"{type(error).__name__}{reason}{place}")


def guarded(task: Callable[..., Any], *arguments: Any) -> Any:
    """The task's result, or a Crash."""
    try:
        return task(*arguments)
    except Exception as error:
        return Crash.of(error)


def outcome_of(future: "Future[Any]") -> Any:
    """The task's result, or a Crash if it failed or its workers kept dying."""
    return guarded(future.result)


def stragglers() -> bool:
    """Whether a solver that overran its time is still running in this process."""
    return any(thread.name == _THREAD for thread in threading.enumerate())


class Workers:
    """`cluster` is "none", "auto" (none until `grow`), "local", a scheduler's address, or a profile."""

    def __init__(self, cluster: str = IN_PROCESS) -> None:
        self.cluster = cluster
        self.client: Any = None
        self.users = 1  # audits that share the workers now
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self.cluster not in (AUTO, IN_PROCESS):
            self._connect(self.cluster)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _connect(self, cluster: str) -> None:
        from .clusters import connect

        self.client = self._stack.enter_context(connect(cluster))

    @property
    def may_be_other_processes(self) -> bool:
        return self.cluster != IN_PROCESS

    @property
    def are_local(self) -> bool:
        return self.cluster in (AUTO, IN_PROCESS, LOCAL)

    @property
    def can_grow(self) -> bool:
        return self.cluster == AUTO and self.client is None and cores() > 1

    def grow(self) -> None:
        if self.can_grow:
            self._connect(LOCAL)

    @property
    def count(self) -> int:
        return 1 if self.client is None else max(sum(self.client.nthreads().values()), 1)

    def share(self, count: int) -> int:
        """One audit's part of so many workers."""
        return max(count // self.users, 1)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Starts the task. Its future holds its result, or a Crash."""
        if self.client is not None:
            return self.client.get_executor(pure=False).submit(guarded, task, *arguments)
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        # A daemon thread can be left behind, which is how the time limit holds when a solver ignores its own.
        threading.Thread(target=lambda: future.set_result(guarded(task, *arguments)), name=_THREAD, daemon=True).start()
        return future

    def each(self, task: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]:
        """Runs the task once for each tuple of arguments, and gives the results or Crashes in order."""
        if self.client is None:
            return [guarded(task, *each) for each in arguments]
        return [outcome_of(future) for future in [self.submit(task, *each) for each in arguments]]
