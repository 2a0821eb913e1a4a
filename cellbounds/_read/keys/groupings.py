"""The values of `groups` and `cumulative`: how a recode sorts a column's values, and the steps of a running total."""

import itertools
import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

from ..text import clean, fold
from .values import as_label, as_labels


class ValueRange(NamedTuple):
    """With both ends."""

    low: Decimal
    high: Decimal


@dataclass(frozen=True)
class RecodeGroups:
    members: dict[str, list[str | ValueRange]]  # by group

    @property
    def labels(self) -> dict[str, str]:
        """The group of each value that is listed."""
        return {each: group for group, own in self.members.items() for each in own if isinstance(each, str)}

    @property
    def ranges(self) -> list[tuple[ValueRange, str]]:
        return sorted(
            (each, group) for group, own in self.members.items() for each in own if isinstance(each, ValueRange)
        )

    def as_written(self) -> dict[str, list[Any]]:
        def written(each: str | ValueRange) -> Any:
            return each if isinstance(each, str) else [end if end.is_finite() else float(end) for end in each]

        return {group: list(map(written, own)) for group, own in self.members.items()}


def _is_a_range(value: Any) -> bool:
    is_a_pair = isinstance(value, list | tuple) and len(value) == 2
    return is_a_pair and all(isinstance(end, Real | Decimal) and not isinstance(end, bool) for end in value)


def _member(value: Any, group: str) -> str | ValueRange:
    if isinstance(as_label(value), str):
        return clean(as_label(value))
    if not _is_a_range(value) or any(map(math.isnan, value)) or "/" in str(value):
        raise ValueError(f'{group!r} must be a range such as [65, inf], or a list of labels such as ["Ash", "Oak"]')
    if value[0] > value[1]:
        raise ValueError(f"the range of {group!r} must go from its lower end to its upper end")
    return ValueRange(*(Decimal(str(end)) for end in value))


def as_grouping(value: Any) -> RecodeGroups:
    if not isinstance(value, dict) or not value:
        raise ValueError('it must give each group its values: { "65+" = [65, inf], North = ["Ash", "Oak"] }')
    members: dict[str, list[str | ValueRange]] = {}
    for name, own in value.items():
        group = clean(str(name))
        if not group or fold(group) in map(fold, members):
            raise ValueError(f"each group needs a name of its own, and {group!r} is none")
        listed = own if isinstance(own, list | tuple) and own and not _is_a_range(own) else [own]
        members[group] = [_member(each, group) for each in listed]
    grouping = RecodeGroups(members)
    _check_apart(grouping)
    return grouping


def _check_apart(grouping: RecodeGroups) -> None:
    for (one, group), (other, other_group) in itertools.pairwise(grouping.ranges):
        if other.low <= one.high:
            raise ValueError(f"the groups {group!r} and {other_group!r} overlap, since a range holds both its ends")
    last = grouping.labels
    for group, own in grouping.members.items():
        if twice := [each for each in own if isinstance(each, str) and last[each] != group]:
            raise ValueError(f"the groups {group!r} and {last[twice[0]]!r} overlap, since both list {twice[0]!r}")


class RunningSteps(NamedTuple):
    """The levels of a running total, in the order printed."""

    labels: tuple[str, ...]
    is_rising: bool  # each holds the one before it. Else each holds the one after

    @property
    def largest_first(self) -> tuple[str, ...]:
        return self.labels[::-1] if self.is_rising else self.labels

    def as_written(self) -> dict[str, list[str]]:
        return {"rising" if self.is_rising else "falling": list(self.labels)}


def as_steps(value: Any) -> bool | RunningSteps:
    if isinstance(value, bool):
        return value
    if not isinstance(value, dict) or list(value) not in (["rising"], ["falling"]):
        raise ValueError(
            'it must be true, or give the levels in order: { rising = ["Jan", "Feb"] } or { falling = [...] }'
        )
    labels = tuple(map(clean, as_labels(*value.values())))
    if len(set(map(fold, labels))) < max(len(labels), 2):
        raise ValueError("it takes two or more levels, each named once")
    return RunningSteps(labels, is_rising="rising" in value)
