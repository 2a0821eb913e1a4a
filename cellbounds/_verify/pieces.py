"""The checks of one stored audit, cut into pieces that workers can run side by side."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from .._arrays import LOWER, UPPER, as_float
from .._errors import InputError
from .._model.evidence import EXHAUSTED, FORMULA, PROPAGATED, SIGNS
from .._model.facts import Facts
from .._model.model import build_model
from .._model.rows import Rows
from .._store.results import read_store
from .answers import answer_faults, listed_ends
from .box import box_faults
from .conditionals import Conditional
from .duals import dual_faults
from .glued import glued_faults
from .inputs import input_faults, missing_inputs
from .witnesses import Tables

_ENTRIES_A_PIECE = 300_000


@dataclass(frozen=True)
class Survey:
    """What there is to check."""

    pieces: list[tuple[str, int, int]]
    cells: int
    witnesses: int
    duals: int
    exhausted: int
    missing_inputs: int


class Checker:
    def __init__(self, folder: Path) -> None:
        self.folder, self.stored = folder, read_store(folder)
        self.evidence, self.model = self.stored.evidence, build_model(self.stored.release, self.stored.settings)

    def survey(self) -> Survey:
        evidence, model = self.evidence, self.model
        sizes = {"inputs": 0, "answers": 0, "start": 0}
        if isinstance(model.form, Rows):
            sizes["rows"] = model.form.least.size * 10
        else:
            sizes |= {"box": 0, "witnesses": len(evidence.witnesses.columns), "duals": 20 * len(evidence.duals.rows)}
        if len(model.layout.blocks) > 1:
            sizes["glued"] = 20 * len(model.reach.lifted)
        pieces = [
            (name, i, count)
            for name, size in sizes.items()
            for count in [size // _ENTRIES_A_PIECE + 1]
            for i in range(count)
        ]
        exhausted = int(np.count_nonzero(evidence.brackets.proof == EXHAUSTED))
        counts = len(model.listing.keys), len(evidence.witnesses), len(evidence.duals), exhausted
        return Survey(pieces, *counts, missing_inputs(model.release))

    @cached_property
    def _form(self) -> Tables | Conditional:
        form = self.model.form
        return Tables(self.model, form, self.evidence) if isinstance(form, Facts) else Conditional(form, self.evidence)

    def check(self, name: str, piece: int, pieces: int) -> list[str]:
        model, evidence, form = self.model, self.evidence, self._form

        def share(count: int) -> np.ndarray:
            return np.arange(piece, count, pieces)

        if name == "inputs":
            return input_faults(self.stored)
        if name == "answers":
            return answer_faults(self.folder, model, evidence)
        if name == "glued":
            return self._glued_faults(share(len(model.reach.lifted)))
        if isinstance(form, Conditional):
            return (
                form.bound_faults(share(len(form.examples)))
                if name == "rows"
                else self._claim_faults() + form.witness_faults()
            )
        if name == "box":
            return box_faults(model, form.facts, evidence)
        if name == "witnesses":
            return form.faults(share(len(evidence.witnesses)))
        if name == "duals":
            return dual_faults(form.facts, evidence, share(len(evidence.duals)), model.release.whole)
        return self._claim_faults() + form.origin_faults()

    def _claim_faults(self) -> list[str]:
        """Every bound must name a ground that one of the other checks covers."""
        evidence, brackets = self.evidence, self.evidence.brackets
        if isinstance(self.model.form, Rows):
            grounded = brackets.proof == FORMULA
        else:
            box = np.array([evidence.low, as_float(evidence.high)])
            grounded = (brackets.proof == PROPAGATED) & (SIGNS * brackets.outer >= SIGNS * box)
            grounded |= (brackets.proof >= 0) & (brackets.proof < len(evidence.duals))
            grounded |= (brackets.proof == EXHAUSTED) & self.model.release.whole
        sound = (
            grounded
            & (brackets.witness < len(evidence.witnesses))
            & ~(SIGNS * brackets.attained > SIGNS * brackets.outer)
        )
        return [f"{np.count_nonzero(~sound):,} bounds are narrower than their grounds allow"] * (not sound.all())

    def _glued_faults(self, cells: np.ndarray) -> list[str]:
        lifted, brackets = self.model.reach.lifted, self.evidence.brackets
        outer, attained = (listed_ends(self.model, ends)[:, lifted] for ends in (brackets.outer, brackets.attained))
        # Any table attains a pinned cell's bounds, and a ray needs no gluing to go on for ever.
        cells = cells[(outer[LOWER] < outer[UPPER])[cells]]
        wrong = sum(
            glued_faults(self.model, self.evidence, cells[np.isfinite(attained[side, cells])], side, attained[side])
            for side in (LOWER, UPPER)
        )
        return ["a glued witness does not agree with its blocks, or misses its value"] * bool(wrong)


@lru_cache(maxsize=2)
def _checker(folder: str, _run: str) -> Checker:
    return Checker(Path(folder))


def survey_stored(folder: str, run: str) -> Survey | list[str]:
    """`run` names one verification, so that a worker never uses what it read for an earlier one."""
    try:
        return _checker(folder, run).survey()
    except InputError as error:
        return [str(error)]


def check_stored(folder: str, run: str, name: str, piece: int, pieces: int) -> list[str]:
    return _checker(folder, run).check(name, piece, pieces)
