"""bounds.zarr: the table of bounds, labelled for xarray, and beneath it all that `verify` needs."""

import json
from collections.abc import Callable, Iterator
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


def write_store(path: Path, stored: Stored, count: int, columns: Callable[[slice], dict[str, Array]]) -> None:
    """`columns` gives a stretch of the table's `count` rows, so that it is never in memory as a whole."""
    import zarr

    labels = headings(stored.release)
    attributes: dict[str, Any] = {"format_version": FORMAT, "cellbounds": VERSION, "name": stored.release.name}
    root = zarr.open_group(path, mode="w", zarr_format=3, attributes=attributes | {"variables": labels})
    coordinates: dict[str, Any] = {"coordinates": " ".join(label for label in labels if " " not in label)}
    arrays = {
        name: root.create_array(
            name,
            shape=(count,),
            chunks=(max(min(count, _CHUNK), 1),),
            dtype=str if column.dtype == object else column.dtype,
            dimension_names=[DIMENSION],
            attributes={} if name in labels else coordinates,
            config={"write_empty_chunks": True},
        )
        for name, column in columns(slice(0)).items()
    }
    for start in range(0, count, _CHUNK):
        for name, column in columns(slice(start, start + _CHUNK)).items():
            arrays[name][start : start + _CHUNK] = column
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


def read_columns(folder: Path) -> Iterator[tuple[slice, dict[str, Array]]]:
    """The table, a stretch at a time."""
    import zarr

    arrays = dict(zarr.open_group(find_store(folder), mode="r").arrays())
    for start in range(0, max(array.shape[0] for array in arrays.values()), _CHUNK):
        rows = slice(start, start + _CHUNK)
        stretch = {name: np.asarray(array[rows]) for name, array in arrays.items()}
        yield rows, {name: each.astype(object) if each.dtype.kind == "T" else each for name, each in stretch.items()}


def read_verdicts(folder: Path, verdicts: tuple[str, ...]) -> dict[frozenset[tuple[str, str]], str]:
    """The cells with these verdicts, by the names that `Lattice.named` gives them."""
    release, found = read_store(folder).release, dict[frozenset[tuple[str, str]], str]()
    try:
        for _, columns in read_columns(folder):
            chosen = np.isin(columns["verdict"], verdicts)
            cells = zip(*(columns[name][chosen] for name in headings(release)))
            found |= {
                frozenset(release.lattice.named(cell).items()): word
                for cell, word in zip(cells, columns["verdict"][chosen])
            }
    except Exception as error:  # as in read_store
        raise _damaged(folder, error) from None
    return found


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(path, f"the store is damaged ({type(error).__name__}).", "Audit the release again.")
