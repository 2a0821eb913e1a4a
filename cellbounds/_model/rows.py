"""A release that is one conditional, its sample size, and priors on its cells and row sums."""

from dataclasses import dataclass

import numpy as np

from .._arrays import UNBOUNDED, Array, locate
from .._release.records import Release


@dataclass(frozen=True)
class Rows:
    """The occupied rows. As columns of an audit, each has its cells and then its sum."""

    low: Array  # shares times the denominator, rows by responses
    high: Array
    denominator: Array
    strict: int
    least: Array  # priors, rows by (responses + 1)
    most: Array
    size: int

    @property
    def width(self) -> int:
        return int(self.least.shape[1])


def row_keys(release: Release) -> tuple[Array, Array]:
    """The cells of the occupied rows and of the empty ones, each as rows by (responses + 1)."""
    conditional = release.conditionals[0]
    sums = release.lattice.cross(conditional.given)
    keys = np.column_stack([release.lattice.cross(conditional.axes).reshape(len(sums), -1), sums])
    return keys[conditional.occupied], np.delete(keys, conditional.occupied, axis=0)


def as_rows(release: Release) -> Rows | None:
    """None where the release says more than this form can hold."""
    if len(release.conditionals) != 1 or any(table.published for table in release.tables):
        return None
    conditional = release.conditionals[0]
    occupied, empty = row_keys(release)
    keys = np.concatenate([occupied, empty]).ravel()
    order = np.argsort(keys, kind="stable")
    least, most, sizes = np.zeros(len(keys), dtype=np.int64), np.full(len(keys), UNBOUNDED), set()
    for table in release.tables:
        found = locate(keys[order], table.keys)
        if not table.axes and table.low[0] == table.high[0]:
            sizes.add(int(table.low[0]))
        elif (found < 0).any():
            return None
        else:
            np.maximum.at(least, order[found], table.low)
            np.minimum.at(most, order[found], table.high)
    if len(sizes) != 1 or least[occupied.size :].any() or not len(occupied):
        return None
    size, width = sizes.pop(), occupied.shape[1]
    if int(conditional.denominator.max()) * (size + 2) * 2 * width >= UNBOUNDED:
        return None
    priors = [each[: occupied.size].reshape(-1, width) for each in (least, np.minimum(most, size))]
    return Rows(
        conditional.low, conditional.high, conditional.denominator, int(conditional.strict), priors[0], priors[1], size
    )
