"""The state of a search: what is known, what is being worked on, and what to ask for next.

Verdicts come first, then sharpening; a bound that resists is tried again later, with twice the effort. Each batch
starts from all that the earlier ones found.
"""

import numpy as np

from .._arrays import Array, distinct, owners
from .._methods.batches import Batch, Findings, renumbered
from .._methods.structure import Kind
from .._model.evidence import SIGNS, Duals, Witnesses
from .._model.verdicts import Verdict, falls_short, judge, too_narrow
from .plan import Agenda

PAUSE = 2.0  # seconds after which a batch reports back, once the step that it is in has ended
_HEAD_START = 4  # rounds that a verdict gets before any sharpening
_CRASHES = 2
_SHORTEST = 0.25  # seconds of work in a batch


class Search:
    def __init__(self, agenda: Agenda, verdicts_only: bool = False) -> None:
        self.agenda, self.problem, self.verdicts_only = agenda, agenda.problem, verdicts_only
        self.brackets, self.origin = agenda.brackets.take(slice(None)), agenda.origin.copy()
        self.fraction = np.zeros(len(self.origin))
        self.part, parts = owners(self.problem.starts), len(self.problem.starts) - 1
        self.started = np.full(parts, agenda.started)
        self.witnesses: list[Witnesses] = []
        self.duals: list[Duals] = []
        self.firsts: list[int] = []
        self.batches, self._pace = 0, 0.0
        # Each part has one more job after its bounds, at 2 * columns + part: to find its first table.
        self._bounds = 2 * len(self.origin)
        self._tries = np.zeros(self._bounds + parts, dtype=np.int64)
        self._crashes, self._busy = np.zeros_like(self._tries), np.zeros(len(self._tries), dtype=bool)
        self._counts = [0, 0]
        self._judge()

    def _judge(self) -> None:
        wanted = self.agenda.wanted
        self._verdicts = np.full(len(wanted), Verdict.EXEMPT, dtype=np.int8)
        outer, attained = self.brackets.outer[:, wanted], self.brackets.attained[:, wanted]
        self._verdicts[wanted] = judge(self.agenda.needs, outer, attained)
        self._wanted = wanted & ~(self.agenda.optional & (self._verdicts == Verdict.EXEMPT))

    def _open(self) -> Array:
        return np.concatenate([(self.brackets.open & self._wanted).T.ravel(), ~self.started])

    @property
    def left(self) -> int:
        return int(self._open()[: self._bounds].sum())

    @property
    def crashed(self) -> int:
        """Open jobs that were given up because their tasks kept failing."""
        return int((self._open() & (self._crashes >= _CRASHES)).sum())

    def _urgent(self) -> tuple[Array, Array]:
        """By side and column: whether a verdict waits on it, and the value that would settle it."""
        wanted, needs = self.agenda.wanted, self.agenda.needs
        outer, attained = self.brackets.outer[:, wanted], self.brackets.attained[:, wanted]
        undecided = self._verdicts[wanted] == Verdict.UNDECIDED
        short, narrow = falls_short(needs, attained), too_narrow(needs, attained, outer)
        urgent, goals = np.zeros(self.brackets.outer.shape, dtype=bool), self.brackets.outer.copy()
        urgent[:, wanted] = undecided & (short | narrow)
        if self.problem.whole and not self.problem.reference and self.problem.structure is not None:
            enough = np.array([np.floor(needs.down_to), np.ceil(needs.up_to)])
            general = (self.problem.structure.kinds == Kind.GENERAL)[self.part[wanted]]
            goals[:, wanted] = np.where(undecided & short & general & np.isfinite(enough), enough, outer)
        return urgent, goals

    def next_batch(self, workers: int, seconds: float) -> tuple[Batch, Array] | None:
        """A batch and the jobs that it takes, or None if there is nothing to hand out now."""
        urgent, goals = self._urgent()
        urgent = np.concatenate([urgent.T.ravel(), np.ones(len(self.started), dtype=bool)])
        pending = self._open() & (self._tries < self.agenda.attempts) & (self._crashes < _CRASHES)
        if self.verdicts_only:
            pending &= urgent
        rank, free = self._tries + _HEAD_START * ~urgent, pending & ~self._busy
        waiting = np.flatnonzero(free[self._bounds :])
        if self.problem.rows is not None:
            unsettled = distinct(self.part[np.flatnonzero(free[: self._bounds]) // 2])
            jobs, parts = self._whole_parts(unsettled if len(unsettled) else waiting, workers)
        elif len(waiting):
            waiting = waiting[rank[self._bounds + waiting] == rank[self._bounds + waiting].min()]
            jobs, parts = self._whole_parts(waiting, workers)
            # One large part should not keep its bounds from the other workers while it looks for a table.
            if workers > 1 and len(jobs) * 2 * workers > pending.sum():
                jobs = self._bounds + parts
            jobs = jobs[pending[jobs]]
        else:
            jobs = np.flatnonzero(free[: self._bounds] & np.repeat(self.started[self.part], 2))
            jobs = jobs[rank[jobs] == rank[jobs].min(initial=2**30)]
            jobs = jobs[self._tries[jobs] == self._tries[jobs[:1]].sum()]
            jobs = jobs[: max(_share(len(jobs), workers), self._worth_a_batch(jobs))]
            parts = distinct(self.part[jobs // 2])
        if not len(jobs):
            return None
        self._busy[jobs], self.batches = True, self.batches + 1
        columns, sides = np.divmod(jobs[jobs < self._bounds], 2)
        span, effort = self.problem.span(parts), int(self._tries[jobs].max())
        known = self.brackets.take(span), self.origin[span], self.fraction[span]
        pause = min(PAUSE, seconds)
        wanted = columns, sides, goals[sides, columns]
        return Batch(parts, self.started[parts], *wanted, *known, effort, self.batches, pause, seconds), jobs

    def _worth_a_batch(self, jobs: Array) -> int:
        """At the pace so far, how many first attempts it takes to outweigh the cost of handing them out."""
        return 0 if self._tries[jobs[:1]].any() else int(_SHORTEST * self._pace)

    def _whole_parts(self, parts: Array, workers: int) -> tuple[Array, Array]:
        parts = parts[: _share(len(parts), workers)]
        span = self.problem.span(parts)
        return np.concatenate([np.column_stack([2 * span, 2 * span + 1]).ravel(), self._bounds + parts]), parts

    def release(self, jobs: Array, crashed: bool) -> None:
        self._busy[jobs] = False
        self._crashes[jobs] += crashed

    def absorb(self, findings: Findings) -> None:
        mine, theirs, columns = self.brackets, findings.brackets, findings.columns
        if len(findings.started):
            self.started[findings.started] = True
            self.origin[self.problem.span(findings.started)] = findings.origin
        firsts = findings.witnesses.take(findings.firsts)
        self.fraction[firsts.columns] = firsts.numerator / np.repeat(firsts.denominator, np.diff(firsts.starts))
        self.firsts += (findings.firsts + self._counts[0]).tolist()
        reached = ~(SIGNS * theirs.attained <= SIGNS * mine.attained[:, columns]) & ~np.isnan(theirs.attained)
        proved = SIGNS * theirs.outer < SIGNS * mine.outer[:, columns]
        for better, value, ground, count in ((reached, "attained", "witness", 0), (proved, "outer", "proof", 1)):
            side, at = np.nonzero(better)
            getattr(mine, value)[side, columns[at]] = getattr(theirs, value)[side, at]
            getattr(mine, ground)[side, columns[at]] = renumbered(
                getattr(theirs, ground)[side, at], self._counts[count]
            )
            mine.way[side, columns[at]] = np.maximum(mine.way[side, columns[at]], theirs.way[side, at])
        self.witnesses.append(findings.witnesses)
        self.duals.append(findings.duals)
        self._counts = [self._counts[0] + len(findings.witnesses), self._counts[1] + len(findings.duals)]
        self._tries[findings.tried] += 1
        self._tries[self._bounds + findings.tried_parts] += 1
        self._pace = len(findings.witnesses) / max(findings.seconds, _SHORTEST)
        self._judge()


def _share(jobs: int, workers: int) -> int:
    """Batches shrink as the work does, so that all workers finish together."""
    return jobs if workers == 1 else -(-jobs // (2 * workers))
