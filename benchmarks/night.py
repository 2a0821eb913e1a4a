"""What the flow adds on a night of 50 mixed releases.    python benchmarks/night.py

The baseline audits, stores and verifies the same releases in a bare pool of processes, one for each core, longest
first. Start-up is left out on both sides.
"""

import json
import multiprocessing
import os
import tempfile
from pathlib import Path

import synthetic
from measure import command, heading, row, timed

import cellbounds
from cellbounds._methods.warm_up import compile_all


def releases(root: Path) -> list[Path]:
    found = []
    for seed in range(10):
        found += [
            synthetic.all_margins(root / f"a-margins-{seed}", (4, 3, 3, 3, 2, 2), 2, seed),
            synthetic.Suppressed([(7, 7), (5, 6), (1, 10)], 5000, seed).release(
                root / f"b-rounded-{seed}", "round = 1"
            ),
            synthetic.survey(root / f"c-survey-{seed}", 14, seed),
            synthetic.conditional(root / f"d-rates-{seed}", 200, 10, 100, seed),
            synthetic.Suppressed([(6, 5), (1, 40)], 250, seed).jj(root / f"e-jj-{seed}/table.jj"),
        ]
    return sorted(found)


def audit_and_verify(release: Path, out: Path) -> None:
    cellbounds.audit(release, out)
    assert cellbounds.verify(out)


if __name__ == "__main__":
    compile_all()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        os.environ["PREFECT_HOME"] = str(root / "prefect")
        jobs = [(release, root / f"bare/{number}") for number, release in enumerate(releases(root / "releases"))]
        with multiprocessing.get_context("spawn").Pool(initializer=compile_all) as pool:
            pool.starmap(audit_and_verify, [(jobs[-1][0], root / f"warm/{number}") for number in range(8)], chunksize=1)
            bare, _ = timed(lambda: pool.starmap(audit_and_verify, jobs, chunksize=1))
        heading("night", "bare pool, s", "flow, s", "added", "whole command, s", "batches solved")
        for night in ("first", "unchanged"):
            run = command("run", root / "releases", "--out", root / "out")
            summary = json.loads((root / "out/summary.json").read_text())
            compared = (
                (bare, summary["seconds"], f"{summary['seconds'] / bare - 1:.1%}") if night == "first" else ("", "", "")
            )
            row(night, *compared, run.seconds, sum(release["batches"] for release in summary["releases"]))
