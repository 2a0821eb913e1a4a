"""The checks of one stored audit, cut into pieces that workers can run side by side."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from .._arrays import LOWER, UPPER, Array, as_float
from .._errors import InputError
from .._model.cautions import standing_cautions
from .._model.conditional_rows import ConditionalRows
from .._model.evidence import EXHAUSTED, FORMULA, PROPAGATED, SIGNS
from .._model.facts import Facts
from .._model.insiders import insider_name, persons_of, uncertified_count
from .._model.model import Model
from .._model.needs import RULE
from .._release.records import Release
from .._store.relocation import as_found_from
from .._store.results import Stored, read_store
from .answers import answer_faults
from .box import box_faults
from .conditionals import Conditional
from .coverage import layout_faults, left_out_of_the_data, unreported
from .duals import dual_faults
from .glued import glued_faults
from .inputs import changed_inputs, is_what_the_files_hold, missing_inputs, read_again
from .insiders import InsiderCheck
from .levels import risk_faults
from .uncertified import uncertified_faults
from .verdicts import Answers, answers_of
from .witnesses import WitnessCheck

_ENTRIES_A_PIECE = 300_000
# What each takes to check, against one entry of a witness:
_COST_OF_A_ROW_CELL, _COST_OF_A_DUAL_ROW, _COST_OF_A_GLUED_CELL = 10, 20, 20


@dataclass(frozen=True)
class Piece:
    check: str
    number: int
    count: int  # of the pieces that its check is cut into


@dataclass(frozen=True)
class Checklist:
    """What there is to check."""

    pieces: list[Piece]
    cells: int
    witnesses: int
    duals: int
    exhausted: int
    missing_inputs: int


@dataclass(frozen=True)
class Remarks:
    faults: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class StoredAudit:
    def __init__(self, folder: Path) -> None:
        self.folder, self.stored = folder, read_store(folder)
        self.evidence, self.model = self.stored.evidence, self.stored.model

    @cached_property
    def _as_found(self) -> Stored:
        """With each input named by where it is now."""
        return replace(self.stored, model=replace(self.model, release=as_found_from(self.folder, self.model.release)))

    def checklist(self) -> Checklist:
        """Cuts each check into pieces of about equal cost."""
        evidence, model = self.evidence, self.model
        costs = {"inputs": 0, "answers": 0, "coverage": 0, "start": 0}
        if isinstance(model.form, ConditionalRows):
            costs["rows"] = _COST_OF_A_ROW_CELL * model.form.least.size
        else:
            costs["box"] = 0
            costs["witnesses"] = len(evidence.witnesses.columns)
            costs["duals"] = _COST_OF_A_DUAL_ROW * len(evidence.duals.rows)
        if len(model.layout.blocks) > 1:
            costs["glued"] = _COST_OF_A_GLUED_CELL * len(model.reach.lifted)
        counts = {name: cost // _ENTRIES_A_PIECE + 1 for name, cost in costs.items()}
        return Checklist(
            pieces=[Piece(name, number, count) for name, count in counts.items() for number in range(count)],
            cells=len(model.listing.keys),
            witnesses=len(evidence.witnesses) + (len(evidence.insiders.witnesses) if evidence.insiders else 0),
            duals=len(evidence.duals) + (len(evidence.insiders.duals) if evidence.insiders else 0),
            exhausted=uncertified_count(evidence),
            missing_inputs=missing_inputs(self._as_found.model.release),
        )

    def check(self, piece: Piece) -> Remarks:
        name = piece.check
        if name == "inputs":
            return self._inputs()
        if name == "coverage":
            return self._coverage()
        if name == "answers":
            return Remarks(tuple(answer_faults(self.folder, self.stored, self._answers)), self._cautions())
        return Remarks(tuple(self._evidence_faults(piece)))

    @cached_property
    def _answers(self) -> Answers:
        return self._answers_of(self.model)

    def _answers_of(self, model: Model) -> Answers:
        return answers_of(model, self.evidence.brackets.outer, self.evidence.brackets.attained, self.evidence.insiders)

    @cached_property
    def _form(self) -> WitnessCheck | Conditional:
        form = self.model.form
        return (
            WitnessCheck(self.model, form, self.evidence)
            if isinstance(form, Facts)
            else Conditional(form, self.evidence)
        )

    def _evidence_faults(self, piece: Piece) -> list[str]:
        """The faults in one piece of a check of the evidence."""
        model, evidence, form, name = self.model, self.evidence, self._form, piece.check

        def share(count: int) -> Array:
            return np.arange(piece.number, count, piece.count)

        if name == "glued":
            return self._glued_faults(model, self._answers, share(len(model.reach.lifted)))
        if isinstance(form, Conditional):
            if name == "rows":
                return form.bound_faults(share(len(form.examples)))
            return self._claim_faults() + form.witness_faults()
        if name == "box":
            return box_faults(model, form.facts, evidence)
        if name == "witnesses":
            return form.faults(share(len(evidence.witnesses)))
        if name == "duals":
            return dual_faults(form.facts, evidence, share(len(evidence.duals)), model.release.whole)
        return self._claim_faults() + form.origin_faults() + uncertified_faults(model, evidence)

    def _cautions(self) -> tuple[str, ...]:
        model, answers = self.model, self._answers
        return tuple(map(str, standing_cautions(model.release, model.listing, answers.outer, answers.judged)))

    def _inputs(self) -> Remarks:
        if faults := changed_inputs(self._as_found):
            return Remarks(tuple(faults))
        if not self.model.release.file:
            note = "There is no release file, so the store's own copy of the release was used."
            return Remarks(faults=self._contribution_faults(None), notes=(note,))
        with suppress(InputError):
            if is_what_the_files_hold(self._as_found, fresh := read_again(self._as_found)):
                return Remarks(self._contribution_faults(fresh))
        found = self._out_of_date(
            "the stored release is not the one that its files hold", "reads its files differently"
        )
        return replace(found, faults=found.faults + self._contribution_faults(None))

    def _contribution_faults(self, fresh: Release | None) -> tuple[str, ...]:
        """Against all of the data's contributions if it was read again, and else against those in the store."""
        release, insiders, faults = self.model.release, self.evidence.insiders, []
        contributions = None if fresh is None else fresh.contributions
        if contributions is not None:
            faults += risk_faults(release, contributions)
        if insiders is not None:
            known = persons_of(release) if release.whole else contributions or insiders.known
            faults += InsiderCheck(self.model, self.evidence, known).faults()
            breakers = insiders.breaches.contributors.tolist()
            if fresh is not None and insiders.names != tuple(insider_name(fresh, each) for each in breakers):
                faults.append("the insiders who are named are not those of the evidence")
        return tuple(faults)

    def _coverage(self) -> Remarks:
        """Whether the blocks are sound, and every cell that the audit left out may be left out."""
        model = self.model
        if faults := layout_faults(model.release, model.layout):
            return Remarks(tuple(faults))
        judged = model.listing.keys[model.listing.sensitive]
        # Verdicts that an earlier rule gave stand only where today's rule lets the cell pass too.
        rest = unreported(model, judged if self.stored.rule == RULE else model.listing.keys[~self._answers.cleared])
        answers = self._answers_of(rest)
        passes = answers.verdicts == "exempt" if self.stored.rule == RULE else answers.cleared
        if left_out := max(left_out_of_the_data(model.release, judged), int(np.count_nonzero(~passes))):
            cells = "1 cell" if left_out == 1 else f"{left_out:,} cells"
            return self._out_of_date(
                f"the audit left out {cells} that must be judged", f"judges {cells} that it left out"
            )
        faults = uncertified_faults(rest, self.evidence)
        if len(model.layout.blocks) > 1:
            faults += self._glued_faults(rest, answers, np.arange(len(rest.reach.lifted)))
        return Remarks(tuple(faults))

    def _out_of_date(self, fault: str, today: str) -> Remarks:
        """A fault, unless an earlier version made the store and did not call the release safe."""
        if self.stored.rule == RULE:
            return Remarks(faults=(fault,))
        advice = f"An earlier cellbounds made this audit, and today's {today}. Audit again."
        return Remarks(faults=(advice,)) if self._answers.overall == "safe" else Remarks(notes=(advice,))

    def _claim_faults(self) -> list[str]:
        """Every bound must name a ground that one of the other checks covers, and leave room for what is known."""
        evidence, brackets = self.evidence, self.evidence.brackets
        if isinstance(self.model.form, ConditionalRows):
            sound = brackets.proof == FORMULA
        else:
            box = np.array([evidence.low, as_float(evidence.high)])
            sound = (brackets.proof == PROPAGATED) & (SIGNS * brackets.outer >= SIGNS * box)
            sound |= (brackets.proof >= 0) & (brackets.proof < len(evidence.duals))
            sound |= (brackets.proof == EXHAUSTED) & self.model.release.whole
            sound &= SIGNS * brackets.outer >= SIGNS * box[::-1]
        sound &= (brackets.witness < len(evidence.witnesses)) & ~(SIGNS * brackets.attained > SIGNS * brackets.outer)
        if (truth := self.model.truth) is not None:
            sound &= SIGNS * brackets.outer >= SIGNS * truth
        return [] if sound.all() else [f"{np.count_nonzero(~sound):,} bounds are narrower than their grounds allow"]

    def _glued_faults(self, model: Model, answers: Answers, cells: Array) -> list[str]:
        """`cells` are numbers among the lifted ones."""
        outer, attained = (ends[:, model.reach.lifted] for ends in (answers.outer, answers.attained))
        # Any table attains a pinned cell's bounds, and a ray needs no gluing to go on for ever.
        cells = cells[(outer[LOWER] < outer[UPPER])[cells]]
        wrong = sum(
            glued_faults(model, self.evidence, cells[np.isfinite(attained[side, cells])], side, attained[side])
            for side in (LOWER, UPPER)
        )
        return ["a glued witness does not agree with its blocks, or misses its value"] if wrong else []


@lru_cache(maxsize=2)
def _stored_audit(folder: str, _run: str) -> StoredAudit:
    return StoredAudit(Path(folder))


def list_checks(folder: str, run: str) -> Checklist | Remarks:
    """`run` names one verification, so that a worker never uses what it read for an earlier one."""
    try:
        return _stored_audit(folder, run).checklist()
    except InputError as error:
        return Remarks(faults=(str(error),))


def check_piece(folder: str, run: str, piece: Piece) -> Remarks:
    return _stored_audit(folder, run).check(piece)
