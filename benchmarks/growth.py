"""How the whole command's time and memory grow with size.    python benchmarks/growth.py"""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import synthetic
from measure import command, heading, row

from cellbounds._methods.warm_up import compile_all


def series(title: str, releases: Iterable[tuple[str, Path]]) -> None:
    first = None
    for size, release in releases:
        run = command("audit", release, "--out", release / "out", "--cluster", "none")
        summary = json.loads((release / "out/summary.json").read_text())
        assert summary["sharp"] == summary["cells"]
        first = first or run.seconds
        row(title, size, run.seconds, run.seconds / first, run.megabytes)


def microdata(folder: Path, rows: int) -> Path:
    release = synthetic.write_release(
        folder, '[data]\nfile = "d.csv"\nvariables = ["a", "b", "c"]\n[[table]]\nvariables = ["a", "b"]'
    )
    random = np.random.default_rng(0)
    with (release / "d.csv").open("w") as file:
        file.write("id,a,b,c\n")
        for start in range(0, rows, 100_000):
            file.writelines(
                f"{i},{a},{b},{c}\n" for i, (a, b, c) in enumerate(random.integers(0, 10, (100_000, 3)).tolist(), start)
            )
    return release


def two_way(folder: Path, side: int, keys: str) -> tuple[str, Path]:
    return f"{side * side:,} cells", synthetic.Suppressed([(1, side - 1)] * 2, side * side // 10).release(folder, keys)


if __name__ == "__main__":
    compile_all()
    heading("release", "size", "seconds", "times the first", "peak MB")
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        series(
            "1,000 x 100 rounded conditional",
            (
                (f"N = {top * 48_000 / 1e6:,.1f} million", synthetic.conditional(root / f"c{top}", 1000, 100, top))
                for top in (50, 525, 5250)
            ),
        )
        series(
            "sparse survey, three margins",
            ((f"2^{k} cells", synthetic.survey(root / f"s{k}", k)) for k in (16, 18, 20)),
        )
        for title, keys in (("exact", ""), ("rounded", "round = 1")):
            series(
                f"two-way table, {title}, a tenth hidden",
                (two_way(root / f"{title}{side}", side, keys) for side in (100, 178, 317)),
            )
        series("microdata", ((f"{rows:,} rows", microdata(root / f"m{rows}", rows)) for rows in (10**6, 10**7)))
