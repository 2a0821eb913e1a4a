"""What a release's tables hide before any choice, and what that tells an outsider who knows the method."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._model.requirement import Sensitive
from .._model.rules.all_rules import requirement_of
from .._model.verdicts import Verdict, judge
from .._numerics.arrays import UNBOUNDED, Array, as_float, distinct, joined, locate
from .._read.plan import Suppression
from .._read.wishes import HIDDEN
from .._release.groups import totals_of
from .._release.records import Release, Shown, Table
from .._release.small_counts import are_harmless
from .._release.universe import count_respondents
from .steering import Steering


def are_numbers(release: Release, table: Table) -> Array:
    is_known = (table.shown != Shown.HIDDEN) & (table.high < UNBOUNDED)
    return np.asarray(is_known & ~release.lattice.in_a_remainder(table.keys))


class Primaries:
    def __init__(self, release: Release, tables: list[Table], steering: Steering) -> None:
        """`tables` are those that may change."""
        self._release, self._steering = release, steering
        self._keys = distinct(joined([table.keys for table in tables], release.lattice.dtype))
        self._plain = requirement_of(replace(release, groups=None), self._keys)
        self._with_groups = self._plain if release.groups is None else requirement_of(release, self._keys)

    def values_of(self, keys: Array) -> Array:
        return self._plain.value[locate(self._keys, keys)]

    def of(self, table: Table, *, hides_empty_cells: bool) -> Suppression:
        """Hides each sensitive cell that its own printed number exposes. A rounded number may be vague enough."""
        release, cells = self._release, locate(self._keys, table.keys)
        plain, bounds = self._plain.take(cells), np.array([table.low, as_float(table.high)])
        as_if_sensitive = replace(plain, sensitivity=np.full(len(plain), Sensitive.YES))
        is_a_number, is_a_rounded_count = are_numbers(release, table), (table.shown == Shown.ROUNDED) & release.integer
        is_weighted = release.respondents is not None and not table.universe.counts_respondents(release.lattice)
        if release.respondents is None:
            is_telling = (judge(as_if_sensitive, bounds, bounds) == Verdict.UNSAFE) & is_a_number
            is_not_small = is_a_rounded_count & np.isin(table.numbers, table.numbers[is_telling & is_a_rounded_count])
            is_telling |= is_not_small
        else:  # whether a number is vague enough turns on the weights, so to print some would tell of those
            is_telling = is_a_number
            is_not_small = is_a_rounded_count & (
                plain.value == 0 if is_weighted else table.low < release.policy.threshold
            )
        is_hidden = (is_telling & plain.sensitive) | (table.shown == Shown.HIDDEN)
        is_hidden |= self._steering.is_wished(HIDDEN, table.keys)
        if release.groups is not None:
            is_hidden |= (judge(self._with_groups.take(cells), bounds, bounds) == Verdict.UNSAFE) & is_a_number
        # Where no empty cell is hidden, an outsider can take it that a hidden count is at least one person.
        are_filled = release.integer and not hides_empty_cells and plain.value[is_hidden].all()
        return Suppression(
            hidden=table.keys[is_hidden],
            least=(self._least_weight if is_weighted else 1) if are_filled else 0,
            small=table.keys[:0],
            not_small=table.keys[is_not_small & ~are_harmless(release.lattice, table.keys)],
            may_be_empty=table.keys[self._hold_the_rest_of_a_group(table) & (plain.value == 0)],
        )

    @cached_property
    def _least_weight(self) -> int:
        """As near as the data's cells tell it."""
        data, respondents = self._release.data, self._release.respondents
        assert data is not None and respondents is not None
        means = data.values // respondents.values
        return max(int(means[~count_respondents(self._release.lattice, data.keys)].min()), 1)

    def _hold_the_rest_of_a_group(self, table: Table) -> Array:
        """It is a printed zero that gives a whole group away, in its own table or a coarser one."""
        lattice, groups, found = self._release.lattice, self._release.groups, np.zeros(len(table.keys), dtype=bool)
        for axis in table.axes:
            if groups is not None and axis in groups.axes:
                wholes = lattice.project(totals_of(lattice, groups)[groups.axes == axis], table.axes)
                found |= np.isin(lattice.moved(table.keys, axis, lattice.variables[axis].total), wholes)
        return found
