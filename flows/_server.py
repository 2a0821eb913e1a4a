"""A Prefect server on loopback, for sites that have none."""

import ctypes
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

from cellbounds._night import InputError, locked

_HOST = "127.0.0.1"
_START_SECONDS = 180
_PR_SET_PDEATHSIG = 1
# A temporary server only records the run. These would poll its database, on cores that the search could use.
_IDLE_SERVICES = ("CANCELLATION_CLEANUP", "FOREMAN", "PAUSE_EXPIRATIONS", "REPOSSESSOR", "TRIGGERS")


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, wanted))
        except OSError:
            mend = "Choose another with --port or, if a Prefect server is there, set PREFECT_API_URL."
            raise InputError(f"port {wanted}", "it is in use.", mend) from None
        return int(probe.getsockname()[1])


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _answers(url: str) -> bool:
    try:
        return httpx.get(f"{url}/health", trust_env=False, timeout=5).is_success
    except httpx.HTTPError:
        return False


@contextmanager
def prefect_server(port: int | None = None) -> Iterator[str]:
    """The configured server if there is one. Else a lasting one with its UI on `port`, or a temporary one.

    Prefect's own temporary server never fires a schedule, has no password, and outlives a driver that is killed.
    """
    settings = get_current_settings()
    if settings.api.url:
        _check_reachable(settings.api.url)
        yield settings.api.url
        return
    temporary, port = port is None, _free_port(port or 0)
    url = f"http://{_HOST}:{port}/api"
    password = secrets.token_hex(16) if temporary else os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    environment = os.environ | ({"PREFECT_SERVER_API_AUTH_STRING": password} if password else {})
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", _HOST, "--port", str(port)]
    if temporary:
        command += ["--no-ui", "--no-scheduler", "--no-late-runs"]
        environment |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_SERVICES}
    settings.home.mkdir(parents=True, exist_ok=True, mode=0o700)
    log = settings.home / "cellbounds-server.log"
    for name in ("no_proxy", "NO_PROXY"):  # a site's proxy must not be sent what is meant for loopback
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), _HOST]))
    with log.open("w") as output:
        # Two servers that set up one new database at once would collide.
        with locked(settings.home / "cellbounds-server.lock"):
            server = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )
            deadline = time.monotonic() + _START_SECONDS
            while not (up := _answers(url)) and server.poll() is None and time.monotonic() < deadline:
                time.sleep(0.2)
        try:
            if not up:
                raise OSError(0, "Prefect's server did not start; this file says why", str(log))
            updates: dict[Any, Any] = {PREFECT_API_URL: url} | ({PREFECT_API_AUTH_STRING: password} if password else {})
            with temporary_settings(updates):
                yield url
        finally:
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)
            _stop(server)


def _check_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if client.api_healthcheck() is not None:
            mend = "Start it, or unset PREFECT_API_URL to use a temporary one."
            raise InputError("PREFECT_API_URL", f"the Prefect server at {url} does not answer.", mend)


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    try:
        server.wait(20)
    except subprocess.TimeoutExpired:
        server.kill()
