"""Witnesses kept from one request to the next, as differences from the true base table.

In that form they outlive the model that they were found in. None is trusted: each is tested against the release
as it stands, and those that no longer fit are dropped.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from .._arrays import LOWER, UPPER, Array, distinct, joined, owners
from .._audit.outcome import Outcome
from .._model.evidence import Witnesses
from .._model.facts import Facts, block_cover
from .._model.model import Model
from .._model.presolve import Parts
from .._model.verdicts import Verdict
from .._store import folders, packing

FORMAT = 1


@dataclass(frozen=True)
class Bank:
    """A cache: if it is missing, damaged or of another format, requests only take longer."""

    format: int
    state: str  # of the release whose cells these bounds belong to
    cells: Array
    outer: Array
    sharp: Array
    keys: Array  # base cells
    changes: sparse.csr_array  # witnesses by base cells


def bank_path(release_file: Path) -> Path:
    return release_file.with_suffix(".ledger.cache") / "bank.npz"


def read_bank(path: Path) -> Bank | None:
    try:
        bank = packing.read_record(path, Bank)
    except Exception:  # whatever is wrong with a cache, the mend is to do without it
        return None
    return bank if bank.format == FORMAT else None


def write_bank(path: Path, bank: Bank) -> None:
    folders.make_private(path.parent)
    staged = path.with_suffix(".partial")
    packing.write_record(staged, bank)
    staged.replace(path)


def recalled(bank: Bank, model: Model, parts: Parts) -> Witnesses:
    """The bank's tables over the search's columns, one for each part that a table changes."""
    facts, lattice = model.form, model.release.lattice
    assert isinstance(facts, Facts)
    if (
        bank.keys.dtype != lattice.dtype
        or bank.keys.max(initial=0) > lattice.grand_total
        or lattice.summed_axes(bank.keys, lattice.axes)
    ):
        return Witnesses.join([])
    finest = sparse.csr_array(block_cover(model.release, model.layout, facts, bank.keys) @ bank.changes.T)
    finest = sparse.csr_array(
        sparse.diags_array(np.isin(np.arange(finest.shape[0]), parts.columns), dtype=np.int64) @ finest
    )
    changes = sparse.csr_array(facts.completed(finest)[parts.columns].T)
    changes.eliminate_zeros()
    changes.sort_indices()
    part, table = owners(parts.column_starts)[changes.indices], owners(changes.indptr)
    starts = np.flatnonzero(np.diff(table * len(parts) + part, prepend=-1))
    return Witnesses.of_integers(np.append(starts, changes.nnz), changes.indices.astype(np.int64), changes.data)


def banked(outcome: Outcome, state: str, earlier: Bank | None) -> Bank:
    """The witnesses that the safe verdicts rest on. Only a single block's are base tables as they stand."""
    model, evidence, listing = outcome.model, outcome.evidence, outcome.model.listing
    sensitive = outcome.verdict != Verdict.EXEMPT
    bounds = FORMAT, state, listing.keys[sensitive], outcome.outer[:, sensitive], outcome.sharp[sensitive]
    if len(model.layout.blocks) > 1 or model.unpublished_axes or not isinstance(model.form, Facts):
        none = np.zeros(0, dtype=np.int64), sparse.csr_array((0, 0), dtype=np.int64)
        return Bank(*bounds, *(none if earlier is None else (earlier.keys, earlier.changes)))
    columns = model.reach.columns[sensitive]
    used = distinct(joined([evidence.brackets.witness[side, columns] for side in (LOWER, UPPER)]))
    tables = evidence.witnesses.take(used[used >= 0])
    tables = tables.take(np.flatnonzero((tables.denominator == 1) & ~tables.ray))
    base = np.flatnonzero(
        np.isin(np.arange(len(evidence.origin)), model.columns(model.release.lattice.cross(model.layout.blocks[0])))
    )
    changes = tables.matrix(tables.whole, len(evidence.origin))[:, base]
    touched = distinct(changes.indices)
    return Bank(*bounds, model.keys[base[touched]], changes[:, touched])
