"""Any tabular file as a heading and a stream of rows, without its titles, empty rows and footnotes."""

import dataclasses
import itertools
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..._errors import InputError, at, suggest
from ..spec import FileSpec
from . import statistical, workbooks
from .columns import column_uses, matching
from .delimited import delimited_rows, guess_delimiter
from .formats import Flaw, Row, Rows, guarded
from .frames import memory_records
from .page import HEAD, body_rows, filled_fields, find_heading
from .parquet import parquet_records
from .text import Files, clean, fold
from .zarr_arrays import is_zarr, zarr_records

_KEY_PURPOSES = {
    "sheet": "spreadsheets",
    "delimiter": "delimited text",
    "encoding": "text, and for SAS, SPSS and Stata files other than .por",
}


@dataclasses.dataclass
class Sheet:
    source: str
    heading: list[str]
    heading_line: int
    rows: Rows
    delimiter: str = ""
    refused: dict[int, type[Flaw]] = dataclasses.field(default_factory=dict)  # by column, the flaws that stop the audit

    def column(self, name: str) -> int:
        found = matching(self.heading, name)
        place = at(self.source, self.heading_line)
        if not found:
            raise InputError(place, f"there is no column {name!r}.", suggest(name, filter(None, self.heading)))
        if len(found) > 1:
            raise InputError(place, f"two columns are headed {name!r}.", "Rename one of them.")
        return found[0]

    def others(self, used: Iterable[int]) -> list[int]:
        """The columns that have a heading and no use yet."""
        return [i for i in sorted(set(range(len(self.heading))) - set(used)) if self.heading[i]]

    def kept(self, rows: Iterable[Row], where: dict[str, str]) -> Iterator[Row]:
        """The rows that pass `where`. A flaw stops the audit if it is in one of them, or leaves that in doubt."""
        tests = [(self.column(name), fold(label)) for name, label in where.items()]
        if tests:
            rows = (row for row in rows if _passes(row[1], tests))
        rows = _flawless(rows, self.refused) if self.refused else iter(rows)
        if (first := next(rows, None)) is None:
            mend = "Check the labels in `where`." if tests else "Check the file."
            raise InputError(self.source, f"there are no rows{' that pass `where`' if tests else ''}.", mend)
        return itertools.chain([first], rows)


def _passes(row: list[str], tests: list[tuple[int, str]]) -> bool:
    doubt = None
    for column, label in tests:
        if isinstance(text := row[column], Flaw):
            doubt = text.refusal
        elif fold(text) != label:
            return False
    if doubt is not None:
        raise doubt
    return True


def _flawless(rows: Iterable[Row], refused: dict[int, type[Flaw]]) -> Rows:
    for line, row in rows:
        for column, kind in refused.items():
            if isinstance(text := row[column], kind):
                raise text.refusal
        yield line, row


def open_sheet(files: Files, spec: FileSpec, names: Sequence[str], width: int | None = None) -> Sheet:
    """`names` are headings that the file must have. A file without a heading gives its `width` instead."""
    if not isinstance(spec.file, str):
        source = f"the {type(spec.file).__name__}"
        _check_keys(spec, source, "a table in memory")
        return _typed(source, memory_records(spec.file, spec.value, source, partial(files.note, source)))
    path = files.find(spec.file)
    source, ending, note = str(path), path.suffix.lower(), partial(files.note, path.name)
    if is_zarr(path):
        _check_keys(spec, source, "a zarr store")
        return _typed(source, zarr_records(path, spec.value, note))
    if path.is_dir() or ending in (".parquet", ".pq"):
        _check_keys(spec, source, "Parquet")
        return _typed(source, parquet_records(path, note))
    if ending in statistical.KINDS:
        _check_keys(spec, source, f"a {ending} file", allowed=[] if ending == ".por" else ["encoding"])
        sheet = _typed(source, statistical.statistical_records(path, spec, names, note))
        uses = column_uses(sheet.heading, spec, names)
        sheet.refused = dict.fromkeys(uses.numbers - uses.symbols, Flaw)
        return sheet
    if ending in workbooks.ENDINGS:
        _check_keys(spec, source, "a workbook", allowed=["sheet"])
        rows = guarded(source, workbooks.workbook_records(path, spec.sheet, note))
        return _laid_out(files, path, spec, rows, names=names, width=width, delimiter="")
    _check_keys(spec, source, "delimited text", allowed=["delimiter", "encoding"])
    delimiter = spec.delimiter or guess_delimiter(files, path, spec.encoding, names)
    rows = delimited_rows(files, path, spec.encoding, delimiter)
    return _laid_out(files, path, spec, rows, names=names, width=width, delimiter=delimiter)


