"""The long and wide layouts of printed tables and rates, as one list of entries."""

from dataclasses import dataclass

from .._errors import InputError, at, suggest
from .files.formats import number_text
from .files.sheets import Sheet, filled_down, open_sheet
from .files.text import Files, clean, fold
from .spec import PrintedSpec


@dataclass(frozen=True)
class Entries:
    source: str
    delimiter: str
    labels: list[list[str]]  # by variable, then by entry
    texts: list[str]  # by entry, as are the two below
    flags: list[str]
    lines: list[int]

    def cell(self, entry: int) -> str:
        return ", ".join(labels[entry] for labels in self.labels)

    def place(self, entry: int) -> str:
        return f"{at(self.source, self.lines[entry])} ({self.cell(entry)})"

    def twice(self, entry: int, other: int) -> InputError:
        cause = f"this cell is printed twice with two values; it also stands on line {self.lines[other]}."
        mend = "Remove one or, if the file holds several tables, add their variable or pick one with `where`."
        return InputError(self.place(entry), cause, mend)


def read_entries(
    files: Files, spec: PrintedSpec, variables: list[str], *, flag: str | None, other_headings: dict[str, list[str]]
) -> Entries:
    """One entry for each number or symbol. `other_headings` are, by variable, other names that its column may have."""
    down = [name for name in variables if spec.across is None or fold(name) != fold(spec.across)]
    if spec.across is not None and len(down) == len(variables):
        cause = f"`across` names {spec.across!r}, which is not one of this table's variables."
        raise InputError(spec.file, cause, suggest(spec.across, variables))
    renamed = {fold(other): name for name in down for other in other_headings[name]}
    sheet = open_sheet(files, spec, [*down, *renamed, *spec.where, *spec.ignore, *filter(None, [spec.value, flag])])
    lacking = {name for name in down if fold(name) not in map(fold, sheet.heading)}
    sheet.heading = [renamed[fold(name)] if renamed.get(fold(name)) in lacking else name for name in sheet.heading]
    if len(down) == 1 and not sheet.heading[0] and fold(down[0]) not in map(fold, sheet.heading):
        sheet.heading[0] = clean(down[0])  # a cross-table often leaves its corner empty
    stubs = {name: sheet.column(name) for name in down}
    flags = [] if flag is None else [sheet.column(flag)]
    filters = [sheet.column(name) for name in spec.where]
    rest = sheet.others([*stubs.values(), *flags, *filters, *map(sheet.column, spec.ignore)])
    numbers = rest if spec.across is not None else [_value_column(sheet, spec, rest)]
    if not numbers:
        raise InputError(sheet.source, f"no column is left for the levels of {spec.across!r}.", "Check the layout.")
    rows = list(sheet.kept(filled_down(sheet.rows, [*stubs.values(), *filters]), spec.where))
    nameless = [i for i, name in enumerate(sheet.heading) if not name and i > min(numbers)] if spec.across else []
    for line, row in rows:
        for name, column in stubs.items():
            if not clean(row[column]):
                raise InputError(at(sheet.source, line), f"the label of {name!r} is empty.", "Fill it in.")
        if any(clean(row[column]) for column in nameless):
            raise InputError(at(sheet.source, line), "a number stands under an empty heading.", "Name its column.")
    labels = [
        [clean(row[stubs[name]]) for _, row in rows for _ in numbers]
        if name in stubs
        else [sheet.heading[column] for column in numbers] * len(rows)
        for name in variables
    ]
    return Entries(
        source=sheet.source,
        delimiter=sheet.delimiter,
        labels=labels,
        texts=[clean(number_text(row[column])) for _, row in rows for column in numbers],
        flags=[clean(row[flags[0]]) if flags else "" for _, row in rows for _ in numbers],
        lines=[line for line, _ in rows for _ in numbers],
    )


def _value_column(sheet: Sheet, spec: PrintedSpec, rest: list[int]) -> int:
    if spec.value is not None:
        return sheet.column(spec.value)
    if len(rest) != 1:
        mend = "Name the column of numbers with `value` or, if the headings are levels, their variable with `across`."
        raise InputError(at(sheet.source, sheet.heading_line), "it is not clear where the numbers are.", mend)
    return rest[0]
