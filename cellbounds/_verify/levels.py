"""Works out the rules for amounts again: the levels from the stored contributions, and those from the data."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .._numerics.arrays import Array
from .._release.contributions import NOBODY, Contributions, Tops
from .._release.records import Policy, Release
from .questions import harmless_cells, scopes_of_differences
from .tabulation import combined_axes, holders

_ROWS_AT_A_TIME = 2**22

Summary = tuple[int, int, list[int], int]  # a cell's value, contributors, largest contributions and leader


def rule_levels(value: int, count: int, largest: list[int], policy: Policy) -> dict[str, Fraction]:
    """The level of each rule that the cell fails, the one that goes first in a tie being last."""
    levels = {}
    if 0 < count < policy.least_contributors:
        levels["threshold"] = Fraction(policy.threshold_percent or 0) * value / 100
    for rule in policy.dominance:
        if (level := 100 * sum(largest[: rule.count]) / Fraction(rule.percent) - value) > levels.get("dominance", 0):
            levels["dominance"] = level
    if policy.p_percent and (level := Fraction(policy.p_percent) * largest[0] / 100 - value + sum(largest[:2])) > 0:
        levels["p_percent"] = level
    return levels


def summaries(tops: Tops) -> list[Summary]:
    return list(zip(tops.values.tolist(), tops.counts.tolist(), tops.largest.T.tolist(), tops.leader.tolist()))


def stated_levels(tops: Tops, policy: Policy) -> list[tuple[str, Fraction, Fraction]]:
    """By cell: the rule that asks the most, and what the cell must reach down and up to. "" if it fails none."""
    requirement = []
    for value, count, largest, _ in summaries(tops):
        levels = rule_levels(value, count, largest, policy) or {"": Fraction(0)}
        rule = max(reversed(levels), key=levels.__getitem__)
        requirement.append((rule, max(value - levels[rule], Fraction(0)), value + levels[rule]))
    return requirement


def risk_faults(release: Release, contributions: Contributions) -> list[str]:
    """Whether the stored cells are just those that the data makes sensitive, and the stored sums are sensitive."""
    risks, lattice = release.risks, release.lattice
    assert risks is not None
    keys = set(contributions.keys.tolist())
    for axes in (
        {table.axes for table in release.published_tables}
        | set(combined_axes(release))
        | scopes_of_differences(release)
    ):
        keys.update(lattice.cross(axes, summed=axes).tolist())
    every = np.array(sorted(keys), dtype=lattice.dtype)
    cells: list[tuple[int, ...]] = [(key,) for key in every[~harmless_cells(lattice, every)].tolist()]
    stored = dict(zip(((key,) for key in risks.keys.tolist()), summaries(risks.tops)))
    faults = [] if _failing(release, contributions, cells) == stored else ["the sensitive cells"]
    sums = [tuple(sorted(risks.sums.members_of(number).tolist())) for number in range(len(risks.sums))]
    if _failing(release, contributions, sums) != dict(zip(sums, summaries(risks.sums.tops))):
        faults.append("the sensitive sums")
    return [f"{what} are not those that the rules find in the data" for what in faults]


def pooled_levels(
    release: Release, contributions: Contributions, pools: list[tuple[int, ...]]
) -> list[tuple[Fraction, Fraction]]:
    """How far each of these sensitive sets of cells must be able to fall, and to rise."""
    found = _failing(release, contributions, pools)
    levels = [max(rule_levels(*found[pool][:3], release.policy).values()) for pool in pools]
    return [(min(level, Fraction(found[pool][0])), level) for pool, level in zip(pools, levels)]


def _failing(
    release: Release, contributions: Contributions, pools: list[tuple[int, ...]]
) -> dict[tuple[int, ...], Summary]:
    """Of these sets of cells, those that fail a rule when pooled. It sorts where the audit takes maxima."""
    lattice, policy, amounts = release.lattice, release.policy, contributions.amounts
    ranks = max([2, *(rule.count for rule in policy.dominance)])
    members, member = np.unique(
        np.array([key for pool in pools for key in pool], dtype=lattice.dtype), return_inverse=True
    )
    starts = np.cumsum([0, *map(len, pools)])
    cover = holders(lattice, members, contributions.keys)[member]
    rows = np.concatenate([[0], np.cumsum(cover @ np.diff(amounts.indptr).astype(np.int64))])[starts]
    failing, first = {}, 0
    while first < len(pools):
        last = max(int(np.searchsorted(rows, rows[first] + _ROWS_AT_A_TIME, side="right")) - 1, first + 1)
        held = cover[starts[first] : starts[last]]
        held = type(held)(
            (held.data, held.indices, held.indptr[starts[first : last + 1] - starts[first]]),
            (last - first, held.shape[1]),
        )
        pooled = held @ amounts
        for pool, summary in zip(pools[first:last], _summarised(pooled.indptr, pooled.indices, pooled.data, ranks)):
            if rule_levels(*summary[:3], policy):
                failing[pool] = summary
        first = last
    return failing


def _summarised(starts: Array, contributors: Array, amounts: Array, ranks: int) -> Iterator[Summary]:
    for first, last in itertools.pairwise(starts.tolist()):
        own = amounts[first:last]
        largest = [*np.sort(own)[: -ranks - 1 : -1].tolist(), *[0] * ranks][:ranks]
        leader = int(contributors[first + own.argmax()]) if largest[0] > largest[1] else NOBODY
        yield int(own.sum()), last - first, largest, leader
