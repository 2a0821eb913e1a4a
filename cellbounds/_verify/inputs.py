"""Checks that the stored release is the one in the input files."""

from dataclasses import replace
from pathlib import Path

from .._errors import InputError
from .._release.ledger import ledger_path
from .._release.load import load
from .._release.records import Release
from .._release.text import content_hash
from .._store.packing import same_records
from .._store.results import Stored


def missing_inputs(release: Release) -> int:
    return sum(not Path(path).exists() for path in release.inputs)


def _content(release: Release) -> Release:
    """Without the names that depend on where the audit was started."""
    tables = tuple(replace(table, source="") for table in release.tables)
    conditionals = tuple(replace(each, source="") for each in release.conditionals)
    return replace(release, name="", source="", file="", tables=tables, conditionals=conditionals, inputs={}, notes=())


def input_faults(stored: Stored) -> list[str]:
    release = stored.release
    changed = [
        path for path, digest in release.inputs.items() if Path(path).exists() and content_hash(Path(path)) != digest
    ]
    faults = [f"the input {path} has changed since the audit" for path in changed]
    if faults or not release.file or missing_inputs(release) or not Path(release.file).exists():
        return faults
    ledger = ledger_path(Path(release.file))
    if ledger.exists() and str(ledger.resolve()) not in release.inputs:
        return [f"tables have been recorded in {ledger} since the audit"]
    try:
        same = same_records(_content(load(Path(release.file), stored.settings.integer)), _content(release))
    except InputError:
        same = False
    return ["the stored release is not the one that its files hold"] * (not same)
