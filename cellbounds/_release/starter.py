"""`cellbounds init`: a commented release file for a table, from its columns."""

import json
import os
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from .._errors import InputError
from . import limits
from .load import Draft
from .numbers import is_number, parse
from .sheets import open_sheet
from .spec import FileSpec, parse_toml, validate
from .text import Files, clean, fold

_SAMPLE = 200_000
_VALUE_NAMES = {"count", "counts", "n", "freq", "frequency", "value", "amount", "weight", "number", "persons", "people"}
_MOST_LEVELS = 200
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
    source = [f"file = {_quoted(Path(os.path.relpath(table.resolve(), release_file.resolve().parent)).as_posix())}"]
    source += [f"sheet = {_quoted(sheet_name)}"] * bool(sheet_name)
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
    return 3 * sum(count for text, count in Counter(texts).items() if is_number(text)) >= len(texts)


def _value_column(columns: dict[str, list[str]]) -> str | None:
    """One that is named like a count; or the last, if it is numbers and the other columns tell the rows apart."""
    numeric = [name for name, texts in columns.items() if _mostly_numbers(texts)]
    if named := [name for name in numeric if fold(name) in _VALUE_NAMES]:
        return named[-1]
    *others, last = columns
    cells, levels = (
        set(zip(*(columns[name] for name in others))),
        max((len(set(columns[name])) for name in others), default=0),
    )
    return (
        last
        if last in numeric and len(cells) == len(columns[last]) and (levels < len(cells) or len(others) == 1)
        else None
    )


def _measure(texts: list[str]) -> str:
    readings = [[number for mark in ".," if (number := parse(text, mark)) is not None] for text in set(texts)]
    whole = all(any(number == number.to_integral() for number in numbers) for numbers in readings if numbers)
    return (
        'measure = "count"    # or "amount", for sums and weighted counts'
        if whole
        else 'measure = "amount"   # or "count"'
    )


def _data(columns: dict[str, list[str]], value: str | None, source: list[str]) -> str:
    variables, size = list[str](), 1
    for name in sorted((name for name in columns if name != value), key=lambda name: len(set(columns[name]))):
        levels = len(set(columns[name]))
        identifier = levels > _MOST_LEVELS or (levels == len(columns[name]) and len(columns) > 2 and levels > 3)
        if not variables or (not identifier and size * levels <= 2**20 and len(variables) < limits.VARIABLES):
            variables.append(name)
            size *= levels
    variables = [name for name in columns if name in variables]
    left_out = [name for name in columns if name not in (*variables, value)]
    lines = ["# What will be published from this data? Edit the [[table]] below, then run: cellbounds audit", ""]
    lines += [_measure(columns[value] if value else []), "", "[data]               # the confidential source", *source]
    lines.append(
        f"value = {_quoted(value)}      # the column to sum"
        if value
        else '# value = "count"    # without it, each row is one person'
    )
    lines.append(f"variables = {_quoted(variables)}")
    lines += [f"# Left out, for having too many levels: {', '.join(left_out)}"] * bool(left_out)
    lines += [
        "",
        "[[table]]            # published counts or sums; repeat the section for each table",
        f"variables = {_quoted(variables)}",
    ]
    lines += [
        "order = 1            # every 1-way table of these; try 2. Without it, their full cross",
        "# round = 5          # printed to the nearest 5",
    ]
    lines += [
        "",
        "# [[conditional]]    # published row shares",
        f"# given = {_quoted(variables[:-1])}",
        f"# response = {_quoted(variables[-1:])}",
        "# digits = 2",
        "",
    ]
    return "\n".join(lines)


def _printed(columns: dict[str, list[str]], value: str | None, source: list[str]) -> str:
    names = list(columns)
    if value is None or "total" in map(fold, names):
        labelled = [
            i
            for i, name in enumerate(names)
            if fold(name) != "total" and any(fold(text) == "total" for text in columns[name])
        ]
        stubs = (
            names[: max([*labelled, 0]) + 1]
            if labelled
            else [name for name in names if not _mostly_numbers(columns[name])][:1] or names[:1]
        )
        across = next(name for name in ("column", "heading", "level_across") if name not in map(fold, stubs))
        variables, entries = [*stubs, across], [text for name in names[len(stubs) :] for text in columns[name]]
        layout = f'across = "{across}"    # the variable whose levels are the column headings; rename it here and above'
    else:
        variables, entries, layout = (
            [name for name in names if name != value],
            columns[value],
            f"value = {_quoted(value)}",
        )
    symbols = sorted({text for text in entries if not is_number(text)})
    if len(symbols) > 20 or not any(re.search(r"\d", text) for text in entries):
        raise InputError(source[0], "it is not clear which columns hold the numbers.", "Name the one with --value.")
    legend = ", ".join(f'{_quoted(symbol)} = "hidden"' for symbol in symbols)
    lines = [
        "# A table as it is printed, audited as an outsider would. Check the legend, then run: cellbounds audit",
        "",
    ]
    lines += [_measure(entries), "", "[[table]]", f"variables = {_quoted(variables)}", *source, layout]
    lines += ['# CHECK: a symbol is "hidden", "unknown", a number such as 0, or a range such as [1, 4].']
    lines += [
        "# Calling a symbol hidden when it means more than that can make a leak look safe.",
        f"legend = {{ {legend} }}",
    ]
    return "\n".join([*lines, "# round = 1          # if the numbers are rounded, to what", ""])
