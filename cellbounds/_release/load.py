"""Finds a release, and reads its keys together with its ledger."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .assemble import assemble
from .jj import read_jj
from .ledger import KINDS, ledger_path, read_ledger
from .records import Release
from .spec import Spec, parse_toml, validate
from .text import Files, content_hash

RELEASE_FILE = "release.toml"


@dataclass(frozen=True)
class Draft:
    """A release whose keys are valid, and whose tables are yet to be read."""

    spec: Spec
    name: str
    source: str
    folder: Path
    hashes: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def read(self) -> Release:
        files = Files(self.folder, dict(self.hashes), list(self.notes))
        return assemble(self.spec, files, self.spec.name or self.name, self.source)

    def inputs(self) -> dict[str, str]:
        """The hash of every file that `read` would open."""
        files, spec = Files(self.folder, dict(self.hashes)), self.spec
        names = [each.file for each in (spec.data, *spec.table, *spec.conditional) if each is not None]
        for name in [*names, *(each.hierarchy for each in spec.variables.values())]:
            if isinstance(name, str):
                files.find(name)
        return files.hashes

    def adding(self, entries: list[dict[str, Any]], source: object) -> "Draft":
        """The same release with more tables and conditionals, given as ledger entries."""
        more = validate({kind: [entry[kind] for entry in entries if kind in entry] for kind in KINDS}, source)
        update = {kind: getattr(self.spec, kind) + getattr(more, kind) for kind in KINDS}
        return replace(self, spec=self.spec.model_copy(update=update))


def locate_release(path: Path) -> Path:
    if not path.exists():
        raise InputError(path, "there is no such file or folder.", "Check the path.")
    if path.is_dir() and not (path / RELEASE_FILE).exists():
        raise InputError(path, f"the folder has no {RELEASE_FILE}.", "`cellbounds init FILE` writes one.")
    return path / RELEASE_FILE if path.is_dir() else path


def is_jj(path: Path) -> bool:
    if path.suffix.lower() in (".toml", ".jj"):
        return path.suffix.lower() == ".jj"
    files = Files(Path())
    with files.open(files.find(path)) as stream:
        return stream.read(100).split()[:1] == ["0"]


def open_draft(path: Path) -> Draft:
    path = locate_release(path)
    if is_jj(path):
        raise InputError(path, "a JJ file can only be audited.", "Write a release file with a [data] section.")
    if path.suffix.lower() in (".csv", ".tsv", ".parquet"):
        raise InputError(path, "this is a table, not a release file.", f"`cellbounds init {path}` writes one for it.")
    files = Files(path.parent)
    spec = validate(parse_toml(files.read(files.find(path.name)), path), path)
    entries = read_ledger(files, ledger_path(path))
    name = path.resolve().parent.name if path.name == RELEASE_FILE else path.stem
    return Draft(spec, name, str(path), path.parent, files.hashes, tuple(files.notes)).adding(
        entries, ledger_path(path)
    )


def load(path: Path, integer: bool = False) -> Release:
    path = locate_release(path)
    if is_jj(path):
        return replace(read_jj(path, integer), file=str(path.absolute()))
    if integer:
        raise InputError(path, "--integer is for JJ files.", 'In a release file, `measure = "count"` says the same.')
    return replace(open_draft(path).read(), file=str(path.absolute()))


def input_hashes(path: Path) -> dict[str, str]:
    return {str(path.resolve()): content_hash(path)} if is_jj(path) else open_draft(path).inputs()
