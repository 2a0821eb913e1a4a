"""The whole command against pytauargus on one JJ file.    pip install '.[benchmark]'; python benchmarks/peer.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, compile_first, heading, row, timed
from pytauargus._tauargus import audit_jj
from synthetic import Suppressed

if __name__ == "__main__":
    compile_first()
    with tempfile.TemporaryDirectory() as scratch:
        table, out = Suppressed([(6, 5), (4, 6), (1, 10)], hidden=3000), Path(scratch) / "out"
        file = table.jj(Path(scratch) / "table.jj")
        ours = command("audit", file, "--out", out)
        theirs, cells = timed(lambda: audit_jj(str(file)))
        rows = pd.read_csv(out / "bounds.csv")
    np.testing.assert_allclose(rows[["cell", "lower", "upper"]], pd.DataFrame(cells)[["cell", "min", "max"]], atol=1e-4)
    heading("cells", "hidden", "pytauargus, s", "cellbounds, s", "ratio")
    row(table.values.size, len(rows), theirs, ours.seconds, theirs / ours.seconds)
