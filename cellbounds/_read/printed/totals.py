"""A printed table's totals, which need not be rounded as its cells are."""

from decimal import Decimal

import numpy as np

from ..._errors import InputError
from ..._numerics.arrays import Array
from ..._release.lattice import Axes, Lattice
from ..._release.records import Shown
from ..keys.spec import TableSpec
from .meanings import Reading, could_be_printed, exactly
from .rounding import Rounding


def is_finest(lattice: Lattice, axes: Axes, nodes: list[Array]) -> Array:
    """By entry: whether the table prints nothing below it. `nodes` are by axis and entry."""
    return np.all([np.isin(chosen, finest_nodes(lattice, axis, chosen)) for axis, chosen in zip(axes, nodes)], axis=0)


def finest_nodes(lattice: Lattice, axis: int, printed: Array) -> Array:
    """The leaves, with no remainders. A subtotal stands in for its own if nothing below it is printed."""
    variable, used = lattice.variables[axis], np.unique(printed)
    if variable.is_cumulative:  # a step is a cell like any other, though it holds the smaller ones
        return used[used != variable.total] if (used != variable.total).any() else used
    members = variable.members.tocsr()[used]
    sizes, overlap = np.diff(members.indptr), (members @ members.T).tocoo()
    inside = (overlap.data == sizes[overlap.col]) & (used[overlap.col] < used[overlap.row])
    coarse = np.setdiff1d(np.flatnonzero(used >= variable.leaves), overlap.row[inside])
    leaves = np.setdiff1d(np.arange(variable.leaves - variable.remainders), members[coarse].indices)
    return np.concatenate([leaves, used[coarse]])


def with_totals(
    lattice: Lattice, axes: Axes, nodes: list[Array], reading: Reading, *, spec: TableSpec, integer: bool
) -> Reading:
    """The reading as the key `totals` has it, which can be told only once the totals' labels are known."""
    entries, rounding = reading.entries, Rounding.of(spec, integer)
    is_total = np.zeros(len(reading.codes), dtype=bool)
    if spec.totals not in (None, "same") and axes:
        is_total = ~is_finest(lattice, axes, nodes)
    if spec.totals == "none" and is_total.any():
        place = entries.place(int(is_total.argmax()))
        raise InputError(place, 'this is a total, but totals = "none".', "Remove the key, since outsiders see it.")
    is_number = np.array([each.shown != Shown.HIDDEN and not each.from_legend for each in reading.meanings])
    misfits = np.array([not could_be_printed(each.printed, rounding) for each in reading.meanings]) & is_number
    if (wrong := np.flatnonzero(misfits[reading.codes] & ~is_total)).size:
        raise _off_the_grid(reading, int(wrong[0]), spec)
    if not is_total.any():
        return reading
    meanings, totals = reading.by_entry, np.flatnonzero(is_total & is_number[reading.codes])
    if spec.totals == "exact":
        for entry in totals.tolist():
            meanings[entry] = exactly(meanings[entry].printed)
        return Reading.of(entries, meanings)
    # A symbol for a number, such as a dash, says no more of a summed total than the number would.
    totals = np.flatnonzero(is_total & np.array([each.shown in (Shown.EXACT, Shown.ROUNDED) for each in meanings]))
    _check_summed(lattice, axes, nodes, reading, totals=totals, cells=np.flatnonzero(~is_total))
    kept = np.setdiff1d(np.arange(len(meanings)), totals).tolist()
    return Reading.of(entries.take(kept), [meanings[entry] for entry in kept])


def _off_the_grid(reading: Reading, entry: int, spec: TableSpec) -> InputError:
    number = reading.meanings[reading.codes[entry]].printed
    grid = "no midpoint between multiples" if spec.rounding == "midpoint" else "no multiple"
    mend = (
        "Set `round` to the unit that the table is printed in, or give an exact value in the `legend`. "
        'If only the totals are not rounded, set totals = "exact".'
    )
    return InputError(reading.entries.place(entry), f"{number} is {grid} of round = {spec.round}.", mend)


def _check_summed(
    lattice: Lattice, axes: Axes, nodes: list[Array], reading: Reading, *, totals: Array, cells: Array
) -> None:
    """Each total must be the sum of the numbers that are printed under it. It then tells an outsider nothing more."""
    keys, printed = lattice.keys(axes, nodes), [each.printed for each in reading.by_entry]
    cells = cells[np.unique(keys[cells], return_index=True)[1]]
    # A subtotal with nothing printed below it lies under whatever holds its first leaf.
    firsts = [_first_leaves(lattice, axis)[chosen[cells]] for axis, chosen in zip(axes, nodes)]
    distinct, total = np.unique(keys[totals], return_inverse=True)
    cover = lattice.covering(distinct, lattice.keys(axes, firsts), axes)
    for entry, row in zip(totals.tolist(), total.tolist()):
        below = cells[cover.indices[cover.indptr[row] : cover.indptr[row + 1]]]
        if sum((printed[cell] for cell in below.tolist()), Decimal(0)) != printed[entry]:
            cause = 'this total is not the sum of the numbers that are printed under it, though totals = "summed".'
            mend = 'If it was worked out from the true values, set totals = "same" or "exact".'
            raise InputError(reading.entries.place(entry), cause, mend)


def _first_leaves(lattice: Lattice, axis: int) -> Array:
    members = lattice.variables[axis].members.tocsr()
    return np.asarray(members.indices[members.indptr[:-1]])
