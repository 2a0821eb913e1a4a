"""Timing, and the tables that the benchmarks print."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from cellbounds._methods.structure import Kind
from cellbounds._methods.warm_up import warm_up


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the command's own process


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begun)
    return sorted(times)[len(times) // 2], result


def command(*arguments: object) -> Run:
    """The whole command, start-up included."""
    begun = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "cellbounds", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Run(time.perf_counter() - begun, usage.ru_maxrss / 1024)


def audit_command(release: Path, *options: object) -> Run:
    with tempfile.TemporaryDirectory() as out:
        return command("audit", release, "--out", out, *options)


def compile_first() -> None:
    warm_up(set(Kind))


def heading(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}", flush=True)


def row(*cells: object) -> None:
    texts = [
        (f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}") if isinstance(cell, int | float) else str(cell)
        for cell in cells
    ]
    print(f"| {' | '.join(texts)} |", flush=True)
