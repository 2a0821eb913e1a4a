"""One hash of all that an audit's result depends on. Work and results are reused only while it stays the same."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path

from .._model.settings import Settings
from .._version import VERSION


def fingerprint(file: str | Path, inputs: dict[str, str], settings: Settings) -> str:
    """Of the version, the settings and the inputs' contents. It stays the same when the release's folder moves."""
    folder = Path(file).resolve().parent
    named = sorted((Path(os.path.relpath(path, folder)).as_posix(), digest) for path, digest in inputs.items())
    return hashlib.sha256(json.dumps([VERSION, named, asdict(settings)]).encode()).hexdigest()
