"""Builds the base tables that glued witnesses stand for. Whoever uses one checks it, so this is not trusted.

Within each cell of a separator, the people of two blocks are lined up and paired off (the north-west corner rule).
Those who match the audited cell stand at the same end to attain its upper bound, and at opposite ends for its lower.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from scipy import sparse

from .._arrays import UPPER, Array, distinct, owners, spans
from .evidence import Evidence
from .model import Model

_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Tables:
    """Many sparse tables: entry i puts amounts[i] into cell keys[i] of table owner[i]."""

    owner: Array
    keys: Array
    amounts: Array


@dataclass(frozen=True)
class Glued:
    cells: Array  # which of the lifted cells each table is for
    blocks: list[Tables]
    base: Tables
    scale: int  # amounts are in units of 1/scale


def changes(evidence: Evidence, witness: int) -> dict[int, Fraction]:
    """One witness's difference from the origin, with the first tables of the parts that it leaves alone."""
    own = evidence.witnesses.changes(witness) if witness >= 0 and not evidence.witnesses.ray[witness] else {}
    for first in evidence.firsts.tolist():
        other = evidence.witnesses.changes(first)  # has an entry for each column of its part
        if own.keys().isdisjoint(other):
            own |= other
    return own


def pair_off(model: Model, blocks: list[Tables], targets: Array, side: int) -> Tables:
    lattice, layout = model.release.lattice, model.layout
    table, axes = blocks[0], set(layout.blocks[0])
    for link in layout.links:
        block = layout.blocks[link.later]
        lines = []
        for each, own, last in ((table, axes, False), (blocks[link.later], block, side != UPPER)):
            behind = (each.keys == lattice.project(targets, own)[each.owner]) == last
            group = each.owner * lattice.size(link.axes) + lattice.position(each.keys, link.axes)
            order = np.argsort(2 * group + behind, kind="stable")
            lines.append((order, np.cumsum(each.amounts[order])))
        cuts = distinct(np.concatenate([ends for _, ends in lines]))
        mine, theirs = (order[np.searchsorted(ends, cuts)] for order, ends in lines)
        keys, joining = table.keys[mine], blocks[link.later].keys[theirs]
        for axis in set(block) - axes:
            keys = keys + lattice.step(axis, lattice.nodes(joining, axis) - lattice.variables[axis].total)
        table, axes = Tables(table.owner[mine], keys, np.diff(cuts, prepend=0)), axes | set(block)
    keys = table.keys
    for axis in model.unpublished_axes:
        variable = lattice.variables[axis]
        level = (lattice.nodes(targets, axis) + (side != UPPER)) % variable.leaves
        keys = keys + lattice.step(axis, level[table.owner] - variable.total)
    return Tables(table.owner, keys, table.amounts)


def glued_witnesses(model: Model, evidence: Evidence, cells: Array, side: int) -> Iterator[Glued]:
    """The witnesses of these lifted cells, each within the cell's slice on the variables that all blocks share."""
    lattice, layout, witnesses = model.release.lattice, model.layout, evidence.witnesses
    shared = sorted(set(layout.blocks[0]).intersection(*layout.blocks))
    targets = model.listing.keys[model.reach.lifted[cells]]
    chosen, slices = evidence.brackets.witness[side][model.reach.blocks[:, cells]], lattice.position(targets, shared)
    slice_of, origins = np.full((len(layout.blocks), len(evidence.origin)), -1), []
    for block, within in zip(layout.blocks, slice_of):
        columns = model.columns(lattice.cross(block))
        within[columns] = lattice.position(model.keys[columns], shared)
        columns = columns[evidence.origin[columns] != 0]
        origins.append(
            sparse.csr_array(
                (evidence.origin[columns], (within[columns], columns)), (lattice.size(shared), len(within))
            )
        )
    fractional = np.append(witnesses.denominator > 1, [False, False])[chosen].any(axis=0) | bool(len(evidence.firsts))
    for i in np.flatnonzero(fractional):
        exact = [changes(evidence, witness) for witness in chosen[:, i]]
        scale, blocks = lcm(*(each.denominator for table in exact for each in table.values())), []
        for table, within in zip(exact, slice_of):
            columns = np.flatnonzero(within == slices[i])
            amounts = np.array(
                [int((int(evidence.origin[c]) + table.get(c, 0)) * scale) for c in columns.tolist()], dtype=object
            )
            used = amounts != 0
            blocks.append(Tables(np.zeros(used.sum(), dtype=np.int64), model.keys[columns[used]], amounts[used]))
        yield Glued(cells[[i]], blocks, pair_off(model, blocks, targets[[i]], side), scale)
    plain = np.flatnonzero(~fractional)
    sizes = sum(np.diff(origin.indptr)[slices[plain]] for origin in origins) + 16
    batches = np.maximum(np.cumsum(sizes) // _ENTRIES, np.arange(len(plain)) // 1000)  # 1000 sums stay within 64 bits
    for batch in np.split(plain, np.flatnonzero(np.diff(batches)) + 1) if len(plain) else ():
        blocks = []
        for origin, within, witness in zip(origins, slice_of, chosen[:, batch]):
            users = np.flatnonzero(witness >= 0)
            lengths = np.diff(witnesses.starts)[witness[users]]
            entries, owner = spans(witnesses.starts[witness[users]], lengths), np.repeat(users, lengths)
            inside = within[witnesses.columns[entries]] == slices[batch][owner]
            moved = (witnesses.whole[entries[inside]], (owner[inside], witnesses.columns[entries[inside]]))
            table = origin[slices[batch]] + sparse.csr_array(moved, shape=(len(batch), len(within)))
            table.eliminate_zeros()
            blocks.append(Tables(owners(table.indptr), model.keys[table.indices], table.data))
        yield Glued(cells[batch], blocks, pair_off(model, blocks, targets[batch], side), 1)
