"""What insiders add to an audit, and how the rules grow with the microdata.    python benchmarks/insiders.py

The baseline is the outsider's audit of the same cells. Each table hides its sensitive cells, and is rounded to 100, so
that most of them pass an outsider.
"""

import json
import tempfile
from pathlib import Path

from firms import SHAPES, write_firms
from measure import command, heading, row

from cellbounds._methods.warm_up import compile_all

TABLE = 'totals = "same"\nhide = "sensitive"\n{}[policy]\np_percent = 10\ninsiders = {}\n'


def audited(folder: Path, keys: str, *options: str) -> tuple[float, float, dict[str, int]]:
    """Its seconds, gigabytes and verdicts."""
    (folder / "release.toml").write_text(keys)
    run = command("audit", folder, "--out", folder / "out", *options)
    return run.seconds, run.megabytes / 1024, json.loads((folder / "out/summary.json").read_text())["verdicts"]


if __name__ == "__main__":
    compile_all()
    with tempfile.TemporaryDirectory() as scratch:
        heading("table", "rounded", "outsider, s", "unsafe", "with insiders, s", "unsafe", "undecided", "ratio")
        for name, (variables, rows) in SHAPES.items():
            folder = Path(scratch) / name
            keys = write_firms(folder, variables, rows=rows, firms=rows * 4 // 5)
            for rounding in ("", "round = 100\n"):
                (alone, _, first), (both, _, second) = (
                    audited(folder, keys + TABLE.format(rounding, insiders)) for insiders in ("false", "true")
                )
                row(
                    name,
                    "yes" if rounding else "no",
                    alone,
                    first["unsafe"],
                    both,
                    second["unsafe"],
                    second["undecided"],
                    both / alone,
                )
        heading("rows", "contributors", "s", "GB")
        for rows in (500_000, 5_000_000):
            folder = Path(scratch) / str(rows)
            keys = write_firms(folder, {"industry": (10, 5, 8), "region": (10, 10)}, rows=rows, firms=rows // 5)
            row(rows, rows // 5, *audited(folder, keys + TABLE.format("", "true"), "--cluster", "none")[:2])
