"""Takes over an output folder of version 1.0, which kept no record of what it announced and did not mark error.txt."""

from contextlib import suppress
from pathlib import Path

from .._errors import InputError
from .._store import claims, folders
from .._store.names import ERROR, SUMMARY
from . import alarms
from .records import last_night, read_json


def upgrade(out: Path) -> None:
    """Its last page vouches for both. Where that fails, cells are announced once more, or the user is asked."""
    for name, release in last_night(out).items():
        if "unsafe_since" in release:  # a later version wrote it
            return
        folder = out / name
        with suppress(InputError, OSError, ValueError):
            if release["status"] != "failed":
                if read_json(folder / SUMMARY).get("audited") == release["audited"]:
                    alarms.mark_result_announced(folder)
            elif not claims.is_ours(folder / ERROR):
                folders.write_text(folder / ERROR, claims.marked_error((folder / ERROR).read_text(encoding="utf-8")))
