"""Sharp bounds for one part on its tableau: the simplex from above, and the witness search from below.

Needs the tableau to fit in memory. Guarantees nothing by itself; what it leaves open goes to OR-Tools. A bound
costs a few dozen pivots, and every table and dual solution serves all cells.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from .._arrays import UPPER, Array, as_float, owners
from .._model.evidence import Way, Witnesses
from .._model.presolve import System
from . import simplex, tableau
from .bench import Bench
from .centre import centre
from .mending import mend
from .simplex import SLACK, Climb

# Work is counted in tableau entries, of which a core gets through some hundred million a second.
_PAUSE = 10**8
_CLIMB = 2 * 10**9
_MEND = 3 * 10**7


class Walk:
    def __init__(self, system: System, start: Array, seed: int) -> None:
        """`start` need not meet the rows: the basic cells are set so that it does."""
        self.system, self.low, self.high = system, system.low.astype(float), as_float(system.high)
        count, size = system.matrix.shape
        simplex.seed(seed)
        by_column = system.matrix.tocsc()
        artificial = np.arange(size, size + count)
        first, _ = tableau.loaded(
            by_column.indptr, by_column.indices, -by_column.data, artificial, np.arange(size), size + count
        )
        x = np.concatenate([start, system.right.astype(float) - system.matrix @ start])
        room = np.minimum(start - self.low, self.high - start)
        # Basic cells with room to give make for few pivots. Among the others, an even order keeps the moves short;
        # in a rounded table, those are the many cells whose boxes are alike.
        widths, counts = np.unique(self.high - self.low, return_counts=True)
        alike = widths[counts.argmax()] if counts.max() * 3 > size and np.isfinite(widths[counts.argmax()]) else 0
        merit = np.where((room > 1) & (self.high - self.low > alike), room, 0) - np.arange(size) / size / 100
        simplex.eliminate(first, x, merit, np.argsort(np.diff(system.matrix.indptr), kind="stable"))
        self.start, self.rows = x[:size], np.flatnonzero(first.basic < size)
        slots = np.flatnonzero(first.free < size)
        moves = sparse.csr_array(tableau.nonzeros(first), shape=first.moves.shape)[slots][:, self.rows]
        basic, free = first.basic[self.rows], first.free[slots]
        del first
        self.tableau, self.saved = tableau.loaded(moves.indptr, moves.indices, moves.data, basic, free, size)
        self.whole_moves = not (moves.data % 1).any()

    @cached_property
    def _basis(self) -> SuperLU:
        return splu(sparse.csc_array(self.system.matrix[self.rows][:, self.saved.basic].T, dtype=float))

    def whole_table(self, effort: int) -> Array | None:
        """A table of whole units near the start, if one is found."""
        x = self.start.copy()
        if self.whole_moves and simplex.make_feasible(self.tableau, x, self.low, self.high, _CLIMB << effort):
            for _ in range(3):
                if (table := self._mended(x, self.low, self.high, effort + 2)) is not None:
                    return table
        return None

    def _mended(self, x: Array, low: Array, high: Array, effort: int) -> Array | None:
        tableau.restore(self.tableau, self.saved)
        x = x.copy()
        # A small part has few moves to try, and exact search is quick there.
        budget = min(_MEND, 200 * self.tableau.moves.size + 10**4) + 2 * len(self.rows) ** 2
        return x if mend(self.tableau, x, low, high, budget << effort) else None

    def pursue(self, bench: Bench, columns: Array, sides: Array, goals: Array, effort: int) -> int:
        """Works through some of the goals, at least one, and returns how many."""
        brackets = bench.brackets
        outer = brackets.outer[sides, columns]
        aims = np.where(sides == UPPER, np.minimum(goals, outer), np.maximum(goals, outer))
        done, outcomes, starts, places, values = simplex.climb_each(
            self.tableau, self.saved, self.start, bench.origin.astype(float), self.low, self.high, bench.whole,
            columns, sides, aims, brackets.attained.copy(), _CLIMB << effort, _PAUSE,
        )  # fmt: skip
        climbed = np.flatnonzero(outcomes >= 0)
        owner = owners(starts)
        split = np.bincount(owner[np.abs(values - np.rint(values)) > SLACK], minlength=2 * done)[::2] > 0
        everything = Witnesses.of_integers(starts, places, np.rint(values).astype(np.int64))
        plain = climbed[~split[climbed]]
        good = bench.offer(everything.take(2 * plain), Way.LP)

        def vector(index: int) -> tuple[Array, Array]:
            return places[starts[index] : starts[index + 1]], values[starts[index] : starts[index + 1]]

        if not bench.whole:
            bench.offer_floats([vector(2 * i) for i in (*plain[~good], *climbed[split[climbed]])], Way.LP)
        for i in climbed.tolist():
            column, side = columns[i], sides[i]
            if bench.short_of(column, side, goals[i]) is None:
                continue
            x = bench.origin.astype(float)
            x[vector(2 * i)[0]] += vector(2 * i)[1]
            if outcomes[i] == Climb.OPTIMAL:
                bench.prove_floats(self._duals(*vector(2 * i + 1)), column, side, x[column], Way.LP)
            if bench.whole and self.whole_moves and bench.seconds_left > 0:
                self._search(bench, x, column, side, goals[i], effort)
        return int(done)

    def _duals(self, columns: Array, terms: Array) -> Array:
        """The rows' weights that add up to this equation."""
        equation, duals = np.zeros(len(self.start)), np.zeros(len(self.system.right))
        equation[columns] = terms
        if len(self.rows):
            duals[self.rows] = self._basis.solve(equation[self.saved.basic])
        return duals

    def _search(self, bench: Bench, x: Array, column: int, side: int, goal: float, effort: int) -> None:
        """Looks for a whole table at the goal; failing that, ever further from it, to narrow the bracket."""
        sign, retreat = 2 * side - 1, 0
        scratch = self.tableau.slots.copy(), np.zeros(len(self.tableau.slots))
        for attempt in range(100):
            aim = bench.short_of(column, side, goal)
            if aim is None or not np.isfinite(aim) or bench.seconds_left <= 0:
                return
            retreat = max(2 * retreat, int(attempt > 2 + 2 * effort))
            aim -= sign * retreat
            if sign * (aim - bench.brackets.attained[side, column]) <= 0:
                return
            low, high = bench.brackets.outer.copy()
            if attempt:
                tableau.restore(self.tableau, self.saved)
                x = self.start.copy()
                simplex.climb(self.tableau, x, low, high, column, float(sign), aim, _CLIMB, *scratch)
            (low if side == UPPER else high)[column] = aim
            if sign * (x[column] - aim) > -1 and (table := self._mended(x, low, high, min(effort, 4))) is not None:
                bench.offer(Witnesses.of_table(table.astype(np.int64), bench.origin), Way.SEARCH)
                return


def first_table(bench: Bench, effort: int, seed: int) -> bool:
    """Rounds the centre of a part that has no table yet. Whole units suit amounts too: witnesses then stay sparse."""
    start = centre(bench.system)
    for _ in range(2):
        if (table := Walk(bench.system, start, seed).whole_table(effort)) is None:
            return False
        if bench.begin(Witnesses.of_table(table.astype(np.int64), bench.origin)):
            return True
        start = table  # among trillions, fractions drift; from whole numbers the rows are met exactly
    return False
