"""A running total's steps, from the order of its printed levels and from whether its numbers rise or fall."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ..._errors import InputError
from ..keys.groupings import RunningSteps
from ..keys.spec import VariableSpec
from ..text import fold
from .meanings import Reading

_MEND = 'Give its levels in order, as cumulative = { rising = ["Jan", "Feb"] }, or the same with `falling`.'


def steps_of(spec: VariableSpec, printed: list[tuple[Reading, int]], place: str) -> RunningSteps:
    """`printed` are the tables that have the variable, each with its position there."""
    if isinstance(spec.cumulative, RunningSteps):
        return spec.cumulative
    aliases = spec.clean_aliases
    labels = [[aliases.get(each, each) for each in reading.entries.labels[position]] for reading, position in printed]
    orders = [[each for each in dict.fromkeys(own) if fold(each) != fold(spec.total_label)] for own in labels]
    order = max(orders, key=len, default=[])
    if len(order) < 2:
        raise InputError(place, "no printed table of counts or amounts shows the order of the steps.", _MEND)
    ranks = {label: rank for rank, label in enumerate(order)}
    for (reading, _), own in zip(printed, orders):
        if own != [label for label in order if label in own]:
            raise InputError(place, f"{reading.entries.source} has other steps, or has them in another order.", _MEND)
    moves = dict[bool, str]()
    for (reading, position), own in zip(printed, labels):
        for is_rising, where in _moves(reading, position, [ranks.get(label, -1) for label in own]):
            moves.setdefault(is_rising, where)
    if len(moves) > 1:
        cause = f"the numbers are no running total: they rise at {moves[True]}, and fall at {moves[False]}."
        raise InputError(place, cause, "Check the order of the rows; if the table is rounded, set `round`.")
    if not moves:
        raise InputError(place, "the numbers do not show whether the running total rises or falls.", _MEND)
    return RunningSteps(tuple(order), is_rising=True in moves)


def _moves(reading: Reading, position: int, ranks: list[int]) -> Iterator[tuple[bool, str]]:
    """For each entry that must be above or below an earlier step of its line: whether it is above, and its place."""
    entries, meanings, lines = reading.entries, reading.by_entry, defaultdict[tuple[str, ...], list[int]](list)
    others = [own for axis, own in enumerate(entries.labels) if axis != position]
    for entry in sorted((entry for entry, rank in enumerate(ranks) if rank >= 0), key=ranks.__getitem__):
        lines[tuple(own[entry] for own in others)].append(entry)
    for line in lines.values():
        greatest_low, least_high = 0.0, math.inf
        for entry in line:
            meaning = meanings[entry]
            low, high = float(meaning.low), math.inf if meaning.high is None else float(meaning.high)
            if low > least_high:
                yield True, entries.place(entry)
            if high < greatest_low:
                yield False, entries.place(entry)
            greatest_low, least_high = max(greatest_low, low), min(least_high, high)
