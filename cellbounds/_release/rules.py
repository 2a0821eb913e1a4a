"""The rules for amounts: p%, dominance and the least number of contributors. docs/rules.md states them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, owners
from .contributions import NOBODY, Contributions, Dominance, Tops
from .records import Policy

RULE_NAMES = ("p_percent", "dominance", "threshold", "max_share", "")  # by their keys; the last stands for none
_AMOUNTS_AT_A_TIME = 2**22  # pooled contributions in memory


class Level(NamedTuple):
    """A sensitive cell's protection, in the release's units."""

    rule: str  # the one that asks the most
    level: Fraction
    # How far the cell must be able to rise to an insider: this far, and `beyond_own` more than its own amount.
    against_any: Fraction
    beyond_own: Fraction | int  # it binds only under p%


def pooled_tops(cover: sparse.csr_array, contributions: Contributions, policy: Policy) -> Tops:
    """`cover` is cells by the contributions' base cells. A contributor's amounts are added up within each cell."""
    ranks = ranks_of(policy)
    return Tops.join([_tops(chunk @ contributions.amounts, ranks) for chunk in _chunks(cover, contributions)])


def ranks_of(policy: Policy) -> int:
    """How many of a cell's largest contributions the rules look at."""
    return max([2, *(each.count for each in policy.dominance)])


def _chunks(cover: sparse.csr_array, contributions: Contributions) -> Iterator[sparse.csr_array]:
    sizes = cover @ np.diff(contributions.amounts.indptr).astype(np.int64)
    ends = np.flatnonzero(np.diff(sizes.cumsum() // _AMOUNTS_AT_A_TIME)) + 1
    for first, last in zip([0, *ends], [*ends, cover.shape[0]]):
        yield cover[first:last]


def _tops(pooled: sparse.csr_array, ranks: int) -> Tops:
    counts, amounts, owner = np.diff(pooled.indptr).astype(np.int64), pooled.data.copy(), owners(pooled.indptr)
    filled = np.flatnonzero(counts)
    starts = pooled.indptr[filled]
    values, leader = np.zeros(len(counts), dtype=np.int64), np.full(len(counts), NOBODY)
    largest = np.zeros((ranks, len(counts)), dtype=np.int64)
    if len(filled):
        values[filled] = np.add.reduceat(amounts, starts)
    for rank in range(min(ranks, int(counts.max(initial=0)))):
        largest[rank, filled] = np.maximum.reduceat(amounts, starts)
        greatest = np.flatnonzero(amounts == largest[rank, owner])
        first = greatest[np.diff(owner[greatest], prepend=-1) > 0]
        if not rank:
            leader[filled] = pooled.indices[first]
        amounts[first] = 0
    return Tops(values, counts, largest, leader=np.where(largest[0] > largest[1], leader, NOBODY))


def fails(tops: Tops, policy: Policy) -> Array:
    """By cell: whether some rule makes it sensitive. In Python's integers, so exactly."""
    values, largest = tops.values.astype(object), tops.largest.astype(object)
    failing = (tops.counts > 0) & (tops.counts < policy.least_contributors)
    if policy.p_percent is not None:
        top, bottom = policy.p_percent.as_integer_ratio()
        failing |= top * largest[0] > 100 * bottom * (values - largest[0] - largest[1])
    for rule in policy.dominance:
        top, bottom = rule.percent.as_integer_ratio()
        failing |= 100 * bottom * largest[: rule.count].sum(axis=0) > top * values
    return np.asarray(failing)


def levels_of(tops: Tops, policy: Policy) -> list[Level]:
    """For cells that fail."""
    p = None if policy.p_percent is None else Fraction(policy.p_percent) / 100
    dominance = [(rule.count, 100 / Fraction(rule.percent)) for rule in policy.dominance]
    share, none, levels = Fraction(policy.threshold_percent or 0) / 100, Fraction(0), []
    for value, contributors, largest in zip(tops.values.tolist(), tops.counts.tolist(), tops.largest.T.tolist()):
        too_few = share * value if contributors < policy.least_contributors else none
        dominated = max([none, *(factor * sum(largest[:count]) - value for count, factor in dominance)])
        rule, asked = ("dominance", dominated) if dominated and dominated >= too_few else ("threshold", too_few)
        level = Level(rule, asked, against_any=asked, beyond_own=-value)
        if p is not None and (estimated := p * largest[0] - (value - largest[0] - largest[1])) > 0:
            level = level._replace(beyond_own=(1 + p) * largest[0] - value)
            if estimated >= asked:
                level = level._replace(rule="p_percent", level=estimated)
        levels.append(level)
    return levels


def failed_dominance(tops: Tops, policy: Policy) -> list[Dominance]:
    """The dominance rules that this one cell fails."""
    return [rule for rule in policy.dominance if fails(tops, Policy(dominance=(rule,)))[0]]
