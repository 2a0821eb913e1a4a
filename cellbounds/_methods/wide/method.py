"""Bounds for a part with far more columns than rows, without ever holding them all.

A count that must rise by a few is raised by borrowing, which needs no linear algebra. Any other goal, and any that
this fails to reach, goes to the simplex on a working set, whose optimum is proved and then made whole.
"""

from functools import cached_property

import numpy as np

from ..._arrays import UPPER, Array, as_float
from ..._errors import NoTableError
from ..._model.evidence import SettledBy, Witnesses
from .. import exact
from ..checker import Checker
from ..method import Attempt, Goals, PartMethod
from ..problem import Problem
from ..simplex.primal import SLACK, Stop
from . import priced
from .cubes import grid_of
from .debts import Borrowing
from .fit import fitted
from .priced import PricedBasis
from .spread import on_few_columns, spread_over

# Work is counted so that a core gets through some hundred million a second.
_WORK_A_CALL = 3 * 10**8
_WORK_A_NEAR_GOAL = 5 * 10**6  # at first; it grows fourfold, so that hard verdicts are settled before any sharpening
_MOST_NEAR_EFFORT = 6
_WORK_AN_OPTIMUM = 4 * 10**9
_PASSES_A_REPAIR = 20  # over the tableau
_PASSES_WORTH_A_START = 5  # with less work to spend, going back to the first tableau would take most of it
_NEAR = 32  # people, by which borrowing is asked to raise a cell
_GOALS_A_CALL = 1024
_SPREAD_TRIES, _RETREATS = 2, (1, 4, 16, 64)
_CHANCE = 0.3  # in choosing columns, so that each try differs


