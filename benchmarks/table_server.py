"""Twenty requests in a row, against deciding each afresh.    python benchmarks/table_server.py COUNTS.csv

COUNTS.csv has a column `count`. All 1-way tables are out at first, and 2-way and 3-way tables are asked for in a
seeded order. Afresh is measured thrice: as a plain audit, as one of the sensitive cells only, and as the same
request without its cache.
"""

import itertools
import json
import random
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import heading, row, timed

import cellbounds
from cellbounds._methods.warm_up import compile_all

if __name__ == "__main__":
    data = Path(sys.argv[1]).resolve()
    names = [name for name in data.read_text().splitlines()[0].split(",") if name != "count"]
    asked = random.Random(0).sample([*itertools.combinations(names, 2), *itertools.combinations(names, 3)], 20)
    keys = (
        f'[data]\nfile = "{data.as_posix()}"\nvalue = "count"\n[[table]]\nvariables = {json.dumps(names)}\norder = 1\n'
    )
    seconds, accepted = (
        dict.fromkeys(("audit", "audit --cells sensitive", "request without the cache", "request"), 0.0),
        0,
    )
    compile_all()
    with tempfile.TemporaryDirectory() as scratch:
        server, fresh = Path(scratch) / "server.toml", Path(scratch) / "fresh.toml"
        server.write_text(keys)
        for table in asked:
            fresh.write_text(keys)
            without, plain = timed(partial(cellbounds.request, fresh, table=table))
            with_, decision = timed(partial(cellbounds.request, server, table=table, record=True))
            fresh.write_text(more := f"{keys}[[table]]\nvariables = {json.dumps(table)}\n")
            full, result = timed(partial(cellbounds.audit, fresh, cells="sensitive"))
            every, _ = timed(partial(cellbounds.audit, fresh))
            assert decision.answer == plain.answer == {"safe": "yes", "unsafe": "no"}[result.verdict]
            keys, accepted = more if decision else keys, accepted + bool(decision)
            for name, took in zip(seconds, (every, full, without, with_)):
                seconds[name] += took
    heading(f"20 tables, {accepted} accepted", "seconds", "times the requests'")
    for name, took in seconds.items():
        row(name, took, took / seconds["request"])
