"""The table of bounds, as arrays and as bounds.csv."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._model.evidence import Way
from .._model.verdicts import Verdict
from .._release.records import Shown
from .._store.columns import headings, inert

if TYPE_CHECKING:
    from .._audit.outcome import Outcome

_CHUNK = 2**16


def columns_of(outcome: "Outcome", rows: slice = slice(None), written: Callable[[str], str] = str) -> dict[str, Array]:
    release, listing = outcome.model.release, outcome.model.listing

    def words(names: Sequence[str], codes: Array) -> Array:
        return np.array([written(name) for name in names], dtype=object)[codes]

    verdicts, keys = [verdict.word for verdict in Verdict], listing.keys[rows]
    columns = {
        heading: words(variable.labels, release.lattice.nodes(keys, axis))
        for axis, (heading, variable) in enumerate(zip(headings(release), release.variables))
    }
    columns["shown"] = words([shown.name.lower() for shown in Shown], listing.shown[rows])
    numbers = {
        "value": listing.value,
        "lower": outcome.outer[LOWER],
        "upper": outcome.outer[UPPER],
        "lower_attained": outcome.attained[LOWER],
        "upper_attained": outcome.attained[UPPER],
    }
    columns |= {name: units[rows] / release.scale + 0.0 for name, units in numbers.items()}  # + 0.0 turns -0.0 into 0.0
    columns["sharp"] = outcome.sharp[rows]
    columns["verdict"] = words(verdicts, outcome.verdict[rows])
    columns["method"] = words([way.word for way in Way], outcome.way[rows])
    if outcome.values is not None:
        columns["values"] = np.array(outcome.values[rows], dtype=object)
    if (exact := outcome.as_exact) is not None:
        columns["exact_lower"], columns["exact_upper"] = exact.outer[:, rows] / release.scale + 0.0
        columns["exact_verdict"] = words(verdicts, exact.verdict[rows])
    return columns


def field(label: str) -> str:
    label = inert(label)
    # A semicolon is quoted too, since spreadsheets in many countries split on it.
    return '"' + label.replace('"', '""') + '"' if any(mark in label for mark in ',";\r\n') else label


def _texts(column: Array) -> list[str]:
    if column.dtype == object:
        return list(column.tolist())
    values, codes = np.unique(column, return_inverse=True)
    if column.dtype == bool:
        texts = [str(value).lower() for value in values.tolist()]
    else:
        texts = [
            "" if value != value else str(int(value)) if value.is_integer() else repr(value)
            for value in values.tolist()
        ]
    return list(np.array(texts, dtype=object)[codes].tolist())


def write_csv(path: Path, outcome: "Outcome") -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        for start in range(0, max(len(outcome.verdict), 1), _CHUNK):
            columns = columns_of(outcome, slice(start, start + _CHUNK), field)
            lines = [",".join(map(field, columns))] * (start == 0)
            lines += map(",".join, zip(*map(_texts, columns.values())))
            stream.write("\n".join(lines) + "\n")
