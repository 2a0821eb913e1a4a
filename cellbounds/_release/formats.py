"""Rows of text from files that are not text: spreadsheets, Parquet, zarr, SAS, SPSS, Stata, and frames in memory."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from .._errors import InputError, suggest
from . import limits
from .text import fold

Rows = Iterator[tuple[int, list[str]]]

_CHUNK = 50_000
_SPREADSHEETS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"}
_STATISTICAL = {".sav": "sav", ".zsav": "sav", ".por": "por", ".dta": "dta", ".sas7bdat": "sas7bdat", ".xpt": "xport"}


def is_spreadsheet(path: Path) -> bool:
    return path.suffix.lower() in _SPREADSHEETS


def is_typed(path: Path) -> bool:
    """Whether the file has named columns by its nature, and so no titles or footnotes."""
    return path.is_dir() or path.suffix.lower() in {".parquet", ".pq", *_STATISTICAL}


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else f"{value:.15g}"
        # A stored 1.234 is no thousand, and a fourth decimal says so to the number reader.
        return _Stored(text) if text[-4:-3] == "." else text
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


class _Stored(str):
    """A number that the file held as a number, but whose text looks like a thousand with a point in it."""


def number_text(text: str) -> str:
    """A field's text for the number reader."""
    return text + "0" if isinstance(text, _Stored) else text


def _guarded(path: object, read: Callable[[], Iterable[Iterable[Any]]]) -> Rows:
    try:
        for line, row in enumerate(read(), 1):
            yield line, [as_text(value) for value in row]
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        cause = f"the file can't be read in the format of its ending ({type(error).__name__}: {error})."
        raise InputError(path, cause, "Save it again, or as CSV.") from None


def spreadsheet_rows(path: Path, sheet: str | None) -> Rows:
    def read() -> Iterable[Iterable[Any]]:
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_path(str(path))
        if sheet is not None:
            names = [name for name in book.sheet_names if fold(name) == fold(sheet)]
            if not names:
                raise InputError(path, f"there is no sheet {sheet!r}.", suggest(sheet, book.sheet_names))
        else:
            names = [name for name in book.sheet_names if book.get_sheet_by_name(name).height] or book.sheet_names[:1]
            if len(names) > 1:
                raise InputError(path, f"there are several sheets: {', '.join(names)}.", "Name one with `sheet`.")
        return book.get_sheet_by_name(names[0]).to_python(skip_empty_area=False)

    return _guarded(path, read)


def typed_rows(path: Path, value: str | None) -> Rows:
    if path.suffix.lower() in _STATISTICAL:
        return _guarded(path, lambda: _statistical(path))
    if path.is_dir() and any((path / name).exists() for name in ("zarr.json", ".zgroup", ".zarray")):
        return _guarded(path, lambda: _zarr(path, value))
    return _guarded(path, lambda: _parquet(path))


def memory_rows(frame: Any, value: str | None, source: str) -> Rows:
    return _guarded(source, lambda: _array(frame, value, source) if hasattr(frame, "dims") else _frames([frame]))


def _frames(frames: Iterable[Any]) -> Iterator[Iterable[Any]]:
    for number, frame in enumerate(frames):
        if any(name is not None for name in frame.index.names):
            frame = frame.reset_index()
        if hasattr(frame, "to_frame"):
            frame = frame.to_frame()
        if number == 0:
            yield frame.columns
        for start in range(0, len(frame), _CHUNK):
            chunk = frame.iloc[start : start + _CHUNK].astype(object)
            yield from chunk.where(chunk.notna(), None).to_numpy().tolist()


def _array(array: Any, value: str | None, source: object) -> Iterator[Iterable[Any]]:
    import itertools

    limits.check_cells(array.size, source, "the array")
    yield [*array.dims, value or "value"]
    cells = itertools.product(*(array[dimension].to_numpy().tolist() for dimension in array.dims))
    yield from ((*cell, number.item()) for cell, number in zip(cells, array.to_numpy().flat))


def _zarr(path: Path, value: str | None) -> Iterator[Iterable[Any]]:
    import xarray

    store = xarray.open_zarr(path, consolidated=False, chunks=None)
    if len(store.sizes) == 1 and len(store.data_vars) > 1:
        ((dimension, size),) = store.sizes.items()
        chunks = (store.isel({dimension: slice(start, start + _CHUNK)}) for start in range(0, size, _CHUNK))
        return _frames(chunk.to_dataframe().reset_index(drop=dimension not in store.coords) for chunk in chunks)
    if value not in store.data_vars:
        names = map(str, store.data_vars)
        raise InputError(path, "`value` must name the array that holds the table.", suggest(value or "", names))
    return _array(store[value], value, path)


def _parquet(path: Path) -> Iterator[Iterable[Any]]:
    from pyarrow import dataset

    table = dataset.dataset(path, format="parquet", partitioning="hive")
    names = [name for name in table.schema.names if not name.startswith("__index_level_")]
    yield names
    for batch in table.to_batches(columns=names, batch_size=_CHUNK, batch_readahead=1, fragment_readahead=1):
        yield from zip(*(column.to_pylist() for column in batch.columns))


def _statistical(path: Path) -> Iterator[Iterable[Any]]:
    try:
        import pyreadstat
    except ImportError:
        mend = 'Install it: pip install ".[stats]" in the folder of cellbounds.'
        raise InputError(path, "SAS, SPSS and Stata files need the `stats` extra.", mend) from None
    kind = _STATISTICAL[path.suffix.lower()]
    labelled: dict[str, Any] = {"apply_value_formats": True} if kind in ("sav", "por", "dta") else {}
    chunks = pyreadstat.read_file_in_chunks(getattr(pyreadstat, f"read_{kind}"), str(path), _CHUNK, **labelled)
    return _frames(frame for frame, _ in chunks)
