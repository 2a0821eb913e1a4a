"""Witnesses kept from one request to the next, as differences from the true base table.

In that form they outlive the model that they were found in. None is trusted: each is tested against the release
as it stands, and those that no longer fit are dropped.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from .._methods.components import Components
from .._model.constraints import Constraints, block_cover
from .._model.evidence import Witnesses
from .._model.model import Model
from .._model.outcome import Outcome
from .._model.verdicts import Verdict
from .._numerics.arrays import Array, distinct, owners
from .._store import folders, packing

FORMAT = 2


@dataclass(frozen=True)
class Cache:
    """If it is missing, damaged or of another format, requests only take longer."""

    format: int
    state: str  # of the release whose cells these bounds belong to
    cells: Array  # the keys of its sensitive cells
    outer: Array  # by side and sensitive cell, in the user's units
    sharp: Array
    keys: Array  # of the base cells that some witness changes
    changes: sparse.csr_array  # witnesses by those base cells


def cache_path(release_file: Path) -> Path:
    return release_file.with_suffix(".ledger.cache") / "bank.npz"


def read_cache(path: Path) -> Cache | None:
    try:
        cache = packing.read_record(path, Cache)
    except Exception:  # whatever is wrong with a cache, the mend is to do without it
        return None
    return cache if cache.format == FORMAT else None


def write_cache(path: Path, cache: Cache) -> None:
    folders.make_private(path.parent)
    staged = path.with_suffix(".partial")
    packing.write_record(staged, cache)
    staged.replace(path)


def recalled(cache: Cache, model: Model, components: Components) -> Witnesses:
    """The cache's tables over the search's columns, one for each component that a table changes."""
    constraints, lattice = model.constraints, model.lattice
    are_keys = cache.keys.dtype == lattice.dtype and cache.keys.max(initial=0) <= lattice.grand_total
    if not are_keys or lattice.summed_axes(cache.keys, lattice.axes):  # the variables have changed since
        return Witnesses.join([])
    finest = sparse.csr_array(block_cover(model.release, model.layout, constraints, cache.keys) @ cache.changes.T)
    is_free = np.isin(np.arange(finest.shape[0]), components.columns)
    finest = sparse.csr_array(sparse.diags_array(is_free, dtype=np.int64) @ finest)
    changes = sparse.csr_array(constraints.completed(finest)[components.columns].T)
    changes.eliminate_zeros()
    changes.sort_indices()
    component, table = owners(components.column_starts)[changes.indices], owners(changes.indptr)
    starts = np.flatnonzero(np.diff(table * len(components) + component, prepend=-1))
    return Witnesses.of_integers(np.append(starts, changes.nnz), changes.indices.astype(np.int64), changes.data)


def cache_of(outcome: Outcome, state: str, earlier: Cache | None) -> Cache:
    """The sensitive cells' bounds, and the witnesses that their verdicts rest on."""
    model, sensitive = outcome.model, outcome.verdict != Verdict.EXEMPT
    # Only a single block's witnesses are base tables as they stand.
    if len(model.layout.blocks) == 1 and not model.unpublished_axes and isinstance(model.form, Constraints):
        keys, changes = _base_changes(outcome, model.reach.columns[sensitive])
    elif earlier is not None:
        keys, changes = earlier.keys, earlier.changes
    else:
        keys, changes = np.zeros(0, dtype=np.int64), sparse.csr_array((0, 0), dtype=np.int64)
    return Cache(
        format=FORMAT,
        state=state,
        cells=model.cells.keys[sensitive],
        outer=outcome.outer[:, sensitive] / model.release.scales(model.cells.keys[sensitive]),
        sharp=outcome.sharp[sensitive],
        keys=keys,
        changes=changes,
    )


def _base_changes(outcome: Outcome, columns: Array) -> tuple[Array, sparse.csr_array]:
    """The whole-number witnesses of these columns' bounds, as `Cache.keys` and `Cache.changes`."""
    model, evidence = outcome.model, outcome.evidence
    used = distinct(evidence.brackets.witness[:, columns].ravel())
    tables = evidence.witnesses.take(used[used >= 0])
    tables = tables.take(np.flatnonzero((tables.denominator == 1) & ~tables.ray))
    base = model.columns(model.release.lattice.cross(model.layout.blocks[0]))
    changes = tables.matrix(tables.integer_part, model.width)[:, base]
    touched = distinct(changes.indices)
    return model.keys[base[touched]], changes[:, touched]