def _check_keys(spec: FileSpec, source: str, kind: str, allowed: Sequence[str] = ()) -> None:
    """Refuses a key that would have no effect on this kind of file."""
    for key, purpose in _KEY_PURPOSES.items():
        if getattr(spec, key) is not None and key not in allowed:
            raise InputError(source, f"`{key}` is for {purpose}, and this is {kind}.", "Remove the key.")


def _laid_out(
    files: Files, path: Path, spec: FileSpec, rows: Rows, *, names: Sequence[str], width: int | None, delimiter: str
) -> Sheet:
    """The table among the titles and footnotes of delimited text or, if there is no `delimiter`, of a workbook."""
    source = str(path)
    head = list(itertools.islice(rows, HEAD))
    if not any(filled_fields(row) for _, row in head):
        raise InputError(source, "the file is empty.", "Check that it is the right one.")
    if width is None:
        first = find_heading(head, names)
        line, heading = head[first][0], [clean(name) for name in head[first][1]]
        heading = heading[: max(i for i, name in enumerate(heading) if name) + 1]
        body = head[first + 1 :]
    else:
        first = next((i for i, (_, row) in enumerate(head) if filled_fields(row) >= width), 0)
        line, heading, body = 0, ["?"] * width, head[first:]
    if any(filled_fields(row) for _, row in head[:first]):
        files.note(path.name, f"what stands above line {head[first][0]} is passed over as a title.")
    rows, refused = itertools.chain(body, rows), {}
    if not delimiter:
        refused = column_uses(heading, spec, names).refused()
        if width is None:
            _check_heading(head[first][1], names, used=refused)
        rows = _without_unused_flaws(rows, used=refused)
    return Sheet(source, heading, line, body_rows(files, path, heading, rows, spec), delimiter, refused)


def _check_heading(heading: list[str], names: Sequence[str], used: Container[int]) -> None:
    """Refuses a flaw that heads a column which is used, or that may stand for a name which is not found."""
    complete = all(matching(heading, name) for name in names)
    for column, text in enumerate(heading):
        if isinstance(text, Flaw) and (column in used or not complete):
            raise text.refusal


def _without_unused_flaws(rows: Rows, used: Container[int]) -> Rows:
    """Empties the flaws beside the table, which would make an empty row look like one of its rows."""
    for line, row in rows:
        yield line, ["" if isinstance(text, Flaw) and column not in used else text for column, text in enumerate(row)]


def _typed(source: str, records: Iterable[Iterable[Any]]) -> Sheet:
    """A file that has named columns by its nature, and so no titles or footnotes."""
    rows = guarded(source, records)
    if (first := next(rows, None)) is None:
        raise InputError(source, "there are no rows.", "Check the file.")
    return Sheet(source, [clean(name) for name in first[1]], 1, rows)


def filled_down(rows: Iterable[Row], columns: Sequence[int]) -> Iterator[Row]:
    """Rows whose labels are printed only where they change, with every label."""
    above = dict.fromkeys(sorted(columns), "")
    for line, row in rows:
        for column in above:
            if clean(row[column]):
                break
            row = [*row[:column], above[column], *row[column + 1 :]]
        for column in above:
            above[column] = row[column]
        yield line, row
