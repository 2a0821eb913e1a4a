"""One large release: the whole command's time and memory, what it settles, and whether `verify` holds.

    python benchmarks/large.py RELEASE [audit options]

The baseline is the same command with no time to search, which leaves start-up, reading, presolve and writing.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from measure import heading, row

from cellbounds._methods.warm_up import compile_all

_LOOK_EVERY = 0.2  # seconds


class Watched(NamedTuple):
    seconds: float
    megabytes: float  # the peak of all its processes together
    largest: float  # the peak of any one of them


def watched(*arguments: object) -> Watched:
    """Raises if the command fails."""
    begun, together, largest = time.perf_counter(), 0, 0
    process = psutil.Popen([sys.executable, "-m", "cellbounds", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [each.memory_info().rss for each in (process, *process.children(recursive=True))]
            together, largest = max(together, sum(sizes)), max(largest, *sizes)
        with suppress(psutil.TimeoutExpired):
            process.wait(_LOOK_EVERY)
    if process.returncode:
        raise SystemExit(f"cellbounds {arguments[0]} ended with {process.returncode}")
    return Watched(time.perf_counter() - begun, together / 2**20, largest / 2**20)


def measure(release: Path, options: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        baseline = watched("audit", release, "--out", Path(scratch) / "unsearched", *options, "--time-limit", 0)
        audit = watched("audit", release, "--out", out, *options)
        summary = json.loads((out / "summary.json").read_text())
        verify = watched("verify", out)
    row(
        release.name,
        summary["cells"],
        summary["verdicts"]["undecided"],
        f"{1000 * summary['sharp'] // summary['cells'] / 10}%",
        audit.seconds,
        audit.seconds / baseline.seconds,
        audit.megabytes,
        audit.largest,
        verify.seconds,
        verify.megabytes,
    )


if __name__ == "__main__":
    compile_all()
    names = "cells", "undecided", "sharp", "seconds", "times the baseline", "MB", "largest, MB", "verify, s", "its MB"
    heading("release", *names)
    measure(Path(sys.argv[1]), sys.argv[2:])
