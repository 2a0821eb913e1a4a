"""Checks that the stored release is the one in the input files."""

from pathlib import Path

from .._read.files.text import content_hash
from .._read.ledger import ledger_path
from .._read.load import IN_MEMORY, is_jj, load, open_draft
from .._release.records import Release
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


def read_again(stored: Stored) -> Release | None:
    """The release from its files, if they are all still there. Raises InputError if they can't be read."""
    file = Path(stored.model.release.file)
    if stored.model.release.file and file.exists() and (is_jj(file) or not open_draft(file).lacks_files()):
        return load(file, stored.model.settings.integer)
    return None


def is_what_the_files_hold(stored: Stored, fresh: Release | None) -> bool:
    """As far as they are still there. `fresh` is the release as it was read again."""
    release = stored.model.release
    if fresh is not None:
        is_same = same_trees(_content(fresh, stored), _content(release, stored))
        return is_same and fresh.inputs.items() <= release.inputs.items()
    if not Path(release.file).exists():
        return True
    keys = open_draft(Path(release.file)).keys
    return (keys.rule, keys.measure == "count", tuple(keys.accept)) == (release.policy, release.whole, release.accepted)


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
