"""Checks that the stored release is the one in the input files."""

from pathlib import Path

from .._errors import InputError
from .._read.files.text import content_hash
from .._read.ledger import ledger_path
from .._read.load import IN_MEMORY, is_jj, load, open_draft
from .._release.records import Policy, Release
from .._store.release_fields import release_fields
from .._store.results import Stored
from .._store.trees import Tree, same_trees


def missing_inputs(release: Release) -> int:
    return sum(not Path(path).exists() for path in release.inputs)


def changed_inputs(stored: Stored) -> list[str]:
    """Faults for inputs that are no longer as audited. One that is not on this machine is no fault."""
    release = stored.model.release
    paths = {Path(path): digest for path, digest in release.inputs.items()}
    changed = [path for path, digest in paths.items() if path.exists() and content_hash(path) != digest]
    faults = [f"the input {path} has changed since the audit" for path in changed]
    if not release.file:
        was_read_from_a_file = stored.rule > 1 and release.source != IN_MEMORY
        if was_read_from_a_file or any(path.suffix.lower() in (".toml", ".jj") for path in paths):
            faults.append("the store does not name its release file")
        return faults
    file = Path(release.file)
    if not paths or (file.resolve() not in paths and (file.exists() or not missing_inputs(release))):
        return [*faults, f"the release file {file} is not among the audit's inputs"]
    if ledger_path(file).exists() and ledger_path(file).resolve() not in paths:
        faults.append(f"tables have been recorded in {ledger_path(file)} since the audit")
    return faults


def is_what_the_files_hold(stored: Stored) -> bool:
    """As far as they are still there."""
    release = stored.model.release
    file = Path(release.file)
    if not release.file or not file.exists():
        return True
    try:
        if is_jj(file) or not open_draft(file).lacks_files():
            fresh = load(file, stored.model.settings.integer)
            return fresh.inputs.items() <= release.inputs.items() and same_trees(
                _content(fresh, stored), _content(release, stored)
            )
        keys = open_draft(file).keys
    except InputError:
        return False
    is_whole = keys.measure == "count"
    return (Policy(**dict(keys.policy)), is_whole, tuple(keys.accept)) == (
        release.policy,
        release.whole,
        release.accepted,
    )


def _content(release: Release, stored: Stored) -> Tree:
    """Without the names that depend on where the audit was started, nor what its format did not record."""
    fields = release_fields(release)
    for name in ("name", "source", "file", "inputs", "notes"):
        del fields[name]
    fields["cautions"] = [each["kind"] for each in fields["cautions"]] if stored.rule > 1 else []
    for each in (*fields["tables"], *fields["conditionals"]):
        del each["source"]
        if stored.rule == 1:
            each.pop("has_statuses", None)
    return fields
