"""Variables that sort the values of a column into groups."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from decimal import Decimal

from ..._errors import InputError, some_labels
from ..files.numbers import parse
from ..keys.spec import Spec
from ..text import clean, fold

_NAMED = 5


class Recode:
    def __init__(self, name: str, spec: Spec, source: str) -> None:
        options = spec.variables[name]
        assert options.column is not None and options.groups is not None
        self.name, self.column, self.place = clean(name), options.column, f"{source}, in [variables.{name}]"
        self._labels, self._ranges = options.groups.labels, options.groups.ranges
        self._marks = (spec.data and spec.data.decimal) or ".,"
        self._aliases, self._ignores_case = dict[str, str](), False
        for other, own in spec.variables.items():
            is_the_column = fold(self.column) in map(fold, (other, *own.headings, *own.columns)) and other != name
            if is_the_column and (
                own.columns or own.cumulative or (own.groups and fold(own.column or "") != fold(other))
            ):
                cause = f"{self.column!r} is no plain column, since [variables.{other}] nests or groups its levels."
                raise InputError(self.place, cause, "Recode the column itself, or add these groups to a `hierarchy`.")
            if is_the_column and own.groups is None:
                self._aliases = own.clean_aliases
                self._ignores_case = own.case == "same"
        for label, group in self._labels.items():
            if (other_group := self._by_range(label)) not in (None, group):
                cause = f"the groups {group!r} and {other_group!r} overlap, since both hold {label!r}."
                raise InputError(self.place, cause, "Put each value into one group.")

    def _in_a_range(self, number: Decimal) -> str | None:
        place = bisect_right(self._ranges, number, key=lambda each: each[0].low) - 1
        return self._ranges[place][1] if place >= 0 and number <= self._ranges[place][0].high else None

    def _by_range(self, label: str) -> str | None:
        found = {self._in_a_range(number) for mark in self._marks if (number := parse(label, mark)) is not None}
        if len(found) > 1:
            cause = f"the group of {label!r} depends on which decimal mark the data has."
            raise InputError(self.place, cause, 'Set decimal = "." or decimal = "," under [data].')
        return next(iter(found), None)

    def group_of(self, value: str | Decimal) -> str | None:
        if isinstance(value, Decimal):
            return self._labels.get(f"{value:f}") or self._in_a_range(value)
        label = self._aliases.get(value, value)
        if self._ignores_case:
            label = next((each for each in self._labels if fold(each) == fold(label)), label)
        return self._labels.get(value) or self._labels.get(label) or self._by_range(label)

    def groups_of(self, labels: list[str], source: str) -> list[str]:
        """`source` is where those stand."""
        found = {label: self.group_of(label) or "" for label in dict.fromkeys(labels)}
        if left_out := [label for label, group in found.items() if not group]:
            cause = (
                f"the groups leave out values that {self.column!r} has in {source}: {some_labels(left_out, _NAMED)}."
            )
            raise InputError(self.place, cause, "Put each value into a group, if need be one for the rest.")
        return list(map(found.__getitem__, labels))

    def marked_values(self, *, are_whole: bool) -> list[str | Decimal]:
        """Those that it lists, and the ends of its ranges. Groups that overlap share one of these."""
        lows, highs = ([each[side] for each, _ in self._ranges if each[side].is_finite()] for side in (0, 1))
        if are_whole:
            lows, highs = [Decimal(math.ceil(each)) for each in lows], [Decimal(math.floor(each)) for each in highs]
        return [*self._labels, *lows, *highs, *([Decimal(0)] if self._ranges else [])]


def recodes_of(spec: Spec, source: str) -> list[Recode]:
    return [Recode(name, spec, source) for name, each in spec.variables.items() if each.groups is not None]


def as_columns(names: Iterable[str], recodes: list[Recode]) -> list[str]:
    """With each recode's column in its place."""
    columns = {fold(each.name): each.column for each in recodes}
    return list({fold(column): column for name in names for column in [columns.get(fold(name), name)]}.values())


def kinds_of_value(recodes: list[Recode], in_the_data: set[str]) -> list[tuple[str, ...]]:
    """Each way in which one value can lie in a group of every recode of its column."""
    numbers = [number for label in in_the_data if (number := parse(label) or parse(label, ",")) is not None]
    are_whole = bool(numbers) and all(each == each.to_integral() for each in numbers)
    values = [*in_the_data, *(value for each in recodes for value in each.marked_values(are_whole=are_whole))]
    return sorted({kind for value in values if all(kind := tuple(each.group_of(value) or "" for each in recodes))})
