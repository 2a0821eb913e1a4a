"""The cells and sums that are still to be attacked, and which of them to hand out next."""

import numpy as np

from ..._arrays import Array
from .. import queue as bounds
from .findings import InsiderFindings
from .problem import Attacks
from .solver import InsiderBatch, InsiderSolver

_ATTEMPTS_AT_WHOLE_NUMBERS, _ATTEMPTS_OTHERWISE = 12, 3


class InsiderQueue:
    name = "insiders"
    solver_type = InsiderSolver
    findings_type = InsiderFindings
    is_started = True

    def __init__(self, problem: Attacks) -> None:
        self.problem, self.batches = problem, 0
        self.attempts = _ATTEMPTS_AT_WHOLE_NUMBERS if problem.whole else _ATTEMPTS_OTHERWISE
        self.found: list[InsiderFindings] = []
        count = problem.members.shape[0]
        self._open, self._busy = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
        self._tries, self._crashes = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64)
        # Sums take longer than cells. Mixed, the pace so far says whether more workers would pay.
        self._order = np.random.default_rng(0).permutation(count)

    def leave_out(self, cells: Array) -> None:
        """These cells, by their keys, are exposed even to an outsider."""
        self._open[: len(self.problem.cells)] &= ~np.isin(self.problem.cells, cells)

    @property
    def open_bounds(self) -> int:
        return int(self._open.sum())

    undecided = open_bounds

    @property
    def has_open_jobs(self) -> bool:
        return bool(self._open.any())

    @property
    def has_given_up(self) -> bool:
        return bool((self._open & (self._crashes >= bounds.CRASHES)).any())

    def next_batch(self, workers: int, seconds: float) -> tuple[InsiderBatch, Array] | None:
        is_free = self._open & ~self._busy & (self._tries < self.attempts) & (self._crashes < bounds.CRASHES)
        if not is_free.any():
            return None
        effort = int(self._tries[is_free].min())
        targets = self._order[(is_free & (self._tries == effort))[self._order]]
        targets = targets[: bounds.share_of(len(targets), workers)]
        self._busy[targets] = True
        return InsiderBatch(targets, effort, pause=min(bounds.PAUSE, seconds)), targets

    def give_back(self, jobs: Array, crashed: bool) -> None:
        self._busy[jobs] = False
        self._crashes[jobs] += crashed

    def absorb(self, findings: InsiderFindings) -> None:
        self.found.append(findings)
        self._tries[findings.targets] += 1
        self._open[findings.targets[findings.settled]] = False
