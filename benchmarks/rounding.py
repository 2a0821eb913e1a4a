"""How many suppressions rounding saves, on the releases of protect.py.    python benchmarks/rounding.py [FOLDER...]"""

import tempfile
from pathlib import Path

from measure import heading, row
from protect import chosen_releases, ours

from cellbounds._methods.warm_up import compile_all

BASES = (10, 100, 1000)

if __name__ == "__main__":
    compile_all()
    with tempfile.TemporaryDirectory() as folder:
        heading("table", "rounded to", "primaries", "secondaries", "saved", "loss", "s", "search")
        for name, keys in chosen_releases(Path(folder)).items():
            runs = {base: ours(keys, Path(folder), base=base) for base in (None, *BASES)}
            for base, (seconds, found) in runs.items():
                saved = f"{1 - found['secondaries'] / runs[None][1]['secondaries']:.0%}"
                counts = found["primaries"], found["secondaries"]
                row(name, base or "", *counts, saved, found["loss"], seconds, found["search"])
