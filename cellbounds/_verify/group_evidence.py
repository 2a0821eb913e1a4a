"""Checks the witnesses for the groups whose size is not known, and works out their verdicts."""

import numpy as np

from .._model.evidence import NO_WITNESS, START, Evidence
from .._numerics.arrays import LOWER, UPPER, Array
from .edits import EditCheck
from .groups import leaves_doubt, unsized_groups
from .model import OwnModel
from .tables import Tabulator
from .tabulation import data_in


def uncleared_groups(model: OwnModel, outer: Array) -> dict[int, str]:
    """By key: the verdict on a cell of which some group has no witness. `outer` is by side and column."""
    release, found, verdicts = model.release, model.groups, dict[int, str]()
    for number, (group, least_rest) in enumerate(zip(*unsized_groups(release))):
        if found is not None and found.witness[number] != NO_WITNESS:
            continue
        cell, whole, *rest = model.columns.of(
            np.array([group.cell, group.whole, *group.rest], dtype=release.lattice.dtype)
        )
        least, most = outer[LOWER, cell], min(outer[UPPER, whole], outer[LOWER, cell] + outer[UPPER, rest].sum())
        if (found is not None and found.is_exhausted[number]) or not leaves_doubt(release, least, most, least_rest):
            verdicts[group.cell] = "unsafe"
        verdicts.setdefault(group.cell, "undecided")
    return verdicts


def group_witness_faults(model: OwnModel, evidence: Evidence, edits: EditCheck | None) -> list[str]:
    """That each of those tables agrees with the release is checked with all the others."""
    (groups, least_rests), found, dtype = unsized_groups(model.release), evidence.groups, model.release.lattice.dtype
    if found is None:
        return []
    if not len(found.witness) == len(found.is_exhausted) == len(groups):
        return ["the evidence is not about these groups"]
    served = np.flatnonzero(found.witness != NO_WITNESS)
    keys = np.array([key for each in served for key in groups[each][:2]], dtype=dtype)
    witnesses = found.witness[served].repeat(2)
    values = (
        _in_tables(model, evidence, keys, witnesses) if model.layout.tree else _in_edits(model, edits, keys, witnesses)
    )
    pairs = [] if values is None else values.reshape(-1, 2).tolist()
    is_sound = len(pairs) == len(served) and all(
        leaves_doubt(model.release, cell, size, least_rests[each]) for each, (cell, size) in zip(served, pairs)
    )
    return [] if is_sound else ["the witness for a group leaves no doubt of its share"]


def _in_tables(model: OwnModel, evidence: Evidence, keys: Array, witnesses: Array) -> Array | None:
    tables, columns, own = evidence.witnesses, model.columns.of(keys), witnesses >= 0
    has_a_start = (evidence.brackets.witness != NO_WITNESS).any() and not len(evidence.first_tables)
    if not has_a_start or not ((witnesses >= START) & (witnesses < len(tables))).all():
        return None
    if tables.ray[witnesses[own]].any() or not Tabulator(model).checked[columns].all():
        return None
    values = evidence.origin[columns]
    if own.any():
        values[own] += tables.matrix(tables.integer_part, len(evidence.origin))[witnesses[own], columns[own]]
    return np.asarray(values)


def _in_edits(model: OwnModel, edits: EditCheck | None, keys: Array, witnesses: Array) -> Array | None:
    if edits is None or not ((witnesses >= START) & (witnesses < len(edits.edits))).all():
        return None
    values, own = data_in(model.release, keys, edits.records), witnesses >= 0
    values[own] += edits.moves(keys[own], witnesses[own])
    return values
