"""Finds the releases below a folder, and tells which results can be reused."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._audit.fingerprint import fingerprint
from .._errors import InputError
from .._model.outcome import Ending
from .._model.settings import Settings
from .._read.files.text import content_hash
from .._read.load import RELEASE_FILE, input_hashes
from .._store.results import BOUNDS, REPORT, STORE, SUMMARY


@dataclass(frozen=True)
class Job:
    """One release of a night. Paths and settings only, so it is safe wherever Dask or Prefect may print it."""

    name: str
    file: Path
    out: Path
    settings: Settings

    def fingerprint(self) -> str:
        return fingerprint(self.file, input_hashes(self.file), self.settings)


def find_releases(folder: Path, out: Path, settings: Settings) -> list[Job]:
    """Each is named by its folder or, where one holds several JJ files, by its file."""
    folder, out = folder.resolve(), out.resolve()
    if not folder.is_dir():
        raise InputError(folder, "there is no such folder.", "Name the folder that holds the releases.")
    if out == folder or out in folder.parents:
        raise InputError(out, "the results would be mixed in with the releases.", "Choose a folder of their own.")
    jobs: dict[str, Job] = {}

    def unreadable(error: OSError) -> None:
        raise InputError(error.filename, f"this folder can't be read ({error.strerror}).", "Allow it, or move it.")

    seen = set()
    for root, folders, files in os.walk(folder, onerror=unreadable, followlinks=True):
        here = Path(root)
        seen.add(here.resolve())
        folders[:] = sorted(each for each in folders if each[0] != "." and (here / each).resolve() not in {out, *seen})
        found = sorted(file for file in files if file == RELEASE_FILE or file.lower().endswith(".jj"))
        for file in found:
            inside = here.relative_to(folder)
            own = file == RELEASE_FILE or len(found) == 1
            name = (
                (inside.as_posix() if inside.parts else folder.name) if own else (inside / Path(file).stem).as_posix()
            )
            while name in jobs:
                name += "_"
            jobs[name] = Job(name, here / file, out / name, settings)
    if not jobs:
        raise InputError(
            folder, f"there is no {RELEASE_FILE} and no .jj file below it.", "`cellbounds init` writes one."
        )
    return list(jobs.values())


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def seal(folder: Path) -> dict[str, str]:
    """The hashes of a verified result's files, by which a later night knows that they are still the same."""
    return {name: content_hash(folder / name) for name in (BOUNDS, STORE, REPORT)}


def reusable(job: Job) -> bool:
    """Whether its last result is of the same inputs, settings and version, finished and intact."""
    summary = read_json(job.out / SUMMARY)
    try:
        same = summary["fingerprint"] == job.fingerprint() and summary["verified"] == seal(job.out)
        return bool(same and Ending(summary["search"]["ending"]).final)
    except (KeyError, OSError, ValueError):  # bad input too, which the audit then reports
        return False
