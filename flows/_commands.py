"""What `cellbounds run` and `cellbounds schedule` do."""

import hashlib
import logging
from pathlib import Path
from typing import Any

from cellbounds._audit.command import check_time_limit
from cellbounds._audit.workers import AUTO, IN_PROCESS
from cellbounds._cli.console import STYLES, say, say_cautions, watched
from cellbounds._cli.options import BAD_INPUT, FAILED, exit_code
from cellbounds._errors import InputError
from cellbounds._model.settings import Cells, Method, Settings
from cellbounds._model.verdicts import overall
from cellbounds._report.wording import aligned, headline

from ._index import ERROR, INDEX
from ._releases import find_releases


def parameters(
    folder: Path, out: Path, cells: Cells, method: Method, time_limit: float, cluster: str, keep: int
) -> dict[str, Any]:
    """The flow's parameters, checked now so that a slip is refused before any server starts."""
    from cellbounds._audit.clusters import read_profile

    check_time_limit(time_limit)
    find_releases(folder, out, Settings())
    if out.exists() and not out.is_dir():
        raise InputError(out, "this is a file.", "Name a folder with --out.")
    if cluster not in (AUTO, IN_PROCESS):
        read_profile(cluster)
    cluster = str(Path(cluster).resolve()) if Path(cluster).is_file() else cluster
    paths = {"folder": str(folder.resolve()), "out": str(out.resolve())}
    return paths | {
        "cells": cells.value,
        "method": method.value,
        "time_limit": time_limit,
        "cluster": cluster,
        "keep": keep,
    }


def _quieten() -> None:
    """Prefect's server keeps the stages' logs; the terminal gets the summary, and no traceback."""
    for handler in (*logging.getLogger().handlers, *logging.getLogger("prefect").handlers):
        if isinstance(handler, logging.StreamHandler):
            handler.setLevel(logging.CRITICAL)


def run(given: dict[str, Any], *, gate: bool, strict: bool) -> int:
    from ._server import prefect_server
    from ._tasks import BAD_INPUT as BAD_INPUT_CAUSE
    from .nightly import nightly

    _quieten()
    with prefect_server():
        summary = _result(nightly(**given, return_state=True))
    out, releases = Path(given["out"]), summary["releases"]
    rows = [[each["name"], each["status"], each.get("cause") or headline(each["verdicts"])] for each in releases]
    say("\n".join(aligned(rows)))
    say_cautions(
        f"Caution: {each['name']} may not have been read as it is meant ({', '.join(each['cautions'])}). "
        "Its report says more."
        for each in releases
        if each.get("cautions")
    )
    failed = [each for each in releases if each["status"] == "failed"]
    for each in failed:
        # The message may quote labels, so it is shown to a person but kept out of a log.
        file = out / each["name"] / ERROR
        detail = file.read_text(encoding="utf-8").strip() if watched() and file.exists() else f"see {file}"
        say(f"Error: {each['name']} was not audited: {detail}", error=True)
    verdict = overall(summary["verdicts"])
    say(f"Open {out / INDEX}.", STYLES["unsafe" if failed else verdict])
    if failed:
        return BAD_INPUT if all(each["cause"] == BAD_INPUT_CAUSE for each in failed) else FAILED
    return exit_code(verdict, cautioned=bool(summary["cautions"]), gate=gate, strict=strict)


def _result(state: Any) -> dict[str, Any]:
    result = getattr(state.data, "result", state.data)
    if isinstance(result, BaseException):
        raise result
    return dict(result)


def schedule(given: dict[str, Any], cron: str, timezone: str, port: int) -> None:
    from zoneinfo import available_timezones

    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from cellbounds._errors import suggest

    from ._server import prefect_server
    from .nightly import nightly

    if timezone not in available_timezones():
        raise InputError(
            f"--timezone {timezone}", "there is no such time zone.", suggest(timezone, available_timezones())
        )
    try:
        when = Cron(cron, timezone=timezone)
    except ValueError:
        mend = 'Give minute, hour, day, month and weekday: "0 2 * * *" is 02:00 each night.'
        raise InputError(f"--cron {cron!r}", "this is no cron schedule.", mend) from None
    # One deployment for each output folder, so that a restart updates it.
    name = f"{Path(given['folder']).name}-{hashlib.sha256(given['out'].encode()).hexdigest()[:6]}"
    with prefect_server(port) as url:
        say(f"Prefect is at {url.removesuffix('/api')}.")
        say(f"Auditing {given['folder']} at {cron!r} ({timezone}), until stopped.")
        nightly.serve(
            name,
            schedule=when,
            parameters=given,
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
