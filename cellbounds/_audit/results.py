"""Writes an outcome's four files."""

import json
import platform
import shutil
from datetime import UTC, datetime
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from .._model.cautions import count_cautions
from .._report.page import audit_page
from .._report.table import columns_of, write_csv
from .._store import folders
from .._store.results import BOUNDS, REPORT, STORE, SUMMARY, write_store
from .._version import VERSION
from .outcome import Outcome
from .work import fingerprint

SUMMARY_FORMAT = 1


def summarise(outcome: Outcome) -> dict[str, Any]:
    """Counts, hashes, versions and timings: no label and no cell value."""
    release, settings, effort = outcome.model.release, outcome.model.settings, outcome.effort
    summary = {
        "format_version": SUMMARY_FORMAT,
        "name": release.name,
        "audited": datetime.now(UTC).isoformat(timespec="seconds"),
        "cells": len(outcome.verdict),
        "verdict": outcome.overall,
        "verdicts": outcome.counts,
        "cautions": count_cautions(outcome.cautions),
        "sharp": int(outcome.sharp.sum()),
        "bounds_without_certificate": outcome.exhausted,
        "pinned_secondary_suppressions": len(outcome.idle_suppressions),
        "search": vars(effort),
        "settings": vars(settings),
        "inputs": release.inputs,
        "fingerprint": fingerprint(release.file, release.inputs, settings),
        "versions": {"cellbounds": VERSION, "python": platform.python_version()}
        | {name: metadata.version(name) for name in ("numpy", "scipy", "ortools", "numba", "zarr")},
        "seconds": outcome.seconds,
    }
    if outcome.as_exact is not None:
        summary["verdicts_changed_by_rounding"] = int((outcome.as_exact.verdict != outcome.verdict).sum())
    return dict(json.loads(json.dumps(summary)))


def stage(outcome: Outcome, folder: Path, dated: datetime | None = None) -> Path:
    """Writes the result beside the last one, which stays whole until `folders.commit`."""
    folders.discard(folder)
    staging, summary = folders.staging(folder), summarise(outcome)
    if dated is not None:
        summary["audited"] = dated.isoformat(timespec="seconds")
    try:
        staging.mkdir(mode=0o700)
        write_csv(staging / BOUNDS, outcome)
        (staging / REPORT).write_text(audit_page(outcome, summary), encoding="utf-8")
        write_store(
            staging / STORE, outcome.model, outcome.evidence, partial(columns_of, outcome), report=staging / REPORT
        )
        (staging / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    return staging
