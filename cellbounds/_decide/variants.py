"""A release as it would be with other digits, another rounding base, or a variable summed out."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .._arrays import UNBOUNDED, Array
from .._errors import InputError, suggest
from .._release import limits, rates, tables
from .._release.records import Release, Shown, Table
from .._release.text import fold


@dataclass(frozen=True)
class Variant:
    digits: int | None
    round: float | None
    drop: str | None

    @property
    def label(self) -> str:
        words = [] if self.digits is None else [f"{self.digits} digit{'s' * (self.digits != 1)}"]
        words += [] if self.round is None else [f"rounded to {self.round:g}"]
        words += [] if self.drop is None else [f"without {self.drop}"]
        return ", ".join(words) or "as it is"


def vary(release: Release, variant: Variant) -> Release:
    if variant.digits is not None:
        release = _with_digits(release, variant.digits)
    if variant.drop is not None:
        release = _without(release, variant.drop)
    return release if variant.round is None else _rounded(release, variant.round)


def _need_data(release: Release, option: str) -> None:
    if release.data is None:
        raise InputError(release.source, f"{option} tabulates afresh, and there is no [data].", "Add it.")


def _with_digits(release: Release, digits: int) -> Release:
    if not 0 <= digits <= 9:
        raise InputError("--digits", f"{digits} is not from 0 to 9.", "Give decimals of the proportion, such as 1,2,3.")
    if not release.conditionals:
        raise InputError(release.source, "--digits varies conditionals, and there is none.", "For tables, use --round.")
    _need_data(release, "--digits")
    return replace(
        release, conditionals=tuple(rates.retabulated(release, each, digits) for each in release.conditionals)
    )


def _without(release: Release, name: str) -> Release:
    names = [variable.name for variable in release.variables]
    if fold(name) not in map(fold, names):
        raise InputError("--drop", f"there is no variable {name!r}.", suggest(name, names))
    axis, conditionals = [*map(fold, names)].index(fold(name)), []
    for each in release.conditionals:
        if axis in each.axes:
            _need_data(release, "--drop")
            given, response = (tuple(other for other in axes if other != axis) for axes in (each.given, each.response))
            conditionals += (
                [rates.retabulated(release, replace(each, given=given, response=response), each.digits)]
                if response
                else []
            )
        else:
            conditionals.append(each)
    summed = tuple(
        _summed_out(release, table, axis) if table.published and axis in table.axes else table
        for table in release.tables
    )
    return replace(release, tables=summed, conditionals=tuple(conditionals))


def _summed_out(release: Release, table: Table, axis: int) -> Table:
    """A printed table keeps its totals over the variable, as printed; any other is tabulated afresh."""
    axes = tuple(other for other in table.axes if other != axis)
    totals = release.lattice.nodes(table.keys, axis) == release.variables[axis].total
    if totals.any():
        arrays = {name: array[totals] for name, array in vars(table).items() if isinstance(array, np.ndarray)}
        return replace(table, axes=axes, **arrays)
    _need_data(release, "--drop")
    return tables.tabulated(release, axes, table.base, table.source)


def _rounded(release: Release, base: float) -> Release:
    unit = Fraction(str(base)) if math.isfinite(base) else Fraction(0)
    if unit <= 0 or (release.whole and unit.denominator > 1):
        raise InputError("--round", f"{base:g} is no rounding base.", "Give numbers above 0; for counts, whole ones.")
    if not any(table.published for table in release.tables):
        raise InputError(release.source, "--round varies tables, and there is none.", "For conditionals, use --digits.")
    if not release.whole:
        release = _rescaled(release, (unit / 2 * release.scale).denominator)
    units, result = int(unit * release.scale), []
    limits.check_number(units, "--round")
    for table in release.tables:
        # What is hidden stays hidden, and a symbol that stands for an exact number in a rounded table stays exact.
        printed = table.shown == (Shown.ROUNDED if table.base else Shown.EXACT)
        if table.base:
            _need_data(release, "--round on a table that is already rounded")
        values = table.low if release.data is None else release.true_values(table.keys, table.axes)
        fresh = tables.rounded(table.source, table.axes, table.keys, np.where(printed, values, 0), units)
        arrays = {
            name: np.where(printed, getattr(fresh, name), getattr(table, name)) for name in ("low", "high", "shown")
        }
        result.append(replace(table, **arrays, printed=np.where(printed, fresh.numbers, table.numbers), base=units))
    return replace(release, tables=tuple(result))


def _rescaled(release: Release, factor: int) -> Release:
    """The same release in a unit that is `factor` times finer."""

    def finer(units: Array) -> Array:
        limits.check_number(int(units[units < UNBOUNDED].max(initial=0)) * factor, "--round")
        return np.where(units < UNBOUNDED, units * factor, UNBOUNDED)

    data, marks = release.data, release.marks
    return replace(
        release,
        scale=release.scale * factor,
        tables=tuple(
            replace(
                each,
                low=finer(each.low),
                high=finer(each.high),
                printed=finer(each.numbers),
                base=each.base and each.base * factor,
            )
            for each in release.tables
        ),
        data=data and replace(data, values=finer(data.values)),
        marks=marks and replace(marks, values=marks.values * factor),
    )
