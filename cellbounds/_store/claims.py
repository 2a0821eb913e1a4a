"""Tells what cellbounds wrote in an output folder from what it did not, which it must never replace or delete.

Each thing is known by its contents, so the folders of every earlier release are recognised too.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .._errors import InputError
from . import folders
from .names import BOUNDS, CHANGES, ERROR, INDEX, REPORT, RESULT, STORE, SUMMARY, SUMS, SWEEP, WORK

ERROR_MARK = "cellbounds removes this file once the release has been audited."
_PAGE = "Confidential: this page is as sensitive as the data behind it."
_HEAD = 2**16  # bytes
_MARKS = {  # words that all stand in the head of the file
    BOUNDS: ["lower_attained,upper_attained"],
    SUMMARY: ['"format_version"', '"verdicts"', '"undecided"'],
    CHANGES: ['"format_version"', '"newly_unsafe"'],
    REPORT: [_PAGE],
    INDEX: [_PAGE],
    SUMS: ["lower_attained,upper_attained", "hidden_cells"],
    SWEEP: ["label,digits,round,drop,verdict"],
    ERROR: [ERROR_MARK],
}
# Also while it is being replaced, or removed:
_RESULT_FILE = rf"\.?({'|'.join(map(re.escape, (*RESULT, SUMS, CHANGES)))})(\.\d+|{folders.GONE})?"
_ENTRIES = {WORK: "[0-9a-f]{32}"} | dict.fromkeys(folders.IN_TRANSIT, _RESULT_FILE)  # all that such a folder holds


@contextmanager
def claimed(folder: Path, names: Iterable[str], waiting: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Sole use of an output folder, in which these names may be written."""
    check_free(folder, names)
    with folders.owned(folder, waiting):
        yield


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuses a folder in which one of these names is taken by something else. It changes nothing."""
    try:
        for path in (folder, *folder.parents):
            if path.exists() and not path.is_dir():
                raise InputError(path, "this is a file, and the results need a folder here.", "Choose another --out.")
        for path in (folder / name for name in (*names, folders.LOCK, *folders.IN_TRANSIT)):
            if _is_taken(path):
                cause = "cellbounds did not write this, and would have to replace it. Nothing was changed."
                raise InputError(path, cause, "Move it, or choose another --out.")
    except OSError as error:
        cause = f"this can't be read ({error.strerror})."
        raise InputError(error.filename, cause, "Allow it, or choose another --out.") from None


def marked_error(message: str) -> str:
    """What error.txt holds."""
    return f"{ERROR_MARK}\n\n{message.strip()}\n"


def is_ours(path: Path) -> bool:
    """Whether this file, or bounds.zarr, is there and bears the marks of what cellbounds writes under its name."""
    if path.name == STORE:
        return _holds(path / "zarr.json", ['"cellbounds"', '"format_version"'])
    return _holds(path, _MARKS[path.name])


def _holds(file: Path, marks: list[str]) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        head = opened.read(_HEAD)
    return all(mark.encode() in head for mark in marks)


def _is_taken(path: Path) -> bool:
    if path.is_symlink():
        return True
    try:
        size = path.stat().st_size
        if path.name in _ENTRIES:
            return not path.is_dir() or not all(re.fullmatch(_ENTRIES[path.name], each.name) for each in path.iterdir())
        if path.name == folders.EARLIER:  # results are only added to it, under names of their own
            return not path.is_dir()
        if path.name == folders.LOCK:
            return not path.is_file() or size > 0
        return not (is_ours(path) or _is_damaged_result(path)) and path.exists()
    except FileNotFoundError:  # it never was there, or another run has just moved it
        return False


def _is_damaged_result(path: Path) -> bool:
    """A result's four files are written together, so three of them vouch for the fourth."""
    return path.name in RESULT and all(is_ours(path.parent / name) for name in RESULT if name != path.name)
