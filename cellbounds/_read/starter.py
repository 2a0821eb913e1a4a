"""`cellbounds init`: a commented release file for a table, from its columns."""

import json
import os
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from .._errors import InputError
from .._release import limits
from .files.numbers import is_number, parse
from .files.sheets import open_sheet
from .files.text import Files, clean, fold
from .load import Draft
from .spec import FileSpec, parse_toml, validate

_SAMPLE = 200_000  # rows
_VALUE_NAMES = {"count", "counts", "n", "freq", "frequency", "value", "amount", "weight", "number", "persons", "people"}
_MOST_LEVELS = 200  # a column with more is taken for an identifier
_MOST_CELLS = 2**20  # so that the first audit takes seconds
_MOST_SYMBOLS = 20  # with more, the column is one of labels

_DATA = """\
# What will be published from this data? Edit the [[table]] below, then run: cellbounds audit

{measure}

[data]               # the confidential source
{source}
{value}
variables = {variables}
{left_out}
[[table]]            # published counts or sums; repeat the section for each table
variables = {variables}
order = 1            # every 1-way table of these; try 2. Without it, their full cross
# round = 5          # printed to the nearest 5

# [[conditional]]    # published row shares
# given = {given}
# response = {response}
# digits = 2
"""
_NO_VALUE = '# value = "count"    # without it, each row is one person'
_PRINTED = """\
# A table as it is printed, audited as an outsider would. Check the legend, then run: cellbounds audit

{measure}

[[table]]
variables = {variables}
{source}
{layout}
# CHECK: a symbol is "hidden", "unknown", a number such as 0, or a range such as [1, 4].
# Calling a symbol hidden when it means more than that can make a leak look safe.
legend = {{ {legend} }}
# round = 1          # if the numbers are rounded, to what
"""
_COUNT_POLICY = """
[policy]
threshold = 3        # counts from 1 to threshold - 1 are sensitive
# min_width = 10     # a sensitive cell's interval must be at least this wide
"""
_AMOUNT_POLICY = """
[policy]
# min_width_percent = 10   # a hidden amount's interval must be this wide, as a share of its upper end
"""


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def starter(table: Path, release_file: Path, value: str | None, sheet_name: str | None) -> str:
    """The text of a release file that has been read back, so it is known to audit as it stands."""
    sheet = open_sheet(Files(Path()), FileSpec(file=str(table), sheet=sheet_name), [value] if value else [])
    rows = [[clean(text) for text in row] for _, row in islice(sheet.kept(sheet.rows, {}), _SAMPLE)]
    columns = {sheet.heading[i]: [row[i] for row in rows] for i in sheet.others([])}
    source = f"file = {_quoted(Path(os.path.relpath(table.resolve(), release_file.resolve().parent)).as_posix())}"
    if sheet_name:
        source += f"\nsheet = {_quoted(sheet_name)}"
    value = sheet.heading[sheet.column(value)] if value else _value_column(columns)
    totalled = any(
        fold(text) == "total" for name, texts in columns.items() if name != value for text in (name, *set(texts))
    )
    symbols = value is not None and not all(map(is_number, set(columns[value])))
    text = (_printed if totalled or symbols else _data)(columns, value, source)
    text += _AMOUNT_POLICY if parse_toml(text, release_file)["measure"] == "amount" else _COUNT_POLICY
    Draft(validate(parse_toml(text, release_file), release_file), "", str(release_file), release_file.parent).read()
    return text


def _mostly_numbers(texts: list[str]) -> bool:
    """Whether a third or more are numbers: the rest may be symbols."""
    return 3 * sum(count for text, count in Counter(texts).items() if is_number(text)) >= len(texts)


def _value_column(columns: dict[str, list[str]]) -> str | None:
    """One that is named like a count; or the last, if it is numbers and the other columns tell the rows apart."""
    numeric = [name for name, texts in columns.items() if _mostly_numbers(texts)]
    if named := [name for name in numeric if fold(name) in _VALUE_NAMES]:
        return named[-1]
    *others, last = columns
    cells = set(zip(*(columns[name] for name in others)))
    levels = max((len(set(columns[name])) for name in others), default=0)
    has_identifier = levels == len(cells) and len(others) != 1
    return last if last in numeric and len(cells) == len(columns[last]) and not has_identifier else None


def _measure(texts: list[str]) -> str:
    readings = [[number for mark in ".," if (number := parse(text, mark)) is not None] for text in set(texts)]
    whole = all(any(number == number.to_integral() for number in numbers) for numbers in readings if numbers)
    if whole:
        return 'measure = "count"    # or "amount", for sums and weighted counts'
    return 'measure = "amount"   # or "count"'


def _data(columns: dict[str, list[str]], value: str | None, source: str) -> str:
    """For confidential data. `source` holds the keys that name its file."""
    variables = _variables(columns, value)
    left_out = [name for name in columns if name not in (*variables, value)]
    return _DATA.format(
        measure=_measure(columns[value] if value else []),
        source=source,
        value=f"value = {_quoted(value)}      # the column to sum" if value else _NO_VALUE,
        variables=_quoted(variables),
        left_out=f"# Left out, for having too many levels: {', '.join(left_out)}\n" if left_out else "",
        given=_quoted(variables[:-1]),
        response=_quoted(variables[-1:]),
    )


def _variables(columns: dict[str, list[str]], value: str | None) -> list[str]:
    """As many columns as make a table of a sensible size, those with the fewest levels first, and no identifier."""
    chosen, size = list[str](), 1
    for name in sorted((name for name in columns if name != value), key=lambda name: len(set(columns[name]))):
        levels = len(set(columns[name]))
        names_each_row = levels == len(columns[name]) and len(columns) > 2 and levels > 3
        fits = size * levels <= _MOST_CELLS and len(chosen) < limits.VARIABLES
        if not chosen or (fits and levels <= _MOST_LEVELS and not names_each_row):
            chosen.append(name)
            size *= levels
    return [name for name in columns if name in chosen]


def _printed(columns: dict[str, list[str]], value: str | None, source: str) -> str:
    """For a printed table, in the wide layout or the long."""
    if value is None or "total" in map(fold, columns):
        stubs = _stubs(columns)
        across = next(name for name in ("column", "heading", "level_across") if name not in map(fold, stubs))
        variables = [*stubs, across]
        entries = [text for name in list(columns)[len(stubs) :] for text in columns[name]]
        layout = f'across = "{across}"    # the variable whose levels are the column headings; rename it here and above'
    else:
        variables = [name for name in columns if name != value]
        entries = columns[value]
        layout = f"value = {_quoted(value)}"
    symbols = sorted({text for text in entries if not is_number(text)})
    if len(symbols) > _MOST_SYMBOLS or not any(re.search(r"\d", text) for text in entries):
        place = source.splitlines()[0]
        raise InputError(place, "it is not clear which columns hold the numbers.", "Name the one with --value.")
    return _PRINTED.format(
        measure=_measure(entries),
        variables=_quoted(variables),
        source=source,
        layout=layout,
        legend=", ".join(f'{_quoted(symbol)} = "hidden"' for symbol in symbols),
    )


def _stubs(columns: dict[str, list[str]]) -> list[str]:
    """A wide table's columns of labels: up to the last that names a total, or else the first that is not numbers."""
    names = list(columns)
    with_total = [name for name in names if fold(name) != "total" and "total" in map(fold, columns[name])]
    if with_total:
        return names[: names.index(with_total[-1]) + 1]
    return [next((name for name in names if not _mostly_numbers(columns[name])), names[0])]
