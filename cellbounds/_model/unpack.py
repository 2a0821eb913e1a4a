"""A stored witness as a whole table again."""

from fractions import Fraction

import numpy as np

from .._arrays import UPPER, Array
from .evidence import START, Evidence
from .glue import Tables, changes, pair_off
from .model import Model
from .rows import Rows


def column_values(model: Model, evidence: Evidence, column: int, side: int) -> Array:
    """Every column's value in the witness of one column's bound: integers, or Fractions if any is not whole."""
    witness, values = int(evidence.brackets.witness[side, column]), evidence.origin.copy()
    if isinstance(model.form, Rows):
        return _filled(model.form, evidence, column, side) if witness != START or len(evidence.witnesses) else values
    moved = changes(evidence, witness)
    if any(change.denominator > 1 for change in moved.values()):
        values = values.astype(object)
    for at, change in moved.items():
        values[at] += int(change) if change.denominator == 1 else change
    return values


def _filled(rows: Rows, evidence: Evidence, column: int, side: int) -> Array:
    """Fills each row up to its sum, from the least that its cells can hold; the audited cell first, or last."""
    plans, (row, cell) = evidence.witnesses, divmod(column, rows.width)
    witness = max(int(evidence.brackets.witness[side, column]), 0)
    span, values = slice(plans.starts[witness], plans.starts[witness + 1]), evidence.origin.copy()
    values[plans.columns[span]] += plans.whole[span]
    table = values[: rows.least.size].reshape(rows.least.shape)
    order = np.arange(rows.width - 1)
    if row < len(table):
        own = plans.columns[span][0] // rows.width
        table[[own, row]] = table[[row, own]]
        order = np.argsort((order == cell) != (side == UPPER), kind="stable")
    sums, unit = table[:, -1:], rows.denominator[:, None]
    least = np.maximum(-(-(rows.low * sums + rows.open_low) // unit), rows.least[:, :-1])
    room = (np.minimum((rows.high * sums - rows.open_high) // unit, rows.most[:, :-1]) - least)[:, order]
    left = sums - least.sum(axis=1, keepdims=True)
    table[:, order] = least[:, order] + np.diff(np.minimum(room.cumsum(axis=1), left), axis=1, prepend=0)
    return values


def base_table(model: Model, evidence: Evidence, cell: int, side: int) -> dict[int, int | Fraction]:
    """The non-zero base cells of the witness of a listed cell's bound (for a JJ file, all its non-zero cells)."""
    lattice, reach = model.release.lattice, model.reach
    direct = reach.columns[cell] >= 0
    holders = (
        [reach.columns[cell]] * len(reach.blocks) if direct else reach.blocks[:, np.searchsorted(reach.lifted, cell)]
    )
    blocks = []
    for axes, holder in zip(model.layout.blocks, holders):
        keys = lattice.cross(axes)
        amounts = column_values(model, evidence, int(holder), side)[model.columns(keys)]
        blocks.append(
            Tables(np.zeros(np.count_nonzero(amounts), dtype=np.int64), keys[amounts != 0], amounts[amounts != 0])
        )
    # Where the cell is a column, any pairing will do.
    target = np.zeros(1, dtype=lattice.dtype) if direct else model.listing.keys[[cell]]
    table = pair_off(model, blocks, target, side)
    return dict(zip(table.keys.tolist(), table.amounts.tolist()))
