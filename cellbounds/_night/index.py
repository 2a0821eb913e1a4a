"""The morning's page and summary, over all releases."""

import json
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from .._model.verdicts import overall
from .._report.page import render
from .._report.wording import ENDINGS
from .._store import folders
from .._store.results import SUMMARY
from .._version import VERSION
from .changes import CHANGES
from .releases import Job, read_json

FORMAT = 1
INDEX, ERROR = "index.html", "error.txt"
BAD_INPUT = "bad input"  # the cause of a failure that the user can mend
_VERDICTS = ("unsafe", "undecided", "safe", "exempt")


@dataclass(repr=False)
class Entry:
    """How one release fared tonight."""

    job: Job
    status: Literal["audited", "reused", "failed"]
    cause: str = ""  # of a failure, in words that hold no data
    message: str = ""  # the whole of it, which may
    summary: dict[str, Any] = field(init=False)
    changes: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        self.summary = read_json(self.job.out / SUMMARY)
        self.changes = read_json(self.job.out / CHANGES) if self.status == "audited" else {}

    def counts(self) -> dict[str, Any]:
        """Counts only: this is also what Prefect is told."""
        counts: dict[str, Any] = {"name": self.job.name, "status": self.status}
        if self.status == "failed":
            return counts | {"cause": self.cause}
        counts |= {key: self.summary[key] for key in ("verdicts", "cells", "sharp", "audited")}
        counts["cautions"] = self.cautions
        search = self.summary["search"]
        counts |= {"search": search["ending"], "batches": search["batches"] if self.status == "audited" else 0}
        return counts | {"newly_unsafe": self.changes.get("newly_unsafe", {}).get("count", 0)}

    @property
    def verdict(self) -> str:
        return "failed" if self.status == "failed" else overall(self.summary["verdicts"])

    @property
    def cautions(self) -> dict[str, int]:
        """How many stand, by kind."""
        return {} if self.status == "failed" else self.summary["cautions"]

    @property
    def caveat(self) -> str:
        return "" if self.status == "failed" else ENDINGS.get(self.summary["search"]["ending"], "")


def write_index(out: Path, entries: list[Entry], dated: datetime, seconds: float) -> dict[str, Any]:
    """Writes index.html and summary.json, and returns what the second holds."""
    releases = [entry.counts() for entry in entries]
    last_night = {each["name"] for each in read_json(out / SUMMARY).get("releases", [])}
    gone = last_night - {entry.job.name for entry in entries}
    summary = {
        "format_version": FORMAT,
        "cellbounds": VERSION,
        "run": dated.isoformat(timespec="seconds"),
        "seconds": round(seconds, 2),
        "verdicts": {word: sum(each.get("verdicts", {}).get(word, 0) for each in releases) for word in _VERDICTS},
        "cautions": dict(sum((Counter(entry.cautions) for entry in entries), Counter())),
        "releases": releases,
    }
    ranked = sorted(entries, key=lambda entry: ("unsafe", "failed", "undecided", "safe").index(entry.verdict))
    folders.write_text(out / INDEX, render("night", summary=summary, entries=ranked, gone=sorted(gone)))
    folders.write_text(out / SUMMARY, json.dumps(summary, indent=2) + "\n")
    return summary
