"""Conditionals: published row shares, from a printed file or from the data."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._arrays import Array, distinct
from .._errors import InputError, at
from .._release import limits
from .._release.cautions import Doubt
from .._release.lattice import Axes, Lattice
from .._release.records import Conditional, Release
from .files.numbers import DecimalMark, parse
from .files.text import Files, fold
from .printed import Entries
from .spec import ConditionalSpec

_NO_SHARE = {"", "-", "\u2013", "\u2014", ".", "na", "n/a", "nan", "0/0", "#div/0!"}
_LARGEST_DENOMINATOR = 2**40


@dataclass(frozen=True)
class Shares:
    entries: Entries
    values: list[Fraction | None]  # None in a row with no observations


def read_shares(files: Files, spec: ConditionalSpec, entries: Entries) -> Shares:
    most = 100 if spec.percent or any("%" in text for text in entries.texts) else 1
    mark = DecimalMark(entries.source, spec.decimal, entries.delimiter, lambda number: number <= most)
    first: dict[str, int] = {}
    for entry, text in enumerate(entries.texts):
        first.setdefault(text, entry)
        mark.see(text.rstrip("% "), entries.lines[entry])
    decimal = mark.settle(files)
    shares = {text: _share(text, decimal, spec, entries.place(entry)) for text, entry in first.items()}
    return Shares(entries, [shares[text] for text in entries.texts])


def _share(text: str, decimal: str, spec: ConditionalSpec, place: str) -> Fraction | None:
    """An entry such as 0.43, 43% or 3/7; None if it says that there is no share."""
    if fold(text) in _NO_SHARE:
        return None
    top, slash, bottom = text.rstrip("% ").partition("/")
    above, below = parse(top, decimal), parse(bottom, decimal) if slash else Decimal(1)
    if above is None or not below:
        raise InputError(place, f"{text!r} is not a share.", "Write it as 0.43, 43% or 3/7.")
    share = Fraction(above) / Fraction(below) / (100 if text.endswith("%") or (spec.percent and not slash) else 1)
    if not 0 <= share <= 1:
        raise InputError(place, f"the share {text} is not from 0 to 1.", "For percentages, set percent = true.")
    if spec.digits is not None and (share * 10**spec.digits).denominator != 1:
        mend = "`digits` counts the decimals of the proportion: 43.1% has 3."
        raise InputError(place, f"{text} has more decimals than digits = {spec.digits}.", mend)
    return share


def doubt_blank_rows(files: Files, shares: Shares, spec: ConditionalSpec) -> None:
    """A blank row is taken for an empty one, but it may be withheld for being small."""
    entries = shares.entries
    rows = list(zip(*entries.labels[: len(spec.given)]))
    filled = {row for row, value in zip(rows, shares.values) if value is not None}
    if blank := [row for row in dict.fromkeys(rows) if row not in filled]:
        first = ", ".join(f"{name}={label}" for name, label in zip(spec.given, blank[0]))
        more = f" (and {len(blank) - 1:,} more)" if len(blank) > 1 else ""
        files.caution(
            Doubt.BLANK_ROW,
            f"{entries.source}: the row {first}{more} has no shares, so it is taken to be empty. If it is withheld "
            "instead, the people in it are not audited, and the `sample_size` is spread over the wrong rows. Write 0 "
            "for the shares of a row that is empty.",
        )


def printed_conditionals(
    lattice: Lattice, axes: Axes, nodes: list[Array], shares: Shares, spec: ConditionalSpec
) -> list[Conditional]:
    """One conditional for the rows, and one more for each kind of total row, since those are published too."""
    entries, count = shares.entries, len(spec.given)
    limits.check_cells(lattice.size(axes), entries.source, "the table")
    summed = np.array([chosen == lattice.variables[axis].total for axis, chosen in zip(axes, nodes)])
    coarse = np.array([chosen >= lattice.variables[axis].leaves for axis, chosen in zip(axes, nodes)])
    if (subtotal := np.flatnonzero((coarse & ~summed).any(axis=0))).size:
        mend = "Give the subtotals a variable of their own in the data."
        raise InputError(entries.place(subtotal[0]), "shares of a hierarchy's subtotals are not supported.", mend)
    pattern = (summed.T << np.arange(len(axes))).sum(axis=1)
    conditionals = []
    for mask in distinct(pattern):
        chosen = np.flatnonzero(pattern == mask)
        given = tuple(axis for i, axis in enumerate(axes[:count]) if not mask >> i & 1)
        response = tuple(axis for i, axis in enumerate(axes) if i >= count and not mask >> i & 1)
        if response:  # a column of 100% says nothing
            keys = lattice.keys(axes, [each[chosen] for each in nodes])
            conditionals.append(_conditional(lattice, given, response, keys, chosen, shares, spec))
    return conditionals


def _conditional(
    lattice: Lattice, given: Axes, response: Axes, keys: Array, chosen: Array, shares: Shares, spec: ConditionalSpec
) -> Conditional:
    """From the entries `chosen`, whose cells are `keys`."""
    entries, width = shares.entries, lattice.size(response)
    rows: dict[int, dict[int, int]] = {}
    for row, column, entry in zip(*(lattice.position(keys, axes).tolist() for axes in (given, response)), chosen):
        other = rows.setdefault(row, {}).setdefault(column, entry)
        if shares.values[other] != shares.values[entry]:
            raise entries.twice(entry, other)
    by_row = {row: _row_limits(shares, cells, width, spec) for row, cells in sorted(rows.items())}
    occupied = {row: each for row, each in by_row.items() if each is not None}
    if not occupied:
        raise InputError(entries.source, "no row has a share above zero.", "Check that the right columns are named.")
    lines, denominators, lows, highs = (np.array(each, dtype=np.int64) for each in zip(*occupied.values()))
    open_low, open_high = _open_ends(lows, highs, denominators, spec)
    return Conditional(
        source=entries.source,
        given=given,
        response=response,
        occupied=np.array(list(occupied), dtype=np.int64),
        low=lows,
        high=highs,
        open_low=open_low,
        open_high=open_high,
        denominator=denominators,
        digits=spec.digits,
        lines=lines,
    )


def _open_ends(low: Array, high: Array, denominator: Array, spec: ConditionalSpec) -> tuple[Array, Array]:
    """By row and response: whether a share at its very low end, and at its very high end, is ruled out."""
    rounded = low < high  # else it has no entry, and is exactly zero
    if spec.ties == "up":
        return np.zeros_like(rounded), rounded
    if spec.ties == "even" and spec.digits is not None:
        last_digit = (low + high) // 2 // (denominator[:, None] // 10**spec.digits)
        return rounded & (last_digit % 2 == 1), rounded & (last_digit % 2 == 1)
    return rounded & spec.strict, rounded & spec.strict


class _RowLimits(NamedTuple):
    line: int
    denominator: int
    low: list[int]  # by response, over the denominator
    high: list[int]


def _row_limits(shares: Shares, cells: dict[int, int], width: int, spec: ConditionalSpec) -> _RowLimits | None:
    """`cells` gives the entry of each response that has one. None for an empty row."""
    entries, error = shares.entries, Fraction(spec.error)
    printed = {column: value for column, entry in cells.items() if (value := shares.values[entry]) is not None}
    if not any(printed.values()) and len(printed) * error < 1:
        return None
    if missing := [entry for column, entry in cells.items() if column not in printed]:
        cause = "a share is missing from a row that has others."
        raise InputError(entries.place(missing[0]), cause, "Write 0 for none.")
    line = entries.lines[min(cells.values())]
    place = at(entries.source, line)
    denominator = math.lcm(error.denominator, *(each.denominator for each in printed.values()))
    _check_denominator(denominator, place)
    if spec.strict and len(printed) < width:
        raise InputError(place, "with `strict`, a row needs every share.", "Add the zeros.")
    low, high, slack = [0] * width, [0] * width, int(error * denominator)  # a response with no entry is exactly zero
    for column, value in printed.items():
        centre = value.numerator * (denominator // value.denominator)
        low[column], high[column] = centre - slack, centre + slack
    if sum(max(each, 0) for each in low) > denominator or sum(high) < denominator:
        cause = f"the shares of this row add up to {float(sum(printed.values())):g}, too far from 1."
        mend = "If they are rounded, set `digits` or a wider `tolerance`; else check `given` and `response`."
        raise InputError(place, cause, mend)
    return _RowLimits(line, denominator, low, high)


def _check_denominator(denominator: int, place: str) -> None:
    if denominator > _LARGEST_DENOMINATOR:
        mend = "Round them and set `digits`, or write exact fractions such as 3/7."
        raise InputError(place, "the shares have more than 12 digits, which is over the limit.", mend)


def _true_rows(release: Release, given: Axes, response: Axes) -> Array:
    """The data's counts, by row and response."""
    assert release.data is not None
    lattice = release.lattice
    counts = np.zeros(lattice.size(given + response), dtype=np.int64)
    np.add.at(counts, lattice.position(release.data.keys, given + response), release.data.values)
    return counts.reshape(-1, lattice.size(response))


