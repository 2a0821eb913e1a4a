"""Spreads a table over a few chosen columns, so that each has room. Such a table is far easier to make whole."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ..._arrays import Array

_OPERATIONS, _LEAST_STEPS, _MOST_STEPS = 10**11, 3, 25  # a large set gets fewer steps
_CLOSE_ENOUGH = 1e-3  # of a unit, in every row
_MOST_GROWTH, _LEAST_LEFT = 2.0, 0.02  # in one step, of a column's room
_RIDGE = 1e-7  # since some rows may follow from others on so few columns


def spread(terms: Array, right: Array, guess: Array, low: Array, high: Array) -> Array:
    """Values near the guess, which lies inside the box, that nearly meet x @ terms == right.

    Newton's method for the table of least relative entropy: a column moves in proportion to its room.
    """
    x, (size, height) = guess, terms.shape
    for _ in range(min(max(_OPERATIONS // (size * height**2 + 1), _LEAST_STEPS), _MOST_STEPS)):
        miss, below, above = right - x @ terms, x - low, high - x
        if np.abs(miss).max(initial=0) < _CLOSE_ENOUGH:
            break
        room = below * (1 - below / (high - low))
        curvature = (terms.T * room) @ terms
        curvature[np.diag_indices(height)] *= 1 + _RIDGE**2
        curvature[np.diag_indices(height)] += _RIDGE
        try:
            rates = terms @ cho_solve(cho_factor(curvature, check_finite=False), miss, check_finite=False)
        except LinAlgError:
            break
        rates = np.minimum(rates, _MOST_GROWTH)
        x = x + np.clip(room * rates, (_LEAST_LEFT - 1) * below, (1 - _LEAST_LEFT) * above)
    return np.asarray(x)
