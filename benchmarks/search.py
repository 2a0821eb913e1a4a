"""Search-bound releases: how much is sharp, and what more workers bring.

    python benchmarks/search.py RELEASE [--one-worker] [audit options]

Runs on two local workers; --one-worker also runs on one. The projection replays the measured batches on more.
"""

import heapq
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from measure import command, heading, row

import cellbounds
from cellbounds._methods.warm_up import compile_all

_DISPATCH = 0.01  # seconds that the driver is assumed to spend on a batch, one batch at a time
_SHORTEST = 0.25  # as in the search, a batch is not cut finer than this


def audited(release: Path, workers: int, options: list[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        profile, out = Path(scratch) / "profile.toml", Path(scratch) / "out"
        profile.write_text(f'kind = "local"\nworkers = {workers}')
        run = command("audit", release, "--out", out, "--cluster", profile, *options)
        summary = json.loads((out / "summary.json").read_text())
        assert cellbounds.verify(out)
    cells = summary["sharp"] / summary["cells"]
    counts = summary["verdicts"]["undecided"], summary["bounds_without_certificate"]
    row(
        release.name,
        workers,
        run.seconds,
        summary["seconds"]["search"],
        summary["cells"],
        f"{int(1000 * cells) / 10}%",
        *counts,
    )
    return dict(summary)


def projected(tasks: list[float], workers: int) -> float:
    """Batches shrink as workers grow, and each worker first sets up the part, which the quickest batch stands for."""
    size = max(sum(tasks) / (4 * workers), _SHORTEST)
    pieces = [task / count for task in tasks for count in [int(np.ceil(task / size))] for _ in range(count)]
    free = [min(tasks)] * workers
    for number, piece in enumerate(pieces):
        heapq.heapreplace(free, max(free[0], number * _DISPATCH) + piece)
    return max(free)


if __name__ == "__main__":
    release, options = Path(sys.argv[1]), [option for option in sys.argv[2:] if option != "--one-worker"]
    compile_all()
    heading(
        "release",
        "workers",
        "whole command, s",
        "search, s",
        "cells",
        "sharp",
        "undecided",
        "bounds without certificate",
    )
    two = audited(release, 2, options)
    if "--one-worker" in sys.argv:
        one = audited(release, 1, options)
        print(f"\nTwo workers search {one['seconds']['search'] / two['seconds']['search']:.2f} times as fast as one.")
        heading("projection: workers", "search, s")
        for workers in (2, 56, 1000):
            row(workers, projected(two["search"]["task_seconds"], workers))
