"""Conditionals: published row shares, from a printed file or from the data."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from .._arrays import Array, distinct
from .._errors import InputError, at
from . import limits
from .cautions import Doubt
from .lattice import Axes, Lattice
from .numbers import DecimalMark, parse
from .printed import Entries
from .records import Conditional, Release
from .spec import ConditionalSpec
from .text import Files, fold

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
    packed = np.array(list(occupied.values()), dtype=np.int64).reshape(-1, 2 * width + 2)
    (lines, denominators), low, high = packed[:, :2].T, packed[:, 2 : width + 2], packed[:, width + 2 :]
    positions = np.array(list(occupied), dtype=np.int64)
    return Conditional(
        entries.source, given, response, positions, low, high, denominators, spec.strict, spec.digits, lines
    )


def _row_limits(shares: Shares, cells: dict[int, int], width: int, spec: ConditionalSpec) -> list[int] | None:
    """A row's line, its denominator, and its least and then its greatest numerators. None for an empty row."""
    entries, error = shares.entries, Fraction(spec.error)
    printed = {column: value for column, entry in cells.items() if (value := shares.values[entry]) is not None}
    if not any(printed.values()) and len(printed) * error < 1:
        return None
    if missing := [entry for column, entry in cells.items() if column not in printed]:
        raise InputError(
            entries.place(missing[0]), "a share is missing from a row that has others.", "Write 0 for none."
        )
    line = entries.lines[min(cells.values())]
    place, denominator = (
        at(entries.source, line),
        math.lcm(error.denominator, *(each.denominator for each in printed.values())),
    )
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
    return [line, denominator, *low, *high]


def _check_denominator(denominator: int, place: str) -> None:
    if denominator > _LARGEST_DENOMINATOR:
        mend = "Round them and set `digits`, or write exact fractions such as 3/7."
        raise InputError(place, "the shares have more than 12 digits, which is over the limit.", mend)


def true_rows(release: Release, given: Axes, response: Axes) -> Array:
    assert release.data is not None
    lattice = release.lattice
    counts = np.zeros(lattice.size(given + response), dtype=np.int64)
    np.add.at(counts, lattice.position(release.data.keys, given + response), release.data.values)
    return counts.reshape(-1, lattice.size(response))


def tabulated_conditional(
    release: Release, given: Axes, response: Axes, spec: ConditionalSpec, source: str
) -> Conditional:
    limits.check_cells(release.lattice.size(given + response), source, "the table")
    counts = true_rows(release, given, response)
    occupied = np.flatnonzero(counts.any(axis=1))
    counts = counts[occupied]
    if spec.digits is None:
        top = counts // np.gcd.reduce(counts, axis=1, keepdims=True)
        bottom = top.sum(axis=1, keepdims=True)
    else:
        sums, unit = counts.sum(axis=1, keepdims=True).astype(object), 10**spec.digits
        top, bottom = (
            ((2 * unit * counts.astype(object) + sums) // (2 * sums)).astype(np.int64),
            np.full(sums.shape, unit),
        )
    error = Fraction(spec.error)
    _check_denominator(max(math.lcm(each, error.denominator) for each in {1, *bottom.ravel().tolist()}), source)
    denominator = np.lcm(bottom, error.denominator)
    centre, slack = top * (denominator // bottom), denominator // error.denominator * error.numerator
    return Conditional(
        source, given, response, occupied, centre - slack, centre + slack, denominator.ravel(), spec.strict, spec.digits
    )


def retabulated(release: Release, conditional: Conditional, digits: int | None) -> Conditional:
    """The same shares from the data, rounded to the nearest at these digits."""
    spec = ConditionalSpec(given=[], response=[""], digits=digits)
    return tabulated_conditional(release, conditional.given, conditional.response, spec, conditional.source)


def check_against_data(release: Release, conditional: Conditional) -> None:
    counts = true_rows(release, conditional.given, conditional.response)
    inside = counts[conditional.occupied].astype(object)
    sums, scaled = inside.sum(axis=1, keepdims=True), inside * conditional.denominator[:, None]
    room = np.minimum(scaled - conditional.low * sums, conditional.high * sums - scaled)
    wrong = np.array(counts.any(axis=1))
    wrong[conditional.occupied] = (room < int(conditional.strict)).any(axis=1) | (sums == 0).ravel()
    if not wrong.any():
        return
    row = int(np.argmax(wrong))
    found = np.flatnonzero(conditional.occupied == row)
    line = conditional.line(found[0]) if found.size else 0
    labels = release.lattice.describe(release.lattice.cross(conditional.given)[row], conditional.given)
    place = f"{at(conditional.source, line)} ({labels})"
    if not found.size:
        raise InputError(place, "this row has no shares, so it counts as empty, but the data is not.", "Add the row.")
    mend = "Check that both are of the same run, and check `digits`, `tolerance` and `strict`."
    raise InputError(place, "the shares of this row are not within the tolerance of the data's.", mend)
