"""Survey weights: each cell's respondents, and what their weights come to."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from ..._errors import InputError, at
from ..._release import limits
from ..files.formats import Row, number_text
from ..files.numbers import DecimalMark
from ..files.sheets import Sheet
from ..text import Files, clean
from .contributors import Cell

_DIGITS = 12  # that are kept of the grand total


@dataclass(frozen=True, repr=False)
class Weights:
    """Both are by cell."""

    sums: list[Decimal]
    respondents: list[int]  # whose weight is above zero

    def shortened(self) -> "Weights":
        """With no more digits than the search can use. Nobody's weight becomes zero."""
        unit = Decimal(1).scaleb(min(sum(self.sums, Decimal(1)).adjusted() + 1 - _DIGITS, 0))
        return Weights([each and max(each.quantize(unit), unit) for each in self.sums], self.respondents)


def read_weights(
    files: Files,
    sheet: Sheet,
    rows: Iterator[Row],
    *,
    cell_of: Callable[[list[str]], Cell],
    weight: int,
    value: int | None,
    mark: DecimalMark,
) -> tuple[dict[Cell, Decimal], Weights]:
    """Each cell's respondents, and their weights. The column `value` says how many respondents a row stands for."""
    everyone, with_a_weight = Counter[Cell](), Counter[Cell]()
    # The decimal mark may be settled only by the last row, so both readings are summed until it is.
    sums = {each: defaultdict[Cell, Decimal](Decimal) for each in mark.marks}
    for line, row in rows:
        cell, readings = cell_of(row), mark.see(number_text(row[weight]), line)
        if not readings or min(readings.values()) < 0:
            cause = f"the weight, {sheet.heading[weight]!r}, is {'below zero' if readings else 'missing or no number'}."
            raise InputError(at(sheet.source, line), cause, "Give every row a weight from 0 up.")
        limits.check_number(int(min(readings.values())), at(sheet.source, line))
        count = 1 if value is None else _count(sheet, line, row, value)
        everyone[cell] += count
        with_a_weight[cell] += count * any(readings.values())
        for each, number in readings.items():
            sums[each][cell] += count * number
        if len(everyone) > limits.CELLS:
            limits.check_cells(len(everyone), sheet.source, "the data")
    settled = sums[mark.settle(files)]
    if not any(settled.values()):
        raise InputError(sheet.source, f"every weight in {sheet.heading[weight]!r} is zero.", "Check `weight`.")
    weights = Weights([settled[cell] for cell in everyone], [with_a_weight[cell] for cell in everyone])
    return {cell: Decimal(count) for cell, count in everyone.items()}, weights


def _count(sheet: Sheet, line: int, row: list[str], column: int) -> int:
    text = clean(number_text(row[column])).removesuffix(".0")
    if not (text.isascii() and text.isdigit() and len(text) <= limits.DIGITS):
        cause = f"beside a weight, the {sheet.heading[column]!r} must be a number of respondents, in plain digits."
        raise InputError(at(sheet.source, line), cause, "Correct it or, if each row is one person, remove `value`.")
    return int(text)
