"""What each entry of a printed table tells an outsider."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from .._errors import InputError
from .._release import limits
from .._release.records import Shown
from .files.numbers import DecimalMark, parse
from .files.text import Files, clean, fold
from .printed import Entries
from .spec import TableSpec

ZERO = Decimal(0)
_LARGEST_QUOTIENT = 10**20  # Decimal is faster than Fraction, but can't divide past its precision
_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------")


class Meaning(NamedTuple):
    low: Decimal
    high: Decimal | None
    shown: Shown
    printed: Decimal = ZERO
    true: Decimal | None = None  # only a protection tool's output holds the hidden values
    sensitive: bool = False
    from_legend: bool = False  # so it means the same however the table is rounded

    def as_in_a_legend(self) -> Any:
        if self.shown == Shown.HIDDEN:
            return [self.low, math.inf if self.high is None else self.high]
        return "unknown" if self.shown == Shown.ABSENT else self.low


@dataclass(frozen=True)
class Reading:
    """A printed table in the user's units: entry i means meanings[codes[i]]."""

    entries: Entries
    meanings: list[Meaning]
    codes: list[int]


def number_meaning(number: Decimal, spec: TableSpec, whole: bool, place: str) -> Meaning:
    """The true values that are printed as this number."""
    base = spec.round
    if number < 0:
        raise InputError(place, f"{number} is negative.", "Counts and amounts must be zero or more.")
    limits.check_number(int(number), place)
    if whole and number != number.to_integral():
        raise InputError(place, f"the count {number} is not a whole number.", 'For sums, set measure = "amount".')
    if base is None:
        return Meaning(number, number, Shown.EXACT, number)
    if not _multiple(number, base):
        mend = "Set `round` to the unit that the table is printed in, or give an exact value in the `legend`."
        raise InputError(place, f"{number} is no multiple of round = {base}.", mend)
    low, high = number - base / 2, number + base / 2
    if spec.ties in ("up", "even") and base % 2 == 0:  # only counts have `ties`, and only an even base makes any
        odd = number / base % 2 == 1
        if spec.ties == "up":
            high -= 1
        elif odd:  # both ties went to an even neighbour
            low, high = low + 1, high - 1
    return Meaning(max(low, ZERO), high, Shown.ROUNDED, number)


def _multiple(number: Decimal, base: Decimal) -> bool:
    if number < base * _LARGEST_QUOTIENT:
        return number % base == 0
    return Fraction(number) % Fraction(base) == 0


def _symbol_meaning(meaning: Any) -> Meaning:
    if isinstance(meaning, str):
        return Meaning(ZERO, None, Shown.HIDDEN if meaning == "hidden" else Shown.ABSENT)
    if isinstance(meaning, tuple):
        return Meaning(meaning[0], meaning[1], Shown.HIDDEN)
    return Meaning(meaning, meaning, Shown.EXACT, meaning)


class _Legend:
    def __init__(self, legend: dict[str, Any]) -> None:
        self.exact = {
            clean(symbol): _symbol_meaning(meaning)._replace(from_legend=True) for symbol, meaning in legend.items()
        }
        self.loose: dict[str, set[Meaning]] = {}
        for symbol, meaning in self.exact.items():
            self.loose.setdefault(self._loosely(symbol), set()).add(meaning)
        # "0" also stands for the 0.0 that a spreadsheet makes of it.
        self.numbers = {n: meaning for symbol, meaning in self.exact.items() if (n := parse(symbol)) is not None}

    @staticmethod
    def _loosely(symbol: str) -> str:
        return fold(symbol).translate(_DASHES).replace(" ", "").replace("\u2026", "...")

    def get(self, symbol: str) -> Meaning | None:
        if symbol in self.exact or symbol.isdigit():
            return self.exact.get(symbol)
        alike = self.loose.get(self._loosely(symbol), set())
        return next(iter(alike)) if len(alike) == 1 else None


def interpret(files: Files, spec: TableSpec, entries: Entries, whole: bool) -> Reading:
    """Gives each distinct entry its meaning, from the legend or as a number. Anything else is refused."""
    legend = _Legend(spec.legend)
    base = spec.round or (Decimal(1) if whole else None)
    mark = DecimalMark(entries.source, spec.decimal, entries.delimiter, lambda n: not base or _multiple(n, base))
    first: dict[tuple[str, str], int] = {}
    for entry, pair in enumerate(zip(entries.flags, entries.texts)):
        first.setdefault(pair, entry)
    symbols = {pair: legend.get(pair[0] or pair[1]) for pair in first}
    for (flag, text), entry in first.items():
        if symbols[flag, text] is None and (flag or not mark.see(text, entries.lines[entry])):
            symbol = flag or text
            what = f"{symbol!r} is not a number, and not" if symbol else "the entry is empty, and that is not"
            mend = f'Say what it means: legend = {{ "{symbol}" = "hidden" }}, or "unknown", a number or a range.'
            raise InputError(entries.place(entry), f"{what} in the legend.", mend)
    decimal = mark.settle(files)
    meanings = []
    for pair, entry in first.items():
        if (meaning := symbols[pair]) is None:
            number = parse(pair[1], decimal)
            assert number is not None
            meaning = legend.numbers.get(number) or number_meaning(number, spec, whole, entries.place(entry))
        meanings.append(meaning)
    codes = {pair: code for code, pair in enumerate(first)}
    return Reading(entries, meanings, [codes[pair] for pair in zip(entries.flags, entries.texts)])
