"""All that a search has found so far, and which bounds that leaves open."""

import numpy as np

from .._arrays import Array, owners
from .._methods.structure import Shape
from .._model.evidence import SIGNS, Duals, Witnesses
from .._model.verdicts import Verdict, falls_short, judge, too_narrow
from .batches import Findings, shifted
from .plan import Agenda


class Knowledge:
    """Its arrays are indexed by the problem's columns, but `started`, which is by part."""

    def __init__(self, agenda: Agenda) -> None:
        self.agenda, self.problem = agenda, agenda.problem
        self.part = owners(self.problem.starts)
        self.brackets, self.origin = agenda.brackets.take(slice(None)), agenda.origin.copy()
        self.fraction = np.zeros(len(self.origin))  # what a first table adds to the origin, where it is not whole
        self.started = np.full(self.problem.part_count, agenda.started)
        self.witnesses: list[Witnesses] = []
        self.duals: list[Duals] = []
        self.first_tables: list[int] = []
        self._witness_count = self._dual_count = 0
        self._judge()

    def _judge(self) -> None:
        wanted = self.agenda.wanted
        self._verdicts = np.full(len(wanted), Verdict.EXEMPT, dtype=np.int8)
        outer, attained = self.brackets.outer[:, wanted], self.brackets.attained[:, wanted]
        self._verdicts[wanted] = judge(self.agenda.needs, outer, attained)
        still_wanted = wanted & ~(self.agenda.optional & (self._verdicts == Verdict.EXEMPT))
        self.open = self.brackets.open & still_wanted  # by side and column

    def urgent(self) -> tuple[Array, Array]:
        """By side and column: whether a verdict waits on the bound, and the value to aim at."""
        wanted, needs, problem = self.agenda.wanted, self.agenda.needs, self.problem
        outer, attained = self.brackets.outer[:, wanted], self.brackets.attained[:, wanted]
        undecided = self._verdicts[wanted] == Verdict.UNDECIDED
        short, narrow = falls_short(needs, attained), too_narrow(needs, attained, outer)
        urgent, aims = np.zeros(self.open.shape, dtype=bool), self.brackets.outer.copy()
        urgent[:, wanted] = undecided & (short | narrow)
        if problem.whole and not problem.reference and problem.structure is not None:
            # Where whole tables are hard to find, one that just meets the need is far easier than the extreme one.
            enough = np.array([np.floor(needs.down_to), np.ceil(needs.up_to)])
            is_hard = (problem.structure.shapes == Shape.GENERAL)[self.part[wanted]]
            aims[:, wanted] = np.where(undecided & short & is_hard & np.isfinite(enough), enough, outer)
        return urgent, aims

    def absorb(self, findings: Findings) -> None:
        """Keeps the better of each bound and each attained value, so findings may come in any order."""
        self._absorb_first_tables(findings)
        mine, theirs = self.brackets.take(findings.columns), findings.brackets
        reached = ~(SIGNS * theirs.attained <= SIGNS * mine.attained) & ~np.isnan(theirs.attained)
        mine.attained[reached] = theirs.attained[reached]
        mine.witness[reached] = shifted(theirs.witness[reached], self._witness_count)
        proved = SIGNS * theirs.outer < SIGNS * mine.outer
        mine.outer[proved] = theirs.outer[proved]
        mine.proof[proved] = shifted(theirs.proof[proved], self._dual_count)
        np.maximum(mine.settled_by, theirs.settled_by, out=mine.settled_by, where=reached | proved)
        self.brackets.put(findings.columns, mine)

        self.witnesses.append(findings.witnesses)
        self.duals.append(findings.duals)
        self._witness_count += len(findings.witnesses)
        self._dual_count += len(findings.duals)
        self._judge()

    def _absorb_first_tables(self, findings: Findings) -> None:
        self.started[findings.started] = True
        self.origin[self.problem.span(findings.started)] = findings.origin
        tables = findings.witnesses.take(findings.first_tables)
        self.fraction[tables.columns] = tables.numerator / np.repeat(tables.denominator, np.diff(tables.starts))
        self.first_tables += (findings.first_tables + self._witness_count).tolist()
