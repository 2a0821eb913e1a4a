"""Bounds for base cells from those of the blocks' cells that hold them.

Needs every separator between blocks to be released. Then the Frechet bounds are sharp (Dobra and Fienberg, Theorems
1 and 2), and so is Theorem 3.4 of Smucker, Slavkovic and Zhu for variables that nothing is published about. The
same formula turns the blocks' attained values into those of the glued witness. Costs one pass over the cells.
"""

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._model.evidence import Brackets, Way
from .._model.model import Reach


def _glued(values: Array, reach: Reach) -> Array:
    sums, upper = values[LOWER][reach.blocks].sum(axis=0), values[UPPER][reach.blocks].min(axis=0)
    lower = np.maximum(sums - reach.separators, 0) * (not reach.spread)
    # Fractions round as they are added, and a pinned cell must not seem to have room in its last digit.
    noise = np.minimum(len(reach.blocks) * np.spacing(sums), 0.5)
    return np.array([np.where(np.abs(upper - lower) <= noise, upper, lower), upper])


def listed(brackets: Brackets, reach: Reach) -> tuple[Array, Array, Array]:
    """The proved and attained bounds of the listed cells, and the method behind each."""
    columns = np.maximum(reach.columns, 0)
    outer, attained, way = brackets.outer[:, columns], brackets.attained[:, columns], brackets.way.max(axis=0)
    ways, beyond = way[columns], reach.beyond
    outer[:, beyond], attained[:, beyond], ways[beyond] = [[0], [np.inf]], np.nan, Way.PROPAGATION
    if len(reach.lifted):
        outer[:, reach.lifted] = _glued(brackets.outer, reach)
        attained[:, reach.lifted] = _glued(brackets.attained, reach)
        ways[reach.lifted] = np.maximum(way[reach.blocks].max(axis=0), Way.DECOMPOSABLE if len(reach.blocks) > 1 else 0)
    return outer, attained, ways
