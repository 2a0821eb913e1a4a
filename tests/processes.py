"""Real processes for the tests of failure, and releases that keep them busy."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import numpy as np
import plain
import psutil

SHORT_BATCHES = "import cellbounds._search.queue as queue\nqueue.PAUSE = 0.05\n"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def write_margins(folder, shape, seed=0):
    """All 2-way margins of a lopsided table: some seconds of search for every thousand cells."""
    folder.mkdir(parents=True, exist_ok=True)
    table = (np.random.default_rng(seed).lognormal(2, 1, shape)).astype(int)
    plain.frame(table).to_csv(folder / "d.csv", index=False)
    keys = f'[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = {plain.names(range(len(shape)))}\norder = 2\n'
    (folder / "release.toml").write_text(keys)
    return folder


def until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


@contextmanager
def started(*arguments, environment=(), module="cellbounds", within=(), **options):
    """The command as a process of its own. It and its children are ended afterwards."""
    command = [*within, sys.executable, "-m", module, *map(str, arguments)]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    process = psutil.Popen(command, env=os.environ | dict(environment), start_new_session=True, **output)
    try:
        yield process
    finally:
        with suppress(psutil.Error):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.wait()


def completed(*arguments, **options):
    with started(*arguments, **options) as process:
        said = process.communicate(timeout=280)[0]
        return process.returncode, said


@contextmanager
def scheduler():
    """A Dask scheduler on loopback with no worker yet: its process and its address."""
    port = free_port()
    options = "--host", "127.0.0.1", "--port", port, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    with started(*options, module="distributed.cli.dask_scheduler", stdout=subprocess.DEVNULL) as process:
        until(lambda: any(each.laddr.port == port for each in process.net_connections()))
        yield process, f"tcp://127.0.0.1:{port}"


def worker(address, *options, host="127.0.0.1", **settings):
    options = (
        "--no-nanny",
        "--nthreads",
        1,
        "--host",
        host,
        "--no-dashboard",
        "--dashboard-address",
        f"{host}:0",
        *options,
    )
    return started(address, *options, module="distributed.cli.dask_worker", stdout=subprocess.DEVNULL, **settings)


def scheduler_profile(folder, address, wait_seconds):
    (folder / "profile.toml").write_text(f'kind = "scheduler"\naddress = "{address}"\nwait_seconds = {wait_seconds}\n')
    return folder / "profile.toml"


def dask_workers(process):
    return [
        child for child in process.children(recursive=True) if any("spawn_main" in word for word in child.cmdline())
    ]


def journal(out):
    return sorted(out.glob(".work/*/batch-*.npz"))


def injected(folder, code):
    """An environment in which every Python process runs this code as it starts."""
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder)}
