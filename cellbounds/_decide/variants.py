"""A release file as its author would edit it for other digits, another rounding base, or a variable summed out.

Each option is a `Draft`, read by the same code as any release. A printed file is printed afresh, in memory. What the
ledger holds is out already, and stays as it is.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from .._arrays import Array
from .._errors import InputError, suggest
from .._read.files.text import fold
from .._read.legend import Meaning
from .._read.load import Draft
from .._read.sources import Sources
from .._read.spec import ConditionalSpec, TableSpec
from .._read.tau_argus import status_of
from .._release.records import Shown

_MOST_DIGITS = 9
_NUMBERS = "(number)"  # the heading of a file that is printed afresh


@dataclass(frozen=True)
class Variant:
    digits: int | None
    round: float | None
    drop: str | None

    @property
    def label(self) -> str:
        words = [] if self.digits is None else [f"{self.digits} digit{'' if self.digits == 1 else 's'}"]
        words += [] if self.round is None else [f"rounded to {self.round:g}"]
        words += [] if self.drop is None else [f"without {self.drop}"]
        return ", ".join(words) or "as it is"


class Editor:
    """Reads a release once, and gives the draft of each variant."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.keys = draft, draft.keys
        self.sources: Sources = draft.sources()
        self.release = draft.read(self.sources)

    def vary(self, variant: Variant) -> Draft:
        """The release file as its author would edit it for this variant."""
        base, dropped = self._base(variant.round), self._axis(variant.drop)
        self._check_digits(variant.digits)
        tables = [self._table(number, spec, base, dropped) for number, spec in enumerate(self.keys.table)]
        conditionals = [
            each
            for number, spec in enumerate(self.keys.conditional)
            for each in self._conditionals(number, spec, variant.digits, dropped)
        ]
        variables = {
            name: spec
            for name, spec in self.keys.variables.items()
            if self.release.data is not None or self.sources.axes([name]) != (dropped,)
        }
        keys = self.keys.model_copy(update={"table": tables, "conditional": conditionals, "variables": variables})
        return replace(self.draft, keys=keys, totals={each.name: each.other_totals for each in self.sources.levels})

    def _need_data(self, option: str) -> None:
        if self.release.data is None:
            raise InputError(self.release.source, f"{option} tabulates afresh, and there is no [data].", "Add it.")

    def _base(self, base: float | None) -> Decimal | None:
        if base is None:
            return None
        if not math.isfinite(base) or base <= 0 or (self.release.whole and base % 1):
            mend = "Give numbers above 0; for counts, whole ones."
            raise InputError("--round", f"{base:g} is no rounding base.", mend)
        if not self.keys.table:
            cause = "--round varies the release file's tables, and there is none."
            raise InputError(self.release.source, cause, "For conditionals, use --digits.")
        return Decimal(int(base)) if base % 1 == 0 else Decimal(str(base))

    def _check_digits(self, digits: int | None) -> None:
        if digits is None:
            return
        if not 0 <= digits <= _MOST_DIGITS:
            mend = "Give decimals of the proportion, such as 1,2,3."
            raise InputError("--digits", f"{digits} is not from 0 to {_MOST_DIGITS}.", mend)
        if not self.keys.conditional:
            cause = "--digits varies the release file's conditionals, and there is none."
            raise InputError(self.release.source, cause, "For tables, use --round.")
        self._need_data("--digits")

    def _axis(self, name: str | None) -> int | None:
        names = self.sources.names
        if name is not None and fold(name) not in map(fold, names):
            raise InputError("--drop", f"there is no variable {name!r}.", suggest(name, names))
        return None if name is None else [fold(each) for each in names].index(fold(name))

    def _kept(self, names: list[str], dropped: int | None) -> list[str]:
        return [name for name, axis in zip(names, self.sources.axes(names)) if axis != dropped]

    def _table(self, number: int, spec: TableSpec, base: Decimal | None, dropped: int | None) -> TableSpec:
        """This [[table]], rounded to `base` and without the variable `dropped`. None leaves either as it is."""
        kept = self._kept(spec.variables, dropped)
        if base is None and kept == spec.variables:
            return spec
        rounding: dict[str, Any] = {"round": base or spec.round, "ties": spec.ties}
        if spec.file is None:
            order = None if spec.order is None else min(spec.order, len(kept))
            return TableSpec(variables=kept, order=order, **rounding)
        lattice, reading = self.sources.lattice, self.sources.readings[number]
        keys = self.sources.keys(spec.variables, reading.entries)
        meanings = [reading.meanings[code] for code in reading.codes]
        if kept != spec.variables:  # a printed table keeps its totals over the variable, and nothing else
            own = lattice.project(keys, self.sources.axes(kept)) == keys
            if not own.any():
                self._need_data("--drop")
                return TableSpec(variables=kept, **rounding)
            keys, meanings = keys[own], [meaning for meaning, is_own in zip(meanings, own) if is_own]
            if spec.format != "tau-argus":  # a total with no row was not published, so it must not turn into a zero
                unpublished = np.setdiff1d(lattice.cross(self.sources.axes(kept)), keys)
                keys = np.concatenate([keys, unpublished])
                meanings += [Meaning(Decimal(0), None, Shown.ABSENT, from_legend=True)] * len(unpublished)
        numbers = [meaning.printed for meaning in meanings]
        if base is not None:
            values = self._exact_values(number, keys, numbers)
            numbers = [base * _nearest(value / Fraction(base), spec.ties) for value in values]
        return self._printed_table(spec, kept, keys, meanings, numbers).model_copy(update=rounding)

    def _true_values(self, keys: Array) -> list[int]:
        cells, cell = np.unique(keys, return_inverse=True)
        return list(self.release.true_values(cells)[cell].tolist())

    def _exact_values(self, number: int, keys: Array, printed: list[Decimal]) -> list[Fraction]:
        if self.release.data is not None:
            return [Fraction(units, self.release.scale) for units in self._true_values(keys)]
        if self.keys.table[number].round is not None:
            self._need_data("--round on a table that is already rounded")
        return [Fraction(each) for each in printed]

    def _printed_table(
        self, spec: TableSpec, names: list[str], keys: Array, meanings: list[Meaning], numbers: list[Decimal]
    ) -> TableSpec:
        """What is hidden stays hidden, and a symbol for an exact number stays exact."""
        if spec.format == "tau-argus":
            texts = [
                _plain(each.true if each.shown == Shown.HIDDEN else number) for each, number in zip(meanings, numbers)
            ]
            file = self._file(names, keys, texts).assign(**{"(status)": list(map(status_of, meanings))})
            return TableSpec(variables=names, file=file, decimal=".", format=spec.format, absent=spec.absent)
        symbols = {each: f"symbol {i}" for i, each in enumerate(dict.fromkeys(meanings)) if each.from_legend}
        return TableSpec(
            variables=names,
            file=self._file(names, keys, [symbols.get(each) or _plain(n) for each, n in zip(meanings, numbers)]),
            value=_NUMBERS,
            decimal=".",
            legend={symbol: meaning.as_in_a_legend() for meaning, symbol in symbols.items()},
            absent=spec.absent,
        )

    def _file(self, names: list[str], keys: Array, texts: list[str]) -> Any:
        import pandas

        labels = {name: self.sources.lattice.labels(keys, axis) for name, axis in zip(names, self.sources.axes(names))}
        return pandas.DataFrame(labels | {_NUMBERS: texts})

    def _conditionals(
        self, number: int, spec: ConditionalSpec, digits: int | None, dropped: int | None
    ) -> list[ConditionalSpec]:
        """What this [[conditional]] becomes with these digits and without the variable `dropped`."""
        given, response = self._kept(spec.given, dropped), self._kept(spec.response, dropped)
        is_whole = given + response == spec.variables
        if digits is None and is_whole:
            return [spec]
        self._need_data("--drop")
        precision: dict[str, Any] = {key: getattr(spec, key) for key in ("digits", "tolerance", "strict", "ties")}
        if digits is not None:
            too_tight = spec.tolerance is not None and spec.tolerance * 2 * 10**digits < 1
            precision |= {"digits": digits, "tolerance": None if too_tight else spec.tolerance}
        if spec.file is None:
            return [ConditionalSpec(given=given, response=response, **precision)] if response else []
        shares = self.sources.shares[number]
        keys = self.sources.keys(spec.variables, shares.entries)
        if is_whole:
            texts = self._shares(keys, spec, precision["digits"], printed=[each is not None for each in shares.values])
            file = self._file(spec.variables, keys, texts)
            return [
                ConditionalSpec(given=given, response=response, file=file, value=_NUMBERS, decimal=".", **precision)
            ]
        # The file's total rows are conditionals too.
        lattice, axes = self.sources.lattice, self.sources.axes(given + response)
        is_level = np.array([lattice.nodes(keys, axis) != lattice.variables[axis].total for axis in axes])
        scopes = [
            {name for name, used in zip(given + response, each) if used} for each in np.unique(is_level.T, axis=0)
        ]
        return [
            ConditionalSpec(
                given=[name for name in given if name in scope],
                response=[name for name in response if name in scope],
                **precision,
            )
            for scope in scopes
            if scope.intersection(response)
        ]

    def _shares(self, keys: Array, spec: ConditionalSpec, digits: int, printed: list[bool]) -> list[str]:
        row_keys = self.sources.lattice.project(keys, self.sources.axes(spec.given))
        counts, sums = self._true_values(keys), self._true_values(row_keys)
        return [
            _plain(Decimal(_nearest(Fraction(count * 10**digits, total), spec.ties)).scaleb(-digits))
            if total and has_share
            else ""
            for count, total, has_share in zip(counts, sums, printed)
        ]


def _nearest(number: Fraction, ties: str | None) -> int:
    return round(number) if ties == "even" else math.floor(number + Fraction(1, 2))


def _plain(number: Decimal | None) -> str:
    return "-" if number is None else f"{number:f}"
