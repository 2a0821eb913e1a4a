"""A release whose own files are about to move, or have not yet: `protect` audits them before they are in place."""

import re
from dataclasses import replace
from pathlib import Path

from .._release.records import Release
from . import folders
from .names import PROTECTED


def relocated(release: Release, old: Path, new: Path) -> Release:
    """Each of the files that `protect` writes is named as if it were in the folder `new`, and not in `old`."""
    ways = [(old.resolve(), new.resolve()), (old.absolute(), new.absolute()), (old, new)]
    names = {str(before / name): str(after / name) for before, after in ways for name in PROTECTED}
    whole_name = re.compile(rf"({'|'.join(map(re.escape, names))})(?![\w.-])")

    def moved(text: str) -> str:
        return whole_name.sub(lambda match: names[match[0]], text)

    return replace(
        release,
        source=moved(release.source),
        file=moved(release.file),
        inputs={moved(path): digest for path, digest in release.inputs.items()},
        tables=tuple(replace(table, source=moved(table.source)) for table in release.tables),
        conditionals=tuple(replace(each, source=moved(each.source)) for each in release.conditionals),
        notes=tuple(map(moved, release.notes)),
        cautions=tuple(replace(each, text=moved(each.text)) for each in release.cautions),
    )


def as_found_from(folder: Path, release: Release) -> Release:
    """For the audit in this folder. While that is staged, so are the files that `protect` wrote with it."""
    is_staged = folder == folders.staging(folder.parent) and any((folder / name).exists() for name in PROTECTED)
    return relocated(release, folder.parent, folder) if is_staged else release
