"""Works out the rules for amounts again: the levels from the stored contributions, and those from the data."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from .._arrays import Array
from .._release.contributions import NOBODY, Contributions, Tops
from .._release.records import Policy, Release, Shown

_ROWS_AT_A_TIME = 2**22

Summary = tuple[int, int, list[int], int]  # a cell's value, contributors, largest contributions and leader


def rule_levels(value: int, count: int, largest: list[int], policy: Policy) -> dict[str, Fraction]:
    """The level of each rule that the cell fails, the one that goes first in a tie being last."""
    levels = {"threshold": Fraction(0)} if 0 < count < policy.least_contributors else {}
    for rule in policy.dominance:
        if (level := 100 * sum(largest[: rule.count]) / Fraction(rule.percent) - value) > levels.get("dominance", 0):
            levels["dominance"] = level
    if policy.p_percent and (level := Fraction(policy.p_percent) * largest[0] / 100 - value + sum(largest[:2])) > 0:
        levels["p_percent"] = level
    return levels


def summaries(tops: Tops) -> list[Summary]:
    return list(zip(tops.values.tolist(), tops.counts.tolist(), tops.largest.T.tolist(), tops.leader.tolist()))


def stated_needs(tops: Tops, policy: Policy) -> list[tuple[str, Fraction, Fraction]]:
    """By cell: the rule that asks the most, and what the cell must reach down and up to. "" if it fails none."""
    needs = []
    for value, count, largest, _ in summaries(tops):
        levels = rule_levels(value, count, largest, policy) or {"": Fraction(0)}
        rule = max(reversed(levels), key=levels.__getitem__)
        needs.append((rule, max(value - levels[rule], Fraction(0)), value + levels[rule]))
    return needs


def risk_faults(release: Release, contributions: Contributions) -> list[str]:
    """Whether the stored cells and sums are just those that the data's own contributions make sensitive."""
    risks, lattice = release.risks, release.lattice
    assert risks is not None
    keys = set(contributions.keys.tolist())
    for axes in {table.axes for table in release.published_tables}:
        keys.update(lattice.cross(axes, summed=axes).tolist())
    cells: list[tuple[int, ...]] = [(key,) for key in sorted(keys)]
    stored = dict(zip(((key,) for key in risks.keys.tolist()), summaries(risks.tops)))
    faults = [] if _failing(release, contributions, cells) == stored else ["the sensitive cells"]
    sums = (tuple(sorted(risks.sums.members_of(number).tolist())) for number in range(len(risks.sums)))
    lines = sorted(set(_hidden_together(release))) if release.policy.insiders else []
    if _failing(release, contributions, lines) != dict(zip(sums, summaries(risks.sums.tops))):
        faults.append("the sensitive sums")
    return [f"{what} are not those that the rules find in the data" for what in faults]


def _hidden_together(release: Release) -> Iterator[tuple[int, ...]]:
    lattice = release.lattice
    for table in release.published_tables:
        hidden = np.sort(table.keys[table.shown == Shown.HIDDEN])
        for axis in table.axes:
            nodes = lattice.nodes(hidden, axis)
            lines = (hidden - lattice.step(axis, nodes)).tolist()
            for summands in lattice.variables[axis].summands if len(hidden) else ():
                under = sorted(np.flatnonzero(np.isin(nodes, summands)).tolist(), key=lines.__getitem__)
                for _, group in itertools.groupby(under, key=lines.__getitem__):
                    if len(members := hidden[list(group)].tolist()) > 1:
                        yield tuple(members)


def _failing(
    release: Release, contributions: Contributions, pools: list[tuple[int, ...]]
) -> dict[tuple[int, ...], Summary]:
    """Of these sets of cells, those that fail a rule when pooled. It sorts where the audit takes maxima."""
    lattice, policy, parts = release.lattice, release.policy, contributions.parts
    ranks = max([2, *(rule.count for rule in policy.dominance)])
    members, member = np.unique(
        np.array([key for pool in pools for key in pool], dtype=lattice.dtype), return_inverse=True
    )
    starts = np.cumsum([0, *map(len, pools)])
    cover = lattice.covering(members, contributions.keys)[member]
    rows = np.concatenate([[0], np.cumsum(cover @ np.diff(parts.indptr).astype(np.int64))])[starts]
    failing, first = {}, 0
    while first < len(pools):
        last = max(int(np.searchsorted(rows, rows[first] + _ROWS_AT_A_TIME, side="right")) - 1, first + 1)
        held = cover[starts[first] : starts[last]]
        held = type(held)(
            (held.data, held.indices, held.indptr[starts[first : last + 1] - starts[first]]),
            (last - first, held.shape[1]),
        )
        pooled = held @ parts
        for pool, summary in zip(pools[first:last], _summarised(pooled.indptr, pooled.indices, pooled.data, ranks)):
            if rule_levels(*summary[:3], policy):
                failing[pool] = summary
        first = last
    return failing


def _summarised(starts: Array, contributors: Array, parts: Array, ranks: int) -> Iterator[Summary]:
    for first, last in itertools.pairwise(starts.tolist()):
        own = parts[first:last]
        largest = [*np.sort(own)[: -ranks - 1 : -1].tolist(), *[0] * ranks][:ranks]
        leader = int(contributors[first + own.argmax()]) if largest[0] > largest[1] else NOBODY
        yield int(own.sum()), last - first, largest, leader
