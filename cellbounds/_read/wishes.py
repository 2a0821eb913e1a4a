"""The files that steer `protect`: a priori wishes, in our form or tau-Argus's, and the pattern of an earlier run."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError, at, suggest
from .files.numbers import parse
from .files.sheets import Sheet, open_sheet
from .keys.spec import FileSpec
from .text import Files, clean, fold
from .variables.lookup import Variables

PUBLISHED, HIDDEN, SAFE = "published", "hidden", "safe"
_STATUS, _COST = "status", "cost"
_TEXT_ENDINGS = (".csv", ".txt", ".tsv", ".hst", ".apr", "")
_OF_TAU_ARGUS = {"p": PUBLISHED, "u": HIDDEN, "s": SAFE}
_HIDDEN_IN_A_PATTERN = ("primary", "secondary", HIDDEN)


@dataclass(frozen=True, repr=False)
class Wish:
    key: int
    place: str
    status: str = ""  # or else it has a cost
    cost: float = math.nan


@dataclass(repr=False)
class EarlierPattern:
    hidden: list[int] = field(default_factory=list)  # keys
    gone: int = 0  # hidden cells that the release no longer has


def read_wishes(files: Files, file: Any, variables: Variables, tables: list[list[str]]) -> list[Wish]:
    """`tables` are the variables of each that may change, by which the codes in tau-Argus's file are told apart."""
    wishes = list(
        _of_tau_argus(files, file, variables, tables) if _has_no_heading(files, file) else _ours(files, file, variables)
    )
    first = dict[tuple[int, bool], Wish]()
    for wish in wishes:
        other = first.setdefault((wish.key, bool(wish.status)), wish)
        if other.status != wish.status or (not wish.status and other.cost != wish.cost):
            raise InputError(wish.place, f"this cell has another wish at {other.place}.", "Keep one of the two.")
    return list(first.values())


def _has_no_heading(files: Files, file: Any) -> bool:
    if not isinstance(file, str) or files.path(file).suffix.lower() not in _TEXT_ENDINGS:
        return False
    words = re.split(r"[,;\t\n\r]", files.read(files.find(file)).replace('"', ""))
    return {_STATUS, _COST}.isdisjoint(map(fold, words))


def _ours(files: Files, file: Any, variables: Variables) -> Iterator[Wish]:
    sheet = open_sheet(files, FileSpec(file=file), [])
    status, cost = (_own_column(sheet, name, variables) for name in (_STATUS, _COST))
    if status is None and cost is None:
        raise InputError(at(sheet.source, sheet.heading_line), "there is no column `status` or `cost`.", "Add one.")
    columns = sheet.others(each for each in (status, cost) if each is not None)
    names = [sheet.heading[column] for column in columns]
    for name in names:
        if fold(name) not in map(fold, (*variables.names, *variables.own_names)):
            raise InputError(
                at(sheet.source, sheet.heading_line), f"there is no variable {name!r}.", suggest(name, variables.names)
            )
    for line, row in sheet.rows:
        place = at(sheet.source, line)
        key = _key(variables, names, [row[column] for column in columns], place)
        word, number = ("" if column is None else fold(row[column]) for column in (status, cost))
        if word not in (PUBLISHED, HIDDEN) and (word or not number):
            raise InputError(place, f"{word!r} is no status.", "Write published or hidden, or give a `cost` instead.")
        yield from [Wish(key, place, word)] if word else []
        yield from [Wish(key, place, cost=_cost(number, place))] if number else []


def _own_column(sheet: Sheet, name: str, variables: Variables) -> int | None:
    """It has a `_` at its end where a variable has its name, as in pattern.csv."""
    while name in map(fold, variables.names):
        name += "_"
    return sheet.column(name) if name in map(fold, sheet.heading) else None


def _key(variables: Variables, names: list[str], labels: list[str], place: str) -> int:
    """A label may have the mark that keeps a spreadsheet from running it."""
    known = [variables.levels[axis].canonical for axis in variables.axes(names)]
    own = [variables.lattice.variables[axis].labels for axis in variables.axes(names)]
    labels = [
        text if read(text) in levels else text.removeprefix("'") for text, read, levels in zip(labels, known, own)
    ]
    key, everyone = variables.keys(names, [[label] for label in labels], place, 1), variables.universe_of()
    is_about_everyone = set(variables.axes(names)).isdisjoint(variables.lattice.frame_axes)
    return int((everyone.narrowed(variables.lattice, key) if is_about_everyone else key)[0])


def _cost(text: str, place: str) -> float:
    if "," in text or (number := parse(text)) is None or number < 0:
        raise InputError(place, f"{text!r} is no cost.", "Give a number from 0 up, with no comma in it.")
    return float(number)


def _of_tau_argus(files: Files, file: str, variables: Variables, tables: list[list[str]]) -> Iterator[Wish]:
    """A line has a code for each of the table's variables, or none for its total; then a letter, and perhaps a cost."""
    path = files.find(file)
    text, orders = files.read(path), {tuple(variables.axes(names)) for names in tables}
    if len(orders) != 1:
        cause = "it has no heading, as tau-Argus writes it, so it can't be told which table its codes are of."
        raise InputError(path, cause, "Add a heading: a column for each variable, then `status` or `cost`.")
    names, totals = tables[0], [variables.lattice.variables[axis].labels[-1] for axis in orders.pop()]
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=max(";,\t", key=text.count), skipinitialspace=True)
    for row in (list(map(clean, each)) for each in rows if any(map(clean, each))):
        place, (letter, number, *_) = at(path, rows.line_num), [*map(fold, row[len(names) :]), "", ""]
        if letter in ("pl", "ab"):
            cause = (
                f"{letter!r} sets the protection levels or the known bounds of one cell, which is not supported here."
            )
            raise InputError(
                place, cause, "Set levels under [policy], and bounds as a [[prior]]; then remove the line."
            )
        if letter not in (*_OF_TAU_ARGUS, "c"):
            cause = f"after the codes of {', '.join(names)} there must come u, p, s, or c with a cost."
            raise InputError(place, cause, "Or add a heading: a column for each variable, then `status` or `cost`.")
        key = _key(variables, names, [code or total for code, total in zip(row, totals)], place)
        yield Wish(key, place, cost=_cost(number, place)) if letter == "c" else Wish(key, place, _OF_TAU_ARGUS[letter])


def read_pattern(files: Files, file: Any, variables: Variables) -> EarlierPattern:
    """Its other columns are passed over."""
    sheet, found = open_sheet(files, FileSpec(file=file), []), EarlierPattern()
    columns = [column for column, name in enumerate(sheet.heading) if fold(name) in map(fold, variables.names)]
    if (status := _own_column(sheet, _STATUS, variables)) is None or not columns:
        cause = "this is no pattern of this release: it needs a column for each variable, and `status`."
        raise InputError(at(sheet.source, sheet.heading_line), cause, "Give the pattern.csv of an earlier run.")
    names = [sheet.heading[column] for column in columns]
    for line, row in sheet.rows:
        if (word := fold(row[status])) not in (PUBLISHED, *_HIDDEN_IN_A_PATTERN):
            raise InputError(
                at(sheet.source, line), f"{word!r} is no status.", suggest(word, (PUBLISHED, *_HIDDEN_IN_A_PATTERN))
            )
        try:
            found.hidden += [] if word == PUBLISHED else [_key(variables, names, [row[each] for each in columns], "")]
        except InputError:
            found.gone += 1
    return found
