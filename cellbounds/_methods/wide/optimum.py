"""One bound of a wide part by the simplex: the linear optimum, its proof, and a whole table at it."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, as_float
from ..._model.evidence import SettledBy, Witnesses
from ..checker import Checker
from ..simplex.primal import SLACK, Stop
from .grids import Grids
from .priced import PricedBasis
from .spread import CHANCE, spread_over

_SPREADS, _RETREATS = 2, (1, 4, 16, 64)
_MOST_REPAIR_EFFORT = 4
_ADDED_A_ROW = 0.8  # columns that a table is spread over; with the basic ones, they must fit the spare slots
# Spreading costs the cube of the rows. With this many, it is tried at once; each effort allows so many more.
_ROWS_TO_SPREAD = 500


@dataclass(frozen=True)
class Pursuit:
    checker: Checker
    basis: PricedBasis
    grids: Grids
    random: np.random.Generator
    column: int
    side: int
    effort: int

    @property
    def sign(self) -> int:
        return 2 * self.side - 1

    def run(self, aim: float, budget: int) -> None:
        """Offers what it finds to the checker."""
        checker, basis, column = self.checker, self.basis, self.column
        stop = self._optimise(aim, budget)
        table, is_idle = basis.current().copy(), np.ones(len(checker.origin), dtype=bool)
        if stop == Stop.OPTIMAL:
            duals = basis.exact_duals(basis.own(column), self.sign)
            checker.prove_floats(duals, column, self.side, table[column], SettledBy.LP)
            is_idle = np.abs(basis.by_column.weighted(duals)) < SLACK
        if not checker.whole:
            moved = np.flatnonzero(np.abs(table - checker.origin) > SLACK)
            checker.offer_floats([(moved, (table - checker.origin)[moved])], SettledBy.LP)
        elif stop != Stop.STALLED:
            self._make_whole(table, is_idle, budget)

    def _optimise(self, aim: float, budget: int) -> Stop:
        self.basis.reset()
        return self.basis.optimise(self.basis.own(self.column), self.sign, aim, budget)

    def _make_whole(self, table: Array, is_idle: Array, budget: int) -> None:
        """Repairs the table; failing that, others at the same value or past it; and then ever nearer the origin."""
        checker, column, sign = self.checker, self.column, self.sign
        reach = sign * np.floor(sign * table[column] + SLACK)
        if self._settles(table, reach):
            return
        # Shares leave gaps among a cell's values, so a table a little past the aim may be the nearest whole one.
        beyond = reach + sign * (1 + self.effort % 3)
        if sign * beyond <= sign * checker.brackets.outer[self.side, column]:
            has_arrived = self._optimise(beyond, budget) == Stop.REACHED
            if has_arrived and self._settles(self.basis.current().copy(), reach):
                return
        if len(checker.system.right) <= _ROWS_TO_SPREAD * (1 + self.effort):
            spreads = (self._spread(table, is_idle) for _ in range(_SPREADS + 2 * self.effort))
            if any(self._settles(each, reach) for each in spreads):
                return
        for retreat in _RETREATS:
            share = min(retreat / abs(table[column] - checker.origin[column]), 1)
            if self._settles(table + share * (checker.start - table), reach - sign * retreat):
                return

    def _settles(self, guess: Array, aim: float) -> bool:
        """Whether the aim needs no more work, if need be because the guess could be repaired."""
        checker, effort = self.checker, min(self.effort, _MOST_REPAIR_EFFORT)
        if checker.short_of(self.column, self.side, aim) is None or checker.seconds_left <= 0:
            return True
        if not self.basis.repair(guess, effort=effort, goal=(self.column, self.side, aim)):
            return False
        return bool(checker.offer(Witnesses.of_table(self.basis.rounded(), checker.origin), SettledBy.SEARCH)[0])

    def _spread(self, table: Array, is_idle: Array) -> Array:
        """The same optimum, over more columns that cost nothing. Likely cells lie close, so moves stay short."""
        system = self.checker.system
        is_inside = (table > system.low + SLACK) & (table < as_float(system.high) - SLACK)
        unused = np.flatnonzero(is_idle & ~is_inside)
        merit = np.nan_to_num(self.grids.expected[unused], nan=1) * self.random.lognormal(0, CHANCE, len(unused))
        added = unused[np.argsort(-merit)[: int(_ADDED_A_ROW * len(system.right))]]
        chosen = np.setdiff1d(np.append(np.flatnonzero(is_inside), added), [self.column])
        return self.basis.meeting_rows(spread_over(self.checker, table, chosen).table)