class WorkingSet(PartMethod):
    efforts_alone = 4
    _basis: PricedBasis | None = None
    _borrowings: list[Borrowing] | None = None

    @classmethod
    def applies(cls, problem: Problem) -> Array:
        assert problem.parts is not None
        return problem.parts.is_wide

    @classmethod
    def warm_up(cls, *, whole: bool, started: bool) -> None:
        from .sample import two_by_two

        problem, checker = two_by_two()
        method, attempt = cls(problem, np.array([0])), Attempt(effort=0, seed=0, pause=np.inf)
        method._first_whole_table(checker, checker.start, attempt)
        method._borrowings_of(checker)[0].paid_off(checker.origin, budget=0)
        method._borrowings_of(checker)[0].raise_each(checker, Goals(*np.array([[0], [UPPER], [2]])), budget=0, pause=1)
        method._optimise(checker, column=0, side=UPPER, aim=3, budget=_WORK_AN_OPTIMUM, effort=0)

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @cached_property
    def _first_column(self) -> int:
        return int(self.problem.starts[self.parts[0]])

    @cached_property
    def _size(self) -> int:
        return int(self.problem.sizes[self.parts[0]])

    @cached_property
    def _fits(self) -> list[tuple[int, Array, Array]]:
        """For each block in the part: its number and, by cell, the part's column or -1, and the people expected."""
        fits = []
        for number, block in enumerate(self.problem.blocks):
            columns = block.columns - self._first_column
            if (is_own := (columns >= 0) & (columns < self._size)).any():
                fits.append((number, np.where(is_own, columns, -1), fitted(block)))
        return fits

    @cached_property
    def _expected(self) -> Array:
        """By column: how many people are likely to be there; NaN outside the blocks."""
        expected = np.full(self._size, np.nan)
        for _, columns, people in self._fits:
            expected[columns[columns >= 0]] = people[columns >= 0]
        return expected

    def _borrowings_of(self, checker: Checker) -> list[Borrowing]:
        if self._borrowings is None:
            self._borrowings = []
            for number, columns, expected in self._fits:
                block = self.problem.blocks[number]
                if (grid := grid_of(block.shape, block.kept)) is not None:
                    self._borrowings.append(Borrowing(grid, columns, expected, checker.system))
        return self._borrowings

    def first_table(self, checker: Checker, attempt: Attempt) -> bool:
        """One on few columns, each with room. Where the origin is the data, that will do if no such is found."""
        is_table = not checker.miss.any()
        if priced.fits_in_memory(checker.system):
            table = self._first_whole_table(checker, self._spread_guess(checker, is_table, attempt), attempt)
            if table is not None and checker.begin(Witnesses.of_table(table, checker.origin)):
                return True
        return is_table and checker.begin(Witnesses.of_table(checker.origin, checker.origin))

    def _spread_guess(self, checker: Checker, is_table: bool, attempt: Attempt) -> Array:
        low = checker.system.low.astype(float)
        if is_table:
            likely = checker.start - low
        elif np.isnan(self._expected).all():
            from ..simplex.centre import centre

            likely = centre(checker.system) - low
        else:
            likely = np.nan_to_num(self._expected - low, nan=np.inf)
        chance = np.random.default_rng(attempt.seed).lognormal(0, _CHANCE * attempt.effort, len(likely))
        return on_few_columns(checker, likely * chance)

    def _first_whole_table(self, checker: Checker, guess: Array, attempt: Attempt) -> Array | None:
        basis = PricedBasis(checker.system, guess, attempt.seed)
        if (stray := basis.make_feasible(_WORK_AN_OPTIMUM << attempt.effort)) is not None:
            if exact.proves_empty(checker.system, basis.exact_duals(*stray)):
                raise NoTableError
            return None
        table = basis.current().copy()
        for _ in range(1 + _SPREAD_TRIES):
            if basis.repair(table, budget=_PASSES_A_REPAIR * basis.entries << attempt.effort):
                return basis.rounded()
        # The rows are still met, so what is left is only some debts.
        owing = basis.rounded()
        for borrowing in self._borrowings_of(checker):
            if (paid := borrowing.paid_off(owing, _WORK_AN_OPTIMUM << attempt.effort)) is not None:
                owing = paid
        return owing

    def pursue(self, checker: Checker, goals: Goals, attempt: Attempt) -> int:
        goals = goals.take(slice(_GOALS_A_CALL))
        near_budget = _WORK_A_NEAR_GOAL * 4 ** min(attempt.effort, _MOST_NEAR_EFFORT)
        is_near = self._borrow(checker, goals, near_budget)
        for goal in range(len(is_near)):
            column, side = int(goals.columns[goal]), int(goals.sides[goal])
            aim = checker.short_of(column, side, goals.values[goal])
            budget = near_budget if is_near[goal] else _WORK_AN_OPTIMUM << attempt.effort
            is_worth_it = budget >= _PASSES_WORTH_A_START * priced.entries(checker.system)
            if aim is not None and is_worth_it and priced.fits_in_memory(checker.system):
                self._optimise(checker, column=column, side=side, aim=aim, budget=budget, effort=attempt.effort)
                if attempt.is_over:
                    return goal + 1
        return len(is_near)

    def _borrow(self, checker: Checker, goals: Goals, budget: int) -> Array:
        """Tries those of the first few goals that are near. By each of those first few: whether it was."""
        aims = np.minimum(goals.values, checker.brackets.outer[UPPER, goals.columns])
        is_close = (goals.sides == UPPER) & (aims - checker.origin[goals.columns] <= _NEAR) & checker.whole
        is_near, count = np.zeros(len(goals), dtype=bool), len(goals)
        for borrowing in self._borrowings_of(checker) if is_close.any() else ():
            near = np.flatnonzero((is_close & (borrowing.cells[goals.columns] >= 0))[:count])
            own = Goals(goals.columns[near], goals.sides[near], aims[near])
            done = borrowing.raise_each(checker, own, budget=budget, pause=_WORK_A_CALL)
            is_near[near], count = True, near[done] if done < len(near) else count
        return is_near[:count]

    def _optimise(self, checker: Checker, *, column: int, side: int, aim: float, budget: int, effort: int) -> None:
        """Reaches the aim or the linear optimum, proves the latter, and looks for a whole table there."""
        basis = self._basis = self._basis or PricedBasis(checker.system, checker.start, seed=column)
        basis.reset()
        own, sign = basis.own(column), 2.0 * side - 1
        stop = basis.optimise(own, sign, aim, budget)
        table, is_idle = basis.current().copy(), np.ones(self._size, dtype=bool)
        if stop == Stop.OPTIMAL:
            duals = basis.exact_duals(own, sign)
            checker.prove_floats(duals, column, side, table[column], SettledBy.LP)
            is_idle = np.abs(basis.by_column.weighted(duals)) < SLACK
        if not checker.whole:
            moved = np.flatnonzero(np.abs(table - checker.origin) > SLACK)
            checker.offer_floats([(moved, (table - checker.origin)[moved])], SettledBy.LP)
        elif stop != Stop.STALLED:
            self._make_whole(checker, basis, table, column=column, side=side, is_idle=is_idle, effort=effort)

    def _make_whole(
        self, checker: Checker, basis: PricedBasis, table: Array, *, column: int, side: int, is_idle: Array, effort: int
    ) -> None:
        """Repairs the table; failing that, spread over more columns that cost nothing; then ever nearer the origin."""
        sign, budget = 2 * side - 1, _PASSES_A_REPAIR * basis.entries << min(effort, 4)
        reach = sign * np.floor(sign * table[column] + SLACK)

        def is_repaired(guess: Array, aim: float) -> bool:
            if checker.short_of(column, side, aim) is None or checker.seconds_left <= 0:
                return True
            if not basis.repair(guess, budget=budget, goal=(column, side, aim)):
                return False
            whole = Witnesses.of_table(basis.rounded(), checker.origin)
            return bool(checker.offer(whole, SettledBy.SEARCH)[0])

        if is_repaired(table, reach):
            return
        for _ in range(_SPREAD_TRIES + 2 * effort):
            if is_repaired(self._spread_further(checker, table, column, is_idle), reach):
                return
        for retreat in _RETREATS:
            share = min(retreat / abs(table[column] - checker.origin[column]), 1)
            if is_repaired(table + share * (checker.start - table), reach - sign * retreat):
                return

    def _spread_further(self, checker: Checker, table: Array, column: int, is_idle: Array) -> Array:
        """The same optimum with more columns in use. Likely cells lie close together, which keeps the moves short."""
        low, high = checker.system.low, as_float(checker.system.high)
        is_inside = (table > low + SLACK) & (table < high - SLACK)
        unused = np.flatnonzero(is_idle & ~is_inside)
        merit = np.nan_to_num(self._expected[unused], nan=1) * self._random.lognormal(0, _CHANCE, len(unused))
        added = unused[np.argsort(-merit)[: len(checker.system.right) * 4 // 5]]
        chosen = np.setdiff1d(np.append(np.flatnonzero(is_inside), added), [column])
        return spread_over(checker, table, chosen).table
