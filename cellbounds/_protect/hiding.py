"""What a release's tables hide before any choice, and what that tells an outsider who knows the method."""

from dataclasses import replace

import numpy as np

from .._model.requirement import Sensitive
from .._model.rules.all_rules import requirement_of
from .._model.verdicts import Verdict, judge
from .._numerics.arrays import UNBOUNDED, Array, as_float, distinct, joined
from .._read.microdata.records import Microdata
from .._read.plan import Plan, Suppression
from .._read.wishes import HIDDEN, PUBLISHED
from .._release.groups import totals_of
from .._release.lattice import Axes
from .._release.records import Marks, Release, Shown, Table
from .._release.small_counts import are_harmless, are_small
from .._release.universe import count_respondents, weighted
from .._tabulate.tabulate import tabulate
from .decoys import Neighbourhood
from .protectable import Scope
from .steering import Steering

Place = tuple[int, Axes]  # of a table in the plan


def scope_of(
    microdata: Microdata, plan: Plan, release: Release, steering: Steering, *, hides_empty_cells: bool
) -> Scope:
    """`release` is the plan as it stands, tabulated."""
    tables = {
        (each.section, each.axes): each for each in release.tables if each.section is not None and not each.is_fixed
    }
    at_first, numbers, choices = dict[Place, Suppression](), dict[Place, Array](), []
    for place, table in tables.items():
        at_first[place] = _primaries(release, table, steering, hides_empty_cells=hides_empty_cells)
        numbers[place] = own = np.setdiff1d(table.keys[_is_a_number(release, table)], at_first[place].hidden)
        is_filled = release.true_values(own, table.axes) > 0
        choices.append(own[hides_empty_cells | is_filled | np.isin(own, at_first[place].may_be_empty)])
    lattice, printed = release.lattice, distinct(joined(choices, release.lattice.dtype))
    # An unweighted count tells its weighted total, so there is a choice about that too. To hide it hides the count.
    keys = distinct(np.append(printed, weighted(lattice, printed)))
    hidden = joined([each.hidden for each in at_first.values()], keys.dtype)
    neighbourhood = Neighbourhood(release, choices=printed, hidden=hidden) if release.integer else None
    is_wished, marks = steering.is_wished(PUBLISHED, keys), _marks(release) or plan.marks
    is_wished |= np.isin(keys, weighted(lattice, keys[is_wished]))

    def among(chosen: Array, own: Array) -> Array:
        return np.asarray(np.isin(own, chosen) | (np.isin(weighted(lattice, own), chosen) & np.isin(own, printed)))

    def with_hidden(chosen: Array) -> Release:
        at_most = np.append(keys[~is_wished], chosen)
        small = keys[:0] if neighbourhood is None else neighbourhood.known_small(at_most)
        suppressions = {
            place: replace(
                first,
                hidden=np.append(first.hidden, numbers[place][among(chosen, numbers[place])]),
                small=np.intersect1d(small, first.hidden),
            )
            for place, first in at_first.items()
        }
        return tabulate(microdata, replace(plan, suppressions=suppressions, marks=marks))

    least = {place: each.least for place, each in at_first.items()}
    scope = Scope(with_hidden, keys, hidden, hides_empty_cells, least_hidden=least, neighbourhood=neighbourhood)
    return scope.without(is_wished)


def _marks(release: Release) -> Marks | None:
    """With no rule for amounts, a cell is sensitive because it is hidden. That must not go for the secondaries."""
    if release.integer or release.policy.has_rules:
        return None
    hidden = [table.keys[table.shown == Shown.HIDDEN] for table in release.tables]
    keys = distinct(np.concatenate(hidden if release.marks is None else [*hidden, release.marks.keys]))
    requirement = requirement_of(release, keys)
    return Marks(keys, requirement.value, requirement.sensitive, np.zeros((3, len(keys))))


def _is_a_number(release: Release, table: Table) -> Array:
    is_known = (table.shown != Shown.HIDDEN) & (table.high < UNBOUNDED)
    return np.asarray(is_known & ~release.lattice.in_a_remainder(table.keys))


def _primaries(release: Release, table: Table, steering: Steering, *, hides_empty_cells: bool) -> Suppression:
    """Hides each sensitive cell that its own printed number exposes. A rounded number may be vague enough."""
    requirement, bounds = requirement_of(release, table.keys), np.array([table.low, as_float(table.high)])
    plain = requirement if release.groups is None else requirement_of(replace(release, groups=None), table.keys)
    as_if_sensitive = replace(plain, sensitivity=np.full(len(requirement), Sensitive.YES))
    is_telling = (judge(as_if_sensitive, bounds, bounds) == Verdict.UNSAFE) & _is_a_number(release, table)
    is_a_rounded_count = (table.shown == Shown.ROUNDED) & release.integer
    is_weighted = release.respondents is not None and not table.universe.counts_respondents(release.lattice)
    if (
        release.respondents is not None
    ):  # whether its number is vague enough turns on its weight, so to print it would tell of that
        is_telling |= are_small(release, table.keys, table.axes) & _is_a_number(release, table)
        is_not_small = is_a_rounded_count & (
            requirement.value == 0 if is_weighted else table.low < release.policy.threshold
        )
    else:
        is_not_small = is_a_rounded_count & np.isin(table.numbers, table.numbers[is_telling & is_a_rounded_count])
        is_telling |= is_not_small
    is_hidden = (is_telling & plain.sensitive) | (table.shown == Shown.HIDDEN) | steering.is_wished(HIDDEN, table.keys)
    if release.groups is not None:
        is_hidden |= (judge(requirement, bounds, bounds) == Verdict.UNSAFE) & _is_a_number(release, table)
    # Where no empty cell is hidden, an outsider can take it that a hidden count is at least one person.
    are_filled = release.integer and not hides_empty_cells and requirement.value[is_hidden].all()
    return Suppression(
        hidden=table.keys[is_hidden],
        least=(_least_weight(release) if is_weighted else 1) if are_filled else 0,
        small=table.keys[:0],
        not_small=table.keys[is_not_small & ~are_harmless(release.lattice, table.keys)],
        may_be_empty=table.keys[_are_in_a_whole_group(release, table.keys) & (requirement.value == 0)],
    )


def _least_weight(release: Release) -> int:
    """As near as the data's cells tell it."""
    assert release.data is not None and release.respondents is not None
    means = release.data.values // release.respondents.values
    return max(int(means[~count_respondents(release.lattice, release.data.keys)].min()), 1)


def _are_in_a_whole_group(release: Release, keys: Array) -> Array:
    """It is a printed zero that gives such a group away, so those may be hidden."""
    found, lattice = np.zeros(len(keys), dtype=bool), release.lattice
    if (groups := release.groups) is not None:
        wholes = totals_of(lattice, groups)
        for axis in np.unique(groups.axes).tolist():
            found |= np.isin(lattice.moved(keys, axis, lattice.variables[axis].total), wholes[groups.axes == axis])
    return found
