"""Counts a cluster's workers in the background, so that nothing waits on a scheduler that has stopped answering."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

_EVERY = 0.5  # seconds
_ANSWER_SECONDS = 5


class Watch:
    """`tend` is called after each count, to replace the workers that are gone."""

    def __init__(self, client: Any, *, wait_seconds: int, tend: Callable[[], None]) -> None:
        self.wait_seconds = wait_seconds
        self.threads = 0
        self._client, self._tend = client, tend
        self._waited_too_long = False
        self._absent_since: float | None = None
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        self._count()
        threading.Thread(target=self._keep_counting, name="cellbounds-watch", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    @property
    def has_given_up(self) -> bool:
        """A client closes itself when it can't reach its scheduler again."""
        return self._waited_too_long or self._client.status in ("closing", "closed")

    def _keep_counting(self) -> None:
        while not self._closed.wait(_EVERY) and not self.has_given_up:
            self._count()
            with suppress(Exception):  # if no worker can be started, the wait for one runs out
                self._tend()

    def _count(self) -> None:
        try:
            by_worker = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
        except Exception:  # a connection fails in many ways, and each leaves us without workers
            by_worker = {}
        self.threads, now = sum(by_worker.values()), time.monotonic()
        if self.threads:
            self._absent_since = None
        elif self._absent_since is None:
            self._absent_since = now
        elif now - self._absent_since > self.wait_seconds:
            self._waited_too_long = True
