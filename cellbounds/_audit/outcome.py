"""A search's findings as the audit's answer: evidence over the model's columns, and a verdict on each listed cell."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._arrays import LOWER, UPPER, Array
from .._methods import frechet
from .._methods.batches import pruned
from .._model.cautions import standing_cautions
from .._model.evidence import EXHAUSTED, FORMULA, NO_WITNESS, SIGNS, START, Brackets, Duals, Evidence, Witnesses
from .._model.facts import Facts
from .._model.model import Model
from .._model.verdicts import Verdict, count_verdicts, judge, overall
from .._release.cautions import Caution
from .._release.records import Shown
from .._report import wording
from .._verify.glued import glued_faults
from .plan import Plan
from .rounds import Effort
from .search import Search


@dataclass(frozen=True)
class AsExact:
    """The listed cells' bounds with rounding ignored."""

    outer: Array
    verdict: Array
    adjusted: bool  # the printed numbers did not add up, so the nearest ones that do were taken


@dataclass
class Outcome:
    model: Model
    evidence: Evidence
    effort: Effort
    outer: Array  # by side and listed cell
    attained: Array
    way: Array
    verdict: Array
    values: list[str] | None = None
    as_exact: AsExact | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @cached_property
    def sharp(self) -> Array:
        return np.asarray((self.outer == self.attained).all(axis=0))

    @cached_property
    def counts(self) -> dict[str, int]:
        return count_verdicts(self.verdict)

    @property
    def overall(self) -> str:
        return overall(self.counts)

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        return standing_cautions(self.model.release, self.model.listing, self.outer, self.verdict)

    @property
    def idle_suppressions(self) -> Array:
        """Cells that are hidden only to protect others, but are pinned, and so protect nothing."""
        hidden, pinned = self.model.listing.shown == Shown.HIDDEN, self.outer[LOWER] == self.outer[UPPER]
        return np.flatnonzero(hidden & pinned & (self.verdict == Verdict.EXEMPT))

    @property
    def exhausted(self) -> int:
        return int((self.evidence.brackets.proof == EXHAUSTED).sum())

    def cells(self, verdict: Verdict) -> Array:
        """The cells with this verdict, narrowest first."""
        chosen = np.flatnonzero(self.verdict == verdict)
        return chosen[np.argsort(self.outer[UPPER, chosen] - self.outer[LOWER, chosen], kind="stable")]

    def describe(self, cell: int) -> str:
        return self.model.release.lattice.describe(self.model.listing.keys[cell])

    def interval(self, cell: int, outer: Array | None = None) -> str:
        return wording.interval(
            *((self.outer if outer is None else outer)[:, cell] / self.model.release.scale).tolist()
        )


def judged(model: Model, evidence: Evidence, effort: Effort) -> Outcome:
    outer, attained, way = frechet.listed(evidence.brackets, model.reach)
    return Outcome(model, evidence, effort, outer, attained, way, judge(model.listing, outer, attained))


def conclude(model: Model, plan: Plan, search: Search, effort: Effort) -> Outcome:
    evidence = _evidence(model, plan, search)
    outcome = judged(model, evidence, effort)
    if (SIGNS * evidence.brackets.attained > SIGNS * evidence.brackets.outer).any():
        raise AssertionError("a witness lies outside a bound that a solver claimed")
    if len(model.layout.blocks) > 1:
        # The tables that a safe verdict rests on are built and checked now; `verify` does so for all the others.
        listing, lifted = model.listing, model.reach.lifted
        safe = (listing.sensitive & (outcome.verdict >= Verdict.SAFE) & (outcome.outer[UPPER] > 0))[lifted]
        two_sided = listing.unpinned | (listing.width > 0) | np.isfinite(listing.down_to) | (listing.width_percent > 0)
        both = safe & two_sided[lifted]
        for side, cells in ((UPPER, safe), (LOWER, both)):
            claimed = outcome.attained[side, lifted]
            if glued_faults(model, evidence, np.flatnonzero(cells & np.isfinite(claimed)), side, claimed):
                raise AssertionError("a glued witness failed its check")
    reported = model.listing.asked | (outcome.verdict != Verdict.EXEMPT)
    return outcome if reported.all() else judged(model.reporting(reported), evidence, effort)


def _evidence(model: Model, plan: Plan, search: Search) -> Evidence:
    problem, local = search.problem, search.brackets.take(slice(None))
    witnesses, firsts = Witnesses.join(search.witnesses), np.array(search.firsts, dtype=np.int64)
    origin = plan.low.copy()
    origin[problem.columns] = search.origin
    brackets = Brackets.of_box(plan.low, plan.high, origin)
    brackets.way = plan.way.copy()
    brackets.put(problem.columns, local)
    tables = bool(search.started.all()) and model.layout.tree  # a table for some parts is no table
    if not isinstance(model.form, Facts):
        brackets.proof[:] = FORMULA
        if plan.relaxed is not None:
            brackets.outer, tables = plan.relaxed, False
    if model.release.whole and len(firsts):  # the relaxation's first table is no table of counts
        tables = False
    if tables:
        split = np.append(witnesses.denominator > 1, False)[np.where(brackets.witness >= 0, brackets.witness, -1)]
        split &= model.release.whole
        brackets.attained[split], brackets.witness[split] = np.array([origin, origin])[split], START
    elif model.truth is not None and (plan.relaxed is not None or isinstance(model.form, Facts)):
        origin = brackets.attained[:] = model.truth
        brackets.witness[:], firsts = START, firsts[:0]
    else:
        brackets.attained[:], brackets.witness[:], firsts = np.nan, NO_WITNESS, firsts[:0]
    witnesses, duals, firsts = pruned(brackets, witnesses, Duals.join(search.duals), firsts)
    witnesses = replace(witnesses, columns=problem.columns[witnesses.columns])
    if problem.parts is not None:
        duals = replace(duals, rows=problem.parts.rows[duals.rows])
    return Evidence(brackets, witnesses, duals, origin, plan.low, plan.high, firsts, plan.groupings)
