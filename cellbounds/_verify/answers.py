"""Checks that bounds.csv, bounds.zarr and summary.json say what the evidence shows."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np

from .._arrays import Array
from .._model.evidence import Evidence
from .._model.listing import Verdict
from .._model.model import Model
from .._release.records import Shown
from .._store.columns import headings, inert
from .._store.results import BOUNDS, STORE, SUMMARY, read_columns

_LINES = 2048
_EXTRAS = ("method", "values", "exact_lower", "exact_upper", "exact_verdict")


def listed_ends(model: Model, ends: Array) -> Array:
    """The listed cells' lower and upper values from the columns', by the Frechet formula where a cell is no column."""
    reach, listed = model.reach, np.empty((2, len(model.listing.keys)))
    listed[:, reach.columns >= 0] = ends[:, reach.columns[reach.columns >= 0]]
    sums, upper = np.zeros(len(reach.lifted)), np.full(len(reach.lifted), np.inf)
    for columns in reach.blocks:
        sums, upper = sums + ends[0, columns], np.minimum(upper, ends[1, columns])
    lower = np.maximum(sums - reach.separators, 0) * (0 if reach.spread else 1)
    pinned = np.isclose(lower, upper, rtol=0, atol=np.fmin(np.spacing(sums) * len(reach.blocks), 0.5))
    listed[:, reach.lifted] = np.where(pinned, upper, lower), upper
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


def _answers(model: Model, evidence: Evidence) -> dict[str, Array]:
    release, listing = model.release, model.listing
    outer, attained = (listed_ends(model, ends) for ends in (evidence.brackets.outer, evidence.brackets.attained))
    numbers = zip(("value", "lower", "upper", "lower_attained", "upper_attained"), (listing.value, *outer, *attained))
    return (
        {"shown": np.array([shown.name.lower() for shown in Shown], dtype=object)[listing.shown]}
        | {name: units / release.scale for name, units in numbers}
        | {"sharp": (outer == attained).all(axis=0), "verdict": _verdicts(model, outer, attained)}
    )


def _same(found: Array | None, expected: Array) -> bool:
    return found is not None and bool(np.array_equal(found, expected, equal_nan=expected.dtype == float))


def _says(texts: list[str], expected: Array) -> bool:
    if expected.dtype == float:
        return _same(np.array([float(text or "nan") for text in texts]), expected)
    written = {
        value: inert(value) if expected.dtype == object else str(value).lower() for value in set(expected.tolist())
    }
    return texts == [written[value] for value in expected.tolist()]


def answer_faults(folder: Path, model: Model, evidence: Evidence) -> list[str]:
    answers, keys, faults, count = _answers(model, evidence), model.listing.keys, [], 0
    with (folder / BOUNDS).open(encoding="utf-8", newline="") as stream:
        lines = csv.reader(stream)
        heading = next(lines, [])
        for rows, stored in read_columns(folder):
            labels = {
                name: model.release.lattice.labels(keys[rows], axis)
                for axis, name in enumerate(headings(model.release))
            }
            expected = labels | {name: column[rows] for name, column in answers.items()}
            faults += [
                f"the array {name!r} of {STORE}" for name in expected if not _same(stored.get(name), expected[name])
            ]
            expected |= {name: stored[name] for name in _EXTRAS if name in stored}
            for start in range(0, len(keys[rows]), _LINES):
                chunk = list(itertools.islice(lines, min(_LINES, len(keys[rows]) - start)))
                texts, count = dict(zip(heading, map(list, zip(*chunk)))), count + len(chunk)
                wrong = [
                    name
                    for name in expected
                    if not _says(texts.get(inert(name), []), expected[name][start : start + _LINES])
                ]
                faults += [f"the column {name!r} of {BOUNDS}" for name in wrong]
        if count != len(keys) or next(lines, None):
            faults.append(f"the number of rows of {BOUNDS}")
    counts = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["verdicts"]
    if counts != {verdict.word: np.count_nonzero(answers["verdict"] == verdict.word) for verdict in Verdict}:
        faults.append(f"the count of verdicts in {SUMMARY}")
    return [f"{what} does not follow from the evidence" for what in dict.fromkeys(faults)]
