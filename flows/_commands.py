"""Starts the flow for `cellbounds run` and `cellbounds schedule`, with a Prefect server if the site has none."""

import asyncio
import hashlib
import logging
import os
import signal
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import httpx
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from cellbounds._night import InputError, Night, RunError

from ._server import Server, prefect_server
from .nightly import nightly

_POLL = 1.0  # seconds


def run(night: Night) -> dict[str, Any]:
    """Returns what the night's summary.json holds."""
    _quieten()
    with prefect_server() as server:
        try:
            state = nightly(**asdict(night), return_state=True)
        except httpx.TransportError:
            raise server.failure() from None
    result = getattr(state.data, "result", state.data)
    if isinstance(result, BaseException):
        raise result
    return dict(result)


def _quieten() -> None:
    """Prefect's server keeps the stages' logs; the terminal gets the summary, and no traceback."""
    for handler in (*logging.getLogger().handlers, *logging.getLogger("prefect").handlers):
        if isinstance(handler, logging.StreamHandler):
            handler.setLevel(logging.CRITICAL)


def schedule(night: Night, *, cron: str, timezone: str, port: int, serving: Callable[[str, Path | None], None]) -> None:
    """Serves the flow until it is stopped. Once the server is up, `serving` gets its address and password's file."""
    try:
        when = Cron(cron, timezone=timezone)
    except ValueError:
        mend = 'Give minute, hour, day, month and weekday: "0 2 * * *" is 02:00 each night.'
        raise InputError(f"--cron {cron!r}", "this is no cron schedule.", mend) from None
    # One deployment for each output folder, so that a restart updates it.
    name = f"{Path(night.folder).name}-{hashlib.sha256(night.out.encode()).hexdigest()[:6]}"
    try:
        with prefect_server(port) as server:
            # The schedule is not paused on leaving, so that a night that is missed is made up for at the next start.
            runner = Runner(name=name, limit=1, pause_on_shutdown=False)
            runner.add_flow(
                nightly, name=name, schedule=when, parameters=asdict(night), entrypoint_type=EntrypointType.MODULE_PATH
            )
            serving(server.url, server.password_file)
            _serve(runner, server)
    except Exception as error:
        night.show_failure(error)
        raise


def _serve(runner: Runner, server: Server) -> None:
    """Returns if it is stopped, and raises RunError if its server fails."""
    left, failed = threading.Event(), threading.Event()

    def watch() -> None:
        while not left.wait(_POLL):
            if server.has_ended and not runner.stopping:
                failed.set()
                os.kill(os.getpid(), signal.SIGTERM)  # the runner's own way to stop, along with the night in hand
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        asyncio.run(runner.start())
    except (KeyboardInterrupt, SystemExit):
        pass
    except Exception:  # the runner gives up on a server that has not answered for some minutes
        if not runner.stopping:
            failed.set()
    finally:
        left.set()
    if failed.is_set():
        raise RunError(f"{server.failure()} No night is run until `cellbounds schedule` is started again.")
