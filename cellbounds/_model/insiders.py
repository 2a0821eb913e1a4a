"""What is known of the attacks by insiders, and of the sums of hidden cells. docs/rules.md states the attacker."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Array
from .._release.contributions import Contributions
from .._release.records import Release
from .evidence import EXHAUSTED, Duals, Evidence, Witnesses
from .model import Model
from .verdicts import Verdict

NO_PROOF = -1  # where a certificate's number would stand. EXHAUSTED may stand there too


@dataclass(frozen=True, repr=False)
class Breaches:
    """The insiders who break cells. Every array's last index is the breach."""

    cells: Array  # keys
    contributors: Array
    proofs: Array  # by side: the certificate of how far the cell can move to that insider. Only a pinned one has both
    ends: Array  # by side: the bound that it proves


@dataclass(frozen=True, repr=False)
class SumBrackets:
    """By side and sum, as `Brackets` is by side and column."""

    outer: Array
    attained: Array
    proof: Array  # NO_PROOF for a bound that follows from its members' boxes
    witness: Array  # NO_WITNESS where only the data attains it


@dataclass(frozen=True, repr=False)
class InsiderEvidence:
    """Witnesses are differences from the data, over the model's columns; certificates are over its rows."""

    witnesses: Witnesses
    duals: Duals
    multiples: Array  # by certificate: the weight of the cell or sum that it bounds
    cleared: Array  # the keys of the cells that no insider breaks, sorted
    starts: Array  # by cleared cell: its first entry of `serving`; then the end of the last
    serving: Array  # witnesses. For each insider, one of its cell's fits all that the insider knows
    breaches: Breaches
    sums: SumBrackets
    known: Contributions  # all those of the insiders whom some witness contradicts, with no names
    names: tuple[str, ...]  # by breach


def with_insiders(verdicts: Array, model: Model, insiders: InsiderEvidence | None) -> Array:
    """An outsider's verdicts on the listed cells, once insiders are counted too."""
    keys, risks = model.listing.keys, model.release.risks
    attacked = model.listing.sensitive if risks is None else risks.find(keys) >= 0
    verdicts = verdicts.copy()
    is_cleared = np.isin(keys, keys[:0] if insiders is None else insiders.cleared)
    verdicts[attacked & ~is_cleared & (verdicts == Verdict.SAFE)] = Verdict.UNDECIDED
    if insiders is not None:
        verdicts[np.isin(keys, insiders.breaches.cells)] = Verdict.UNSAFE
    return verdicts


def uncertified_count(evidence: Evidence) -> int:
    """How many bounds rest on a solver's exhausted search."""
    of_insiders = 0 if evidence.insiders is None else np.count_nonzero(evidence.insiders.breaches.proofs == EXHAUSTED)
    return int(np.count_nonzero(evidence.brackets.proof == EXHAUSTED) + of_insiders)


def persons_of(release: Release) -> Contributions:
    """In a table of counts: one person for each base cell that has any, who stands for all in it."""
    assert release.data is not None
    return Contributions(release.data.keys, sparse.eye_array(len(release.data.keys), dtype=np.int64, format="csr"))


def insiders_of(release: Release) -> Contributions:
    if release.whole:
        return persons_of(release)
    assert release.contributions is not None
    return release.contributions


def insider_name(release: Release, contributor: int) -> str:
    contributions = insiders_of(release)
    if release.whole:
        return f"a person in {release.lattice.describe(contributions.keys[contributor])}"
    return contributions.name(contributor)
