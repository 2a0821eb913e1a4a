"""Checks that bounds.csv, bounds.zarr and summary.json say what the evidence shows."""

import csv
import itertools
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._model.evidence import Evidence
from .._model.model import Model
from .._release.records import Shown
from .._store.columns import headings, inert
from .._store.results import BOUNDS, SUMMARY, read_columns

_CHUNK = 2**16


def listed_ends(model: Model, ends: Array) -> Array:
    """The listed cells' lower and upper values from the columns', by the Frechet formula where a cell is no column."""
    reach, listed = model.reach, np.empty((2, len(model.listing.keys)))
    listed[:, reach.columns >= 0] = ends[:, reach.columns[reach.columns >= 0]]
    lower, upper = -reach.separators.astype(float), np.full(len(reach.lifted), np.inf)
    for columns in reach.blocks:
        lower, upper = lower + ends[0, columns], np.minimum(upper, ends[1, columns])
    listed[:, reach.lifted] = np.maximum(lower, 0) * (0 if reach.spread else 1), upper
    return listed


def _verdicts(model: Model, outer: Array, attained: Array) -> Array:
    needs = model.listing
    tests = [
        (outer[0] > needs.down_to, attained[0] <= needs.down_to),
        (outer[1] < needs.up_to, attained[1] >= needs.up_to),
        (outer[1] - outer[0] < needs.width, attained[1] - attained[0] >= needs.width),
        (needs.unpinned & (outer[1] == outer[0]), ~needs.unpinned | (attained[1] > attained[0])),
    ]
    verdicts = np.full(len(needs.keys), "undecided", dtype=object)
    verdicts[np.all([met for _, met in tests], axis=0)] = "safe"
    verdicts[np.any([ruled_out for ruled_out, _ in tests], axis=0)] = "unsafe"
    verdicts[~needs.sensitive | (needs.unless_zero & (outer[1] == 0))] = "exempt"
    return verdicts


def _expected(model: Model, evidence: Evidence) -> dict[str, Array]:
    release, listing = model.release, model.listing
    outer, attained = (listed_ends(model, ends) for ends in (evidence.brackets.outer, evidence.brackets.attained))
    numbers = zip(("value", "lower", "upper", "lower_attained", "upper_attained"), (listing.value, *outer, *attained))
    return (
        {heading: release.lattice.labels(listing.keys, axis) for axis, heading in enumerate(headings(release))}
        | {"shown": np.array([shown.name.lower() for shown in Shown], dtype=object)[listing.shown]}
        | {name: units / release.scale for name, units in numbers}
        | {"sharp": (outer == attained).all(axis=0), "verdict": _verdicts(model, outer, attained)}
    )


def _same(found: Array, expected: Array) -> bool:
    return bool(np.array_equal(found, expected, equal_nan=expected.dtype == float))


def _csv_faults(path: Path, expected: dict[str, Array]) -> Iterator[str]:
    with path.open(encoding="utf-8", newline="") as stream:
        rows, count = csv.reader(stream), 0
        heading = next(rows, [])
        while chunk := list(itertools.islice(rows, _CHUNK)):
            columns = dict(zip(heading, zip(*chunk)))
            for name, column in expected.items():
                texts, column = columns.get(inert(name), ()), column[count : count + len(chunk)]
                if column.dtype == float:
                    same = _same(np.array([float(text or "nan") for text in texts]), column)
                else:
                    written = {
                        value: inert(value) if column.dtype == object else str(value).lower()
                        for value in set(column.tolist())
                    }
                    same = list(texts) == [written[value] for value in column.tolist()]
                if not same:
                    yield f"the column {name!r} of {BOUNDS} does not follow from the evidence"
            count += len(chunk)
    if count != len(expected["verdict"]):
        yield f"{BOUNDS} has {count:,} rows, and the audit lists {len(expected['verdict']):,} cells"


def answer_faults(folder: Path, model: Model, evidence: Evidence) -> list[str]:
    expected, stored = _expected(model, evidence), read_columns(folder)
    faults = [
        f"the array {name!r} of bounds.zarr does not follow from the evidence"
        for name, column in expected.items()
        if name not in stored or not _same(stored[name].astype(column.dtype), column)
    ]
    extras = {
        name: stored[name]
        for name in ("method", "values", "exact_lower", "exact_upper", "exact_verdict")
        if name in stored
    }
    extras = {name: column if column.dtype == float else column.astype(object) for name, column in extras.items()}
    faults += dict.fromkeys(_csv_faults(folder / BOUNDS, expected | extras))
    counts = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["verdicts"]
    if counts != {
        word: np.count_nonzero(expected["verdict"] == word) for word in ("unsafe", "undecided", "safe", "exempt")
    }:
        faults.append(f"the counts in {SUMMARY} do not follow from the evidence")
    return faults
