"""Finds the table on a page that also has titles, footnotes and repeated headings."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..._errors import InputError, at
from ..spec import DataSpec, FileSpec
from .formats import Flaw, Row, Rows
from .numbers import is_number
from .text import Files, clean, fold

HEAD = 200  # the heading is among the first lines, and the footnotes are among the last

_MOST_LABELS_KEPT = 10_000  # of the first column; a footnote does not begin with one of them
_NOTE = re.compile(
    r"(?i)(data )?(sources?|(foot)?notes?|legend|key|quellen?|fuente|fonte|bron|last updated|copyright)\s*[:.]"
    r"|[*#\u2020\u2021\u00a9]+\s*\w|\(?\w{1,2}[)/] \w+ \w|\[\w{1,2}\] \w|\S{1,4} = \w"
)


def filled_fields(row: list[str]) -> int:
    return sum(1 for field in row if clean(field))


def names_found(row: list[str], names: Sequence[str]) -> int:
    return len({fold(field) for field in row} & {fold(name) for name in names})


def find_heading(head: list[Row], names: Sequence[str]) -> int:
    """The position of the heading: the row with most of the `names`, or else the first of the table's width."""
    hits = [names_found(row, names) for _, row in head]
    filled = [filled_fields(row) for _, row in head]
    if max(hits) > 0:
        best = [i for i, count in enumerate(hits) if count == max(hits)]
        return next((i for i in best if filled[i] > 1), best[0])
    usual = max(Counter(filter(None, filled)).items(), key=lambda pair: pair[::-1])[0]
    wide = [i for i, count in enumerate(filled) if count >= usual]
    # A title with a comma in it is as wide as a narrow table, but an empty row sets it apart.
    return next((i for i in wide if i + 1 < len(head) and filled[i + 1] and not _NOTE.match(head[i][1][0])), wide[0])


def body_rows(files: Files, path: Path, heading: list[str], rows: Iterator[Row], spec: FileSpec) -> Rows:
    """The rows under the heading. The last ones are held back until it is known where the footnotes begin."""
    width, known, held = len(heading), set[str](), list[Row]()
    while chunk := held + list(itertools.islice(rows, HEAD)):
        if len(chunk) == len(held):
            break
        ready, held = chunk[:-HEAD], chunk[-HEAD:]
        if len(known) < _MOST_LABELS_KEPT:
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
        if not filled_fields(row):
            continue
        if any(isinstance(field, Flaw) for field in row):  # #N/A looks like the mark of a footnote
            break
        text = clean(next(field for field in row if clean(field)))
        new = not clean(row[0]) or (row[0] not in known and first[row[0]] == i)
        numbers = any(is_number(field) for field in row[1:] if field)
        apart = i > 0 and not filled_fields(rows[i - 1][1])
        short = len(row) < width or (filled_fields(row) == 1 and width > 1)
        prose = text.count(" ") >= 2 and not numbers and (short or (apart and width == 1))
        if not new or not (prose or (_NOTE.match(text) and (apart or short or not numbers))):
            break
        end = i
    return end


def _squared(files: Files, path: Path, heading: list[str], rows: list[Row], spec: FileSpec) -> Rows:
    """The rows that hold data, each as long as the heading."""
    width, people = len(heading), isinstance(spec, DataSpec) and spec.value is None
    for line, row in rows:
        if not (row and row[0].strip("\ufeff\x1a \t\xa0")) and not filled_fields(row):
            # In microdata, a row of empty fields may be a person of whom nothing is known; "" alone surely is.
            if not people or len(row) < width:
                continue
            if width > 1 and getattr(spec, "blank", None) != "missing":
                files.note(
                    path.name, 'rows with every field empty are passed over. If they are people, set blank = "missing".'
                )
                continue
        if len(row) != width:
            if filled_fields(row[width:]):
                mend = "Put quotes round a label or number that holds the delimiter, or set `delimiter`."
                raise InputError(at(path, line), f"the row has more fields than the {width} headings.", mend)
            row = (row + [""] * width)[:width]
        if row != heading:  # a heading repeated at a page break
            yield line, row