def tabulated_conditional(
    release: Release, given: Axes, response: Axes, spec: ConditionalSpec, source: str
) -> Conditional:
    """The shares that an agency would print from the data."""
    limits.check_cells(release.lattice.size(given + response), source, "the table")
    counts = _true_rows(release, given, response)
    occupied = np.flatnonzero(counts.any(axis=1))
    top, bottom = _printed_shares(counts[occupied], spec)
    error = Fraction(spec.error)
    _check_denominator(max(math.lcm(each, error.denominator) for each in {1, *bottom.ravel().tolist()}), source)
    denominator = np.lcm(bottom, error.denominator)
    centre, slack = top * (denominator // bottom), denominator // error.denominator * error.numerator
    open_low, open_high = _open_ends(centre - slack, centre + slack, denominator.ravel(), spec)
    return Conditional(
        source=source,
        given=given,
        response=response,
        occupied=occupied,
        low=centre - slack,
        high=centre + slack,
        open_low=open_low,
        open_high=open_high,
        denominator=denominator.ravel(),
        digits=spec.digits,
    )


def _printed_shares(counts: Array, spec: ConditionalSpec) -> tuple[Array, Array]:
    """As numerators by row and response, and a column of denominators."""
    if spec.digits is None:
        lowest = counts // np.gcd.reduce(counts, axis=1, keepdims=True)
        return lowest, lowest.sum(axis=1, keepdims=True)
    sums, unit = counts.sum(axis=1, keepdims=True).astype(object), 10**spec.digits
    doubled = 2 * unit * counts.astype(object) + sums
    top = (doubled // (2 * sums)).astype(np.int64)
    if spec.ties == "even":
        top -= (doubled % (2 * sums) == 0) & (top % 2 == 1)
    return top, np.full(sums.shape, unit)


def as_exact_fractions(release: Release, conditional: Conditional) -> Conditional:
    """The same shares from the data, not rounded."""
    spec = ConditionalSpec(given=[], response=[""])
    return tabulated_conditional(release, conditional.given, conditional.response, spec, conditional.source)


def check_against_data(release: Release, conditional: Conditional) -> None:
    """Refuses shares that the data could not have given."""
    counts = _true_rows(release, conditional.given, conditional.response)
    inside = counts[conditional.occupied].astype(object)
    sums, scaled = inside.sum(axis=1, keepdims=True), inside * conditional.denominator[:, None]
    below = scaled - conditional.low * sums < conditional.open_low
    above = conditional.high * sums - scaled < conditional.open_high
    wrong = np.array(counts.any(axis=1))
    wrong[conditional.occupied] = (below | above).any(axis=1) | (sums == 0).ravel()
    if not wrong.any():
        return
    row = int(np.argmax(wrong))
    found = np.flatnonzero(conditional.occupied == row)
    line = conditional.line(found[0]) if found.size else 0
    labels = release.lattice.describe(release.lattice.cross(conditional.given)[row], conditional.given)
    place = f"{at(conditional.source, line)} ({labels})"
    if not found.size:
        raise InputError(place, "this row has no shares, so it counts as empty, but the data is not.", "Add the row.")
    mend = "Check that both are of the same run, and check `digits`, `tolerance`, `ties` and `strict`."
    raise InputError(place, "the shares of this row are not within the tolerance of the data's.", mend)
