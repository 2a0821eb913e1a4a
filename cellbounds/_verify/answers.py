"""Checks that bounds.csv, bounds.zarr, summary.json and report.html say what the evidence shows."""

import csv
import itertools
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._model.cautions import count_cautions, standing_cautions
from .._model.evidence import EXHAUSTED
from .._model.model import Model
from .._model.verdicts import Verdict
from .._read.files.text import content_hash
from .._release.records import Shown
from .._store.columns import ANSWERS, headings, inert
from .._store.names import BOUNDS, REPORT, STORE, SUMMARY
from .._store.release_fields import settings_fields
from .._store.results import Stored, read_columns
from .verdicts import Answers

_LINES = 2048


def answer_faults(folder: Path, stored: Stored, answers: Answers) -> list[str]:
    wrong = [*_table_faults(folder, stored.model, answers), *_summary_faults(folder, stored, answers)]
    faults = [f"{what} does not follow from the evidence" for what in dict.fromkeys(wrong)]
    if stored.report_hash is not None and not _is_own_report(folder / REPORT, stored.report_hash, answers):
        faults.append(f"{REPORT} is not the report of this audit")
    return faults


def _expected_columns(model: Model, answers: Answers) -> dict[str, Array]:
    listing, outer, attained = model.listing, answers.outer, answers.attained
    numbers = zip(("value", "lower", "upper", "lower_attained", "upper_attained"), (listing.value, *outer, *attained))
    return (
        {"shown": np.array([shown.name.lower() for shown in Shown], dtype=object)[listing.shown]}
        | {name: units / model.release.scale for name, units in numbers}
        | {"sharp": (outer == attained).all(axis=0), "verdict": answers.verdicts}
    )


def _heading(model: Model) -> list[str]:
    names = [*headings(model.release), *ANSWERS]
    if model.settings.values:
        names.append("values")
    if model.settings.compare_exact:
        names += ["exact_lower", "exact_upper", "exact_verdict"]
    return names


def _same(found: Array | None, expected: Array) -> bool:
    return found is not None and bool(np.array_equal(found, expected, equal_nan=expected.dtype == float))


def _says(texts: list[str], expected: Array) -> bool:
    if expected.dtype == float:
        return _same(np.array([float(text or "nan") for text in texts]), expected)
    written = {
        value: inert(value) if expected.dtype == object else str(value).lower() for value in set(expected.tolist())
    }
    return texts == [written[value] for value in expected.tolist()]


def _table_faults(folder: Path, model: Model, answers: Answers) -> list[str]:
    """What is wrong in bounds.zarr and bounds.csv. Columns that the evidence does not give must be the same in both."""
    columns, names, keys = _expected_columns(model, answers), _heading(model), model.listing.keys
    faults, count = [], 0
    with (folder / BOUNDS).open(encoding="utf-8", newline="") as stream:
        lines = csv.reader(stream)
        if next(lines, []) != [inert(name) for name in names]:
            return [f"the heading of {BOUNDS}"]
        for rows, stored in read_columns(folder):
            if set(stored) != set(names):
                return [f"the set of arrays in {STORE}"]
            labels = (model.release.lattice.labels(keys[rows], axis) for axis in model.release.lattice.axes)
            expected = dict(zip(names, labels)) | {name: column[rows] for name, column in columns.items()}
            faults += [f"the array {name!r} of {STORE}" for name in expected if not _same(stored[name], expected[name])]
            expected = stored | expected
            for start in range(0, len(keys[rows]), _LINES):
                chunk = list(itertools.islice(lines, min(_LINES, len(keys[rows]) - start)))
                count += len(chunk)
                if any(len(line) != len(names) for line in chunk):
                    return [*faults, f"the number of fields in a row of {BOUNDS}"]
                faults += [
                    f"the column {name!r} of {BOUNDS}"
                    for name, texts in zip(names, zip(*chunk))
                    if not _says(list(texts), expected[name][start : start + _LINES])
                ]
        if count != len(keys) or next(lines, None):
            faults.append(f"the number of rows of {BOUNDS}")
    return faults


def _summary_faults(folder: Path, stored: Stored, answers: Answers) -> list[str]:
    """The entries of summary.json that the evidence does not bear out."""
    model, outer = stored.model, answers.outer
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"), object_pairs_hook=_without_twins)
    counts = Counter(answers.verdicts.tolist())
    pinned_secondary = (model.listing.shown == Shown.HIDDEN) & (outer[LOWER] == outer[UPPER])
    expected: dict[str, Any] = {
        "name": model.release.name,
        "cells": len(answers.verdicts),
        "verdicts": {verdict.word: counts[verdict.word] for verdict in Verdict},
        "sharp": (outer == answers.attained).all(axis=0).sum(),
        "bounds_without_certificate": (stored.evidence.brackets.proof == EXHAUSTED).sum(),
        "pinned_secondary_suppressions": (pinned_secondary & (answers.verdicts == "exempt")).sum(),
        "inputs": model.release.inputs,
    }
    if stored.rule > 1:
        expected["verdict"] = answers.overall
        expected["cautions"] = count_cautions(standing_cautions(model.release, model.listing, outer, answers.judged))
    if model.settings.compare_exact:
        changed = (columns["exact_verdict"] != columns["verdict"] for _, columns in read_columns(folder))
        expected["verdicts_changed_by_rounding"] = sum(map(np.count_nonzero, changed))
    wrong = [name for name, value in expected.items() if summary.get(name) != value]
    if not summary.get("settings", {}).items() <= settings_fields(model.settings).items():
        wrong.append("settings")
    return [f"`{name}` in {SUMMARY}" for name in wrong]


def _without_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers differ on which of two values of one key holds, so neither does."""
    counts = Counter(name for name, _ in pairs)
    return {name: value for name, value in pairs if counts[name] == 1}


def _is_own_report(report: Path, digest: str, answers: Answers) -> bool:
    if not report.is_file() or content_hash(report) != digest:
        return False
    headlines = re.findall(r"<h1[^>]*>(Safe|Not safe|Undecided)", report.read_text(encoding="utf-8"))
    return headlines == [{"safe": "Safe", "unsafe": "Not safe", "undecided": "Undecided"}[answers.overall]]
