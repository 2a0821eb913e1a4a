"""A search's working folder: the problem that workers read, and a journal of every finished batch.

The folder is named by a hash of all that the problem depends on, so a journal is only ever replayed on its own.
"""

import hashlib
import json
import os
import shutil
import threading
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from .._methods.batches import Batch, Findings, Problem
from .._methods.solver import Solver
from .._model.settings import Settings
from .._store import packing
from .._version import VERSION

WORK = ".work"
_KEPT = 4
_solvers = threading.local()


def fingerprint(file: str | Path, inputs: dict[str, str], settings: Settings) -> str:
    """Of the version, the settings and the inputs' contents. It stays the same when the release's folder moves."""
    folder = Path(file).resolve().parent
    named = sorted((Path(os.path.relpath(path, folder)).as_posix(), digest) for path, digest in inputs.items())
    return hashlib.sha256(json.dumps([VERSION, named, asdict(settings)]).encode()).hexdigest()


class Work:
    def __init__(self, folder: Path, key: str) -> None:
        self.root = folder.resolve() / WORK
        self.folder = self.root / key[:32]
        self._next = 0

    def begin(self) -> None:
        """Clears away the work on other inputs."""
        for other in self.root.glob("*"):
            if other != self.folder:
                shutil.rmtree(other)
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)

    def clear(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)

    def has(self, name: str) -> bool:
        return (self.folder / f"{name}.npz").exists()

    def save(self, name: str, record: object) -> Path:
        path, staged = self.folder / f"{name}.npz", self.folder / f"{name}.partial"
        if not self.has(name):
            packing.write_record(staged, record)
            staged.rename(path)
        return path

    def load(self, name: str, kind: type[packing.Record]) -> packing.Record:
        return packing.read_record(self.folder / f"{name}.npz", kind)

    def _entries(self) -> list[Path]:
        return sorted(self.folder.glob("batch-*.npz"))

    def replay(self) -> Iterator[Findings]:
        entries = self._entries()
        self._next = 0
        for entry in entries:
            try:
                findings = packing.read_record(entry, Findings)
            except Exception:  # cut short by a power failure; later batches may rest on it, so they go too
                break
            self._next += 1
            yield findings
        for entry in entries[self._next :]:
            entry.unlink()

    def record(self, findings: Findings) -> None:
        staged = self.folder / "batch.partial"
        packing.write_record(staged, findings)
        staged.replace(self.folder / f"batch-{self._next:09}.npz")
        self._next += 1


def solve_stored(problem: str, batch: Batch) -> Findings:
    """A worker's task. It reads the problem from the store, so it can run again anywhere."""
    solvers: dict[str, Solver] = vars(_solvers).setdefault("by_problem", {})
    if problem not in solvers:
        solvers[problem] = Solver(packing.read_record(Path(problem), Problem))
    if len(solvers) > _KEPT:
        del solvers[next(iter(solvers))]
    return solvers[problem].solve(batch)
