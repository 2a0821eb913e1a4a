"""Starts the flow for `cellbounds run` and `cellbounds schedule`, with a Prefect server if the site has none."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from cellbounds._night import InputError, Night

from ._server import prefect_server
from .nightly import nightly


def run(night: Night) -> dict[str, Any]:
    """Returns what the night's summary.json holds."""
    _quieten()
    with prefect_server():
        state = nightly(**asdict(night), return_state=True)
    result = getattr(state.data, "result", state.data)
    if isinstance(result, BaseException):
        raise result
    return dict(result)


def _quieten() -> None:
    """Prefect's server keeps the stages' logs; the terminal gets the summary, and no traceback."""
    for handler in (*logging.getLogger().handlers, *logging.getLogger("prefect").handlers):
        if isinstance(handler, logging.StreamHandler):
            handler.setLevel(logging.CRITICAL)


def schedule(night: Night, *, cron: str, timezone: str, port: int, serving: Callable[[str], None]) -> None:
    """Serves the flow until it is stopped. `serving` is given the server's address once that is up."""
    try:
        when = Cron(cron, timezone=timezone)
    except ValueError:
        mend = 'Give minute, hour, day, month and weekday: "0 2 * * *" is 02:00 each night.'
        raise InputError(f"--cron {cron!r}", "this is no cron schedule.", mend) from None
    # One deployment for each output folder, so that a restart updates it.
    name = f"{Path(night.folder).name}-{hashlib.sha256(night.out.encode()).hexdigest()[:6]}"
    with prefect_server(port) as url:
        serving(url)
        nightly.serve(
            name,
            schedule=when,
            parameters=asdict(night),
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
