"""bounds.zarr: the table of bounds, labelled for xarray, and beneath it all that `verify` needs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .._model.evidence import Evidence
from .._model.settings import Settings
from .._release.records import Release
from .._version import VERSION
from . import folders, packing
from .columns import headings

FORMAT = 1
BOUNDS, STORE, SUMMARY, REPORT = "bounds.csv", "bounds.zarr", "summary.json", "report.html"
DIMENSION = "index"
_CHUNK = 2**18


@dataclass(frozen=True)
class Stored:
    release: Release
    settings: Settings
    evidence: Evidence


def write_store(path: Path, stored: Stored, columns: dict[str, Array]) -> None:
    import zarr

    labels = list(columns)[: len(stored.release.variables)]
    attributes: dict[str, Any] = {
        "format_version": FORMAT,
        "cellbounds": VERSION,
        "name": stored.release.name,
        "variables": labels,
    }
    root = zarr.open_group(path, mode="w", zarr_format=3, attributes=attributes)
    for name, column in columns.items():
        array = root.create_array(
            name,
            shape=column.shape,
            chunks=(max(min(len(column), _CHUNK), 1),),
            dtype=str if column.dtype == object else column.dtype,
            dimension_names=[DIMENSION],
            attributes={} if name in labels else {"coordinates": " ".join(each for each in labels if " " not in each)},
            config={"write_empty_chunks": True},
        )
        array[:] = column
    packing.write_group(path / "evidence", stored)


def find_store(folder: Path) -> Path:
    if folder.is_dir():
        folders.settle(folder)
    if not (folder / STORE).is_dir():
        raise InputError(folder, f"there is no {STORE} here.", "Name the folder that an audit was given as --out.")
    return folder / STORE


def check_format(folder: Path) -> Path:
    path = find_store(folder)
    try:
        version = json.loads((path / "zarr.json").read_bytes())["attributes"]["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            path, "this is no store of cellbounds, or it is damaged.", "Audit the release again."
        ) from None
    if version != FORMAT:
        raise InputError(path, f"the store has format {version}, and this cellbounds reads {FORMAT}.", "Upgrade it.")
    return path


def read_store(folder: Path) -> Stored:
    path = check_format(folder)
    try:
        return packing.read_group(path / "evidence", Stored)
    except Exception as error:  # zarr, its codecs and the manifest each fail in their own way
        raise _damaged(path, error) from None


def read_columns(folder: Path) -> dict[str, Array]:
    import zarr

    root = zarr.open_group(find_store(folder), mode="r")
    return {name: np.asarray(array[:]) for name, array in root.arrays()}


def read_verdicts(folder: Path, verdicts: tuple[str, ...]) -> dict[frozenset[tuple[str, str]], str]:
    """The cells with these verdicts, each named by the labels of the variables that it does not sum over."""
    release = read_store(folder).release
    try:
        columns = read_columns(folder)
        chosen = np.flatnonzero(np.isin(columns["verdict"].astype(object), verdicts))
        labels = zip(*(columns[name][chosen].tolist() for name in headings(release)))
    except Exception as error:  # as in read_store
        raise _damaged(folder, error) from None
    return {
        frozenset(
            (each.name, label) for each, label in zip(release.variables, cell) if label != each.labels[-1]
        ): verdict
        for cell, verdict in zip(labels, columns["verdict"][chosen].tolist())
    }


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(path, f"the store is damaged ({type(error).__name__}).", "Audit the release again.")
