"""Any tabular file as a heading and a stream of rows, without its titles, empty rows and footnotes."""

import csv
import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._errors import InputError, at, suggest
from . import statistical, workbooks
from .columns import column_uses, matching
from .formats import Flaw, Row, Rows, guarded
from .frames import memory_records
from .numbers import is_number
from .parquet import parquet_records
from .spec import DataSpec, FileSpec
from .text import Files, clean, fold
from .zarr_arrays import is_zarr, zarr_records

_DELIMITERS = ",;\t|"
_KEY_PURPOSES = {
    "sheet": "spreadsheets",
    "delimiter": "delimited text",
    "encoding": "text, and for SAS, SPSS and Stata files other than .por",
}
_HEAD = 200  # the heading is among the first lines, and the footnotes are among the last
_NOTE = re.compile(
    r"(?i)(data )?(sources?|(foot)?notes?|legend|key|quellen?|fuente|fonte|bron|last updated|copyright)\s*[:.]"
    r"|[*#\u2020\u2021\u00a9]+\s*\w|\(?\w{1,2}[)/] \w+ \w|\[\w{1,2}\] \w|\S{1,4} = \w"
)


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
    delimiter = spec.delimiter or _delimiter(files, path, spec.encoding, names)
    rows = _delimited(files, path, spec.encoding, delimiter)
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
    head = list(itertools.islice(rows, _HEAD))
    if not any(_filled(row) for _, row in head):
        raise InputError(source, "the file is empty.", "Check that it is the right one.")
    if width is None:
        first = _heading(head, names)
        line, heading = head[first][0], [clean(name) for name in head[first][1]]
        heading = heading[: max(i for i, name in enumerate(heading) if name) + 1]
        body = head[first + 1 :]
    else:
        first = next((i for i, (_, row) in enumerate(head) if _filled(row) >= width), 0)
        line, heading, body = 0, ["?"] * width, head[first:]
    if any(_filled(row) for _, row in head[:first]):
        files.note(path.name, f"what stands above line {head[first][0]} is passed over as a title.")
    rows, refused = itertools.chain(body, rows), {}
    if not delimiter:
        refused = column_uses(heading, spec, names).refused()
        if width is None:
            _check_heading(head[first][1], names, used=refused)
        rows = _without_unused_flaws(rows, used=refused)
    return Sheet(source, heading, line, _body(files, path, heading, rows, spec), delimiter, refused)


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


def _filled(row: list[str]) -> int:
    return sum(1 for field in row if clean(field))


def _hits(row: list[str], names: Sequence[str]) -> int:
    return len({fold(field) for field in row} & {fold(name) for name in names})


def _delimiter(files: Files, path: Path, encoding: str | None, names: Sequence[str]) -> str:
    with files.open(path, encoding) as stream:
        lines = [line[:10_000] for line in itertools.islice(stream, _HEAD)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0].lstrip("\ufeff"))):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, bool, int, int]:
        rows = [row for line in lines for row in csv.reader([line.strip("\r\n")], delimiter=delimiter) if row]
        width, count = max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1], default=(0, 0))
        return max((_hits(row, names) for row in rows), default=0), width > 1, count, width

    return max(_DELIMITERS, key=merit)


def _delimited(files: Files, path: Path, encoding: str | None, delimiter: str) -> Rows:
    with files.open(path, encoding) as stream:
        reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=delimiter != " ")
        line = 1
        try:
            for row in reader:
                # An unclosed quote swallows the rows below it into one field.
                if reader.line_num > line and any(delimiter in text.partition("\n")[2] for text in row):
                    raise csv.Error("a quoted field runs on over other rows")
                if line > 1 or not (row and row[0].startswith("sep=")):
                    yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(at(path, line), f"{error}.", "Look for a quotation mark that is not closed.") from None


def _heading(head: list[Row], names: Sequence[str]) -> int:
    hits = [_hits(row, names) for _, row in head]
    filled = [_filled(row) for _, row in head]
    if max(hits) > 0:
        best = [i for i, count in enumerate(hits) if count == max(hits)]
        return next((i for i in best if filled[i] > 1), best[0])
    usual = max(Counter(filter(None, filled)).items(), key=lambda pair: pair[::-1])[0]
    wide = [i for i, count in enumerate(filled) if count >= usual]
    # A title with a comma in it is as wide as a narrow table, but an empty row sets it apart.
    return next((i for i in wide if i + 1 < len(head) and filled[i + 1] and not _NOTE.match(head[i][1][0])), wide[0])


def _body(files: Files, path: Path, heading: list[str], rows: Iterator[Row], spec: FileSpec) -> Rows:
    width, known, held = len(heading), set[str](), list[Row]()
    while chunk := held + list(itertools.islice(rows, _HEAD)):
        if len(chunk) == len(held):
            break
        ready, held = chunk[:-_HEAD], chunk[-_HEAD:]
        if len(known) < 10_000:
            known.update(row[0] for _, row in ready if row)
        yield from _squared(files, path, heading, ready, spec)
    end = _footnotes(held, width, known)
    if end < len(held):
        files.note(path.name, f"what stands from line {held[end][0]} on is passed over as footnotes.")
    yield from _squared(files, path, heading, held[:end], spec)


def _footnotes(rows: list[Row], width: int, known: set[str]) -> int:
    """Where the notes under the table begin. A row that might be data stays, to be read or refused."""
    first: dict[str, int] = {}
    for i, (_, row) in enumerate(rows):
        first.setdefault(row[0] if row else "", i)
    end = len(rows)
    for i in reversed(range(len(rows))):
        row = rows[i][1]
        if not _filled(row):
            continue
        if any(isinstance(field, Flaw) for field in row):  # #N/A looks like the mark of a footnote
            break
        text = clean(next(field for field in row if clean(field)))
        new = not clean(row[0]) or (row[0] not in known and first[row[0]] == i)
        numbers = any(is_number(field) for field in row[1:] if field)
        apart = i > 0 and not _filled(rows[i - 1][1])
        short = len(row) < width or (_filled(row) == 1 and width > 1)
        prose = text.count(" ") >= 2 and not numbers and (short or (apart and width == 1))
        if not new or not (prose or (_NOTE.match(text) and (apart or short or not numbers))):
            break
        end = i
    return end


def _squared(files: Files, path: Path, heading: list[str], rows: list[Row], spec: FileSpec) -> Rows:
    width, people = len(heading), isinstance(spec, DataSpec) and spec.value is None
    for line, row in rows:
        if not (row and row[0].strip("\ufeff\x1a \t\xa0")) and not _filled(row):
            # In microdata, a row of empty fields may be a person of whom nothing is known; "" alone surely is.
            if not people or len(row) < width:
                continue
            if width > 1 and getattr(spec, "blank", None) != "missing":
                files.note(
                    path.name, 'rows with every field empty are passed over. If they are people, set blank = "missing".'
                )
                continue
        if len(row) != width:
            if _filled(row[width:]):
                mend = "Put quotes round a label or number that holds the delimiter, or set `delimiter`."
                raise InputError(at(path, line), f"the row has more fields than the {width} headings.", mend)
            row = (row + [""] * width)[:width]
        if row != heading:  # a heading repeated at a page break
            yield line, row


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
