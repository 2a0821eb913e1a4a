"""Only a proof makes a cell unsafe, and only witnesses make it safe."""

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._model.listing import Listing, Verdict


def judge(listing: Listing, outer: Array, attained: Array) -> Array:
    lower, upper = outer[LOWER], outer[UPPER]
    unsafe = (lower > listing.down_to) | (upper < listing.up_to) | (upper - lower < listing.width)
    unsafe |= listing.unpinned & (lower == upper)
    # A comparison with NaN is false, so a missing witness meets no need.
    lower, upper = attained[LOWER], attained[UPPER]
    safe = (lower <= listing.down_to) & (upper >= listing.up_to) & (upper - lower >= listing.width)
    safe &= ~listing.unpinned | (lower < upper)
    exempt = ~listing.sensitive | (listing.unless_zero & (outer[UPPER] == 0))
    return np.select([exempt, unsafe, safe], [Verdict.EXEMPT, Verdict.UNSAFE, Verdict.SAFE], Verdict.UNDECIDED).astype(
        np.int8
    )
