"""Conditionals: published row shares, from a printed file or from the data."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, at
from .._numerics.arrays import Array, distinct
from .._read.keys.spec import ConditionalSpec
from .._read.printed.shares import ANY, Share, Shares
from .._read.text import Observations
from .._release import limits
from .._release.cautions import Doubt
from .._release.lattice import Axes, Lattice
from .._release.records import Conditional, Release

_LARGEST_DENOMINATOR = 2**40
_ZERO = Share(Fraction(0), Fraction(0))  # a response with no entry


def doubt_blank_rows(observed: Observations, shares: Shares) -> None:
    """A blank row is taken for an empty one, but it may be withheld for being small."""
    entries, spec = shares.entries, shares.spec
    rows = list(zip(*entries.labels[: len(spec.given)]))
    filled = {row for row, value in zip(rows, shares.values) if value is not None}
    if blank := [row for row in dict.fromkeys(rows) if row not in filled]:
        first = ", ".join(f"{name}={label}" for name, label in zip(spec.given, blank[0]))
        more = f" (and {len(blank) - 1:,} more)" if len(blank) > 1 else ""
        observed.caution(
            Doubt.BLANK_ROW,
            f"{entries.source}: the row {first}{more} has no shares, so it is taken to be empty. If it is withheld "
            "instead, the people in it are not audited, and the `sample_size` is spread over the wrong rows. Write 0 "
            'for the shares of a row that is empty, or make the blank "hidden" in the `legend`.',
        )


def printed_conditionals(
    lattice: Lattice, axes: Axes, nodes: list[Array], shares: Shares, unsized: Array
) -> list[Conditional]:
    """One conditional for the rows, and one more for each kind of total row, since those are published too.

    Only the entries that are `unsized` need one: the others are ranges of counts.
    """
    entries, count = shares.entries, len(shares.spec.given)
    limits.check_cells(lattice.size(axes), entries.source, "the table")
    if shares.sizes is not None or shares.beside_counts:
        unsized = unsized & np.array([share is not None and not share.says_nothing for share in shares.values])
    summed = np.array([chosen == lattice.variables[axis].total for axis, chosen in zip(axes, nodes)])
    coarse = np.array([chosen >= lattice.variables[axis].leaves for axis, chosen in zip(axes, nodes)])
    if (subtotal := np.flatnonzero((coarse & ~summed).any(axis=0) & unsized)).size:
        cause = "shares of a hierarchy's subtotals are not supported, unless the size of their row is printed exactly."
        mend = "Give the `sizes`, or give the subtotals a variable of their own. Left out, they would not be audited."
        raise InputError(entries.place(subtotal[0]), cause, mend)
    pattern = (summed.T << np.arange(len(axes))).sum(axis=1)
    conditionals = []
    for mask in distinct(pattern[unsized]):
        chosen = np.flatnonzero((pattern == mask) & unsized)
        given = tuple(axis for i, axis in enumerate(axes[:count]) if not mask >> i & 1)
        response = tuple(axis for i, axis in enumerate(axes) if i >= count and not mask >> i & 1)
        if response:  # a column of 100% says nothing
            keys = lattice.keys(axes, [each[chosen] for each in nodes])
            conditionals.append(_conditional(lattice, given, response, keys, chosen, shares))
    return conditionals


def _conditional(
    lattice: Lattice, given: Axes, response: Axes, keys: Array, chosen: Array, shares: Shares
) -> Conditional:
    """From the entries `chosen`, whose cells are `keys`."""
    entries = shares.entries
    rows: dict[int, dict[int, int]] = {}
    for row, column, entry in zip(*(lattice.position(keys, axes).tolist() for axes in (given, response)), chosen):
        other = rows.setdefault(row, {}).setdefault(column, entry)
        if shares.values[other] != shares.values[entry]:
            raise entries.twice(entry, other)
    # Which rows and responses may hold anything though they have no entry here:
    has_table = shares.sizes is not None or shares.beside_counts
    free_rows = lattice.in_a_remainder(lattice.cross(given)) | has_table
    is_free = lattice.in_a_remainder(lattice.cross(response)) | has_table | (shares.spec.only is not None)
    unprinted = [ANY if free else _ZERO for free in is_free]
    anything = _limits([ANY] * len(unprinted), shares.spec, line=0, may_be_empty=True)
    by_row = dict.fromkeys(np.flatnonzero(free_rows).tolist(), anything)
    by_row |= {row: each for row, cells in rows.items() if (each := _row_limits(shares, cells, unprinted))}
    if not by_row:
        raise InputError(entries.source, "no row has a share above zero.", "Check that the right columns are named.")
    occupied = sorted(by_row)
    found = _RowLimits(*map(np.array, zip(*(by_row[row] for row in occupied))))
    return Conditional(
        source=entries.source,
        given=given,
        response=response,
        occupied=np.array(occupied, dtype=np.int64),
        low=found.low,
        high=found.high,
        open_low=found.open_low,
        open_high=found.open_high,
        denominator=found.denominator,
        digits=shares.spec.digits,
        lines=found.line,
        may_be_empty=found.may_be_empty if found.may_be_empty.any() else None,
    )


class _RowLimits(NamedTuple):
    """Of one row, or as arrays of many."""

    line: Any
    denominator: Any
    may_be_empty: Any
    low: Any  # by response, over the denominator
    high: Any
    open_low: Any
    open_high: Any


def _row_limits(shares: Shares, cells: dict[int, int], unprinted: list[Share]) -> _RowLimits | None:
    """`cells` gives the entry of each response that has one. None for an empty row."""
    entries, spec = shares.entries, shares.spec
    printed = {column: share for column, entry in cells.items() if (share := shares.values[entry]) is not None}
    row = [printed.get(column, share) for column, share in enumerate(unprinted)]
    if not printed or (not any(share.high for share in row) and sum(share.error for share in row) < 1):
        return None
    if missing := [entry for column, entry in cells.items() if column not in printed]:
        cause = "a share is missing from a row that has others."
        raise InputError(entries.place(missing[0]), cause, "Write 0 for none, or put its symbol in the `legend`.")
    line = entries.lines[min(cells.values())]
    place = at(entries.source, line)
    if spec.strict and any(share is _ZERO for share in row):
        raise InputError(place, "with `strict`, a row needs every share.", "Add the zeros.")
    least = sum(max(share.low - share.error, Fraction(0)) for share in row)
    most = sum(share.high + share.error for share in row)
    if least > 1 or most < 1:
        total = sum(share.low if least > 1 else share.high for share in row)
        cause = f"the shares of this row add up to {float(total):g}, too far from 1."
        mend = "If they are rounded, set `digits` or the true `tolerance`; else check `given` and `response`."
        raise InputError(place, cause, "Check `percent_of`." if shares.beside_counts else mend)
    # Beside counts, 0% is also printed for none out of none.
    says_nothing = all(share.says_nothing or (shares.beside_counts and not share.high) for share in printed.values())
    found = _limits(row, spec, line=line, may_be_empty=says_nothing)
    _check_denominator(found.denominator, place)
    return found


def _limits(row: list[Share], spec: ConditionalSpec, *, line: int, may_be_empty: bool) -> _RowLimits:
    denominator = math.lcm(*(number.denominator for share in row for number in (share.low, share.high, share.error)))

    def units(number: Fraction) -> int:
        return number.numerator * (denominator // number.denominator)

    low = [units(share.low) - units(share.error) for share in row]
    high = [units(share.high) + units(share.error) for share in row]
    return _RowLimits(line, denominator, may_be_empty, low, high, *zip(*(share.open_ends(spec) for share in row)))


def _open_ends(low: Array, high: Array, denominator: Array, spec: ConditionalSpec) -> tuple[Array, Array]:
    """`Share.open_ends`, by row and response."""
    rounded = low < high
    if spec.ties == "up":
        return np.zeros_like(rounded), rounded
    if spec.ties == "even" and spec.digits is not None:
        last_digit = (low + high) // 2 // (denominator[:, None] // 10**spec.digits)
        return rounded & (last_digit % 2 == 1), rounded & (last_digit % 2 == 1)
    return rounded & spec.strict, rounded & spec.strict


def _check_denominator(denominator: int, place: str) -> None:
    if denominator > _LARGEST_DENOMINATOR:
        mend = "Round them and set `digits`, or write exact fractions such as 3/7."
        raise InputError(place, "the shares have more than 12 digits, which is over the limit.", mend)


def _true_rows(release: Release, given: Axes, response: Axes) -> Array:
    """The data's counts, by row and response."""
    assert release.data is not None
    return release.data.table(release.lattice, given + response).reshape(-1, release.lattice.size(response))


def tabulated_conditional(
    release: Release, given: Axes, response: Axes, spec: ConditionalSpec, source: str
) -> Conditional:
    """The shares that an agency would print from the data."""
    limits.check_cells(release.lattice.size(given + response), source, "the table")
    counts = _true_rows(release, given, response)
    occupied = np.flatnonzero(counts.any(axis=1))
    top, bottom = printed_shares(counts[occupied], spec)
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


def with_only(conditional: Conditional, shown: Array) -> Conditional:
    """With all other shares left unsaid. `shown` is by occupied row and response."""
    return replace(
        conditional,
        low=np.where(shown, conditional.low, 0),
        high=np.where(shown, conditional.high, conditional.denominator[:, None]),
        open_low=conditional.open_low & shown,
        open_high=conditional.open_high & shown,
    )


def printed_shares(counts: Array, spec: ConditionalSpec) -> tuple[Array, Array]:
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
    """The same shares from the data, not rounded. One that withholds some is left as it is."""
    if ((conditional.low == 0) & (conditional.high == conditional.denominator[:, None])).any():
        return conditional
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
    if conditional.may_be_empty is not None:
        wrong[conditional.occupied[conditional.may_be_empty & (sums == 0).ravel()]] = False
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
