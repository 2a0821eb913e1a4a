"""Sharp bounds from one conditional and its sample size, with no solver.

The three phases of "Obtaining cell counts for contingency tables from rounded conditional frequencies"; exact
fractions (Smucker, Slavkovic and Zhu) are the case of no tolerance. Rows that look alike share their work. The
sumset of all rows is built from the few that add anything to it, and every other row leaves it unchanged when left
out, so phase 2 costs about one addition for each kind of row.

A witness lists row sums as excesses over each row's least. Its first entry is the row that it was made for; for a
row that looks alike, the two swap sums. Theorem 2.1 then fills in the cells.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._arrays import Array, offsets, owners
from ..._errors import NoTableError
from ..._model.conditional_rows import ConditionalRows
from ..._model.evidence import FORMULA, Brackets, SettledBy, Witnesses
from . import sumsets
from .row_sums import Row, chunks
from .sumsets import Runs, Steps


class _Sums(NamedTuple):
    """A sumset, with the last row that enlarged it and what it was before."""

    runs: Runs
    row: int = -1
    before: "_Sums | None" = None


def group(rows: ConditionalRows) -> tuple[Array, Array]:
    """An order that puts like rows together, and where each kind starts in it."""
    table = rows.published()
    order = np.lexsort(table.T)
    fresh = np.append(True, (table[order][1:] != table[order][:-1]).any(axis=1))
    return order, np.append(np.flatnonzero(fresh), len(order))


class Phases:
    """Phases 1 and 2 for rows in the order of `group`."""

    def __init__(self, rows: ConditionalRows, starts: Array) -> None:
        """`starts` gives each kind's first row. A row's excess is its sum less its least possible one."""
        self.starts, self.width = starts, rows.width
        self.kind = owners(starts)
        self.rows = [Row(rows, start) for start in starts[:-1]]
        admissible = [row.admissible() for row in self.rows]
        if not all(len(each.runs) for each in admissible):
            raise NoTableError
        self.least = np.array([each.step * each.runs[0, 0] for each in admissible])
        self.excess = [Steps(each.step, each.runs - each.runs[0, 0]) for each in admissible]
        self.slack = rows.size - int(self.least @ np.diff(starts))
        if self.slack < 0:
            raise NoTableError
        self._order = sorted(
            range(len(self.rows)), key=lambda kind: (self.excess[kind].step, len(self.excess[kind].runs))
        )
        self._all, spare = self._sum_all(set())
        if not sumsets.holds(self._all.runs, self.slack):
            raise NoTableError
        self._others = dict.fromkeys(spare, self._all)
        core = [kind for kind in self._order if kind not in spare]
        if core:
            self._leave_one_out(self._sum_all(set(core))[0], core)
        self._plans: dict[tuple[int, int], list[tuple[int, int]]] = {}

    def _add(self, sums: _Sums, rows: Iterable[int]) -> tuple[_Sums, bool]:
        """Adds like rows until one changes nothing, and says whether one did not."""
        for row in rows:
            runs = sumsets.plus(sums.runs, self.excess[self.kind[row]], self.slack)
            if runs is sums.runs or np.array_equal(runs, sums.runs):
                return sums, True
            sums = _Sums(runs, row, sums)
        return sums, False

    def _sum_all(self, but_last_of: set[int]) -> tuple[_Sums, set[int]]:
        """The sumset of all rows but the last of these kinds, and the kinds that have a row which adds nothing."""
        sums, spare = _Sums(np.zeros((1, 2), dtype=np.int64)), set()
        for kind in self._order:
            sums, unchanged = self._add(sums, range(self.starts[kind], self.starts[kind + 1] - (kind in but_last_of)))
            if unchanged:
                spare.add(kind)
        return sums, spare

    def _leave_one_out(self, sums: _Sums, kinds: list[int]) -> None:
        """`sums` lacks the last row of each of these kinds. By halves, each kind gets the sumset of all the others."""
        if len(kinds) == 1:
            self._others[kinds[0]] = sums
            return
        halves = kinds[: len(kinds) // 2], kinds[len(kinds) // 2 :]
        for kept, added in (halves, halves[::-1]):
            more = sums
            for kind in added:
                more, _ = self._add(more, [self.starts[kind + 1] - 1])
            self._leave_one_out(more, kept)

    def feasible(self, kind: int) -> Steps:
        """The excesses that the other rows can make up to the sample size."""
        return self.excess[kind].within(sumsets.mirrored(self._others[kind].runs, self.slack))

    def _plan(self, sums: _Sums, left: int) -> list[tuple[int, int]]:
        """Excesses of other rows that add up to `left`."""
        key = id(sums), left
        if key not in self._plans:
            plan = self._plans[key] = []
            while left and sums.before is not None:
                if not sumsets.holds(sums.before.runs, left):
                    choices = self.excess[self.kind[sums.row]].within(sumsets.mirrored(sums.before.runs, left))
                    plan.append((sums.row, choices.step * int(choices.runs[-1, 1])))
                    left -= plan[-1][1]
                sums = sums.before
        return self._plans[key]

    def origin(self) -> Array:
        """By column: each row's least sum, and no cells."""
        origin = np.zeros((len(self.kind), self.width), dtype=np.int64)
        origin[:, -1] = self.least[self.kind]
        return origin.ravel()

    def settle(self, kind: int) -> tuple[Brackets, Witnesses]:
        """The sharp bounds of all rows of one kind."""
        least, feasible, own = int(self.least[kind]), self.feasible(kind), int(self.starts[kind + 1]) - 1
        bounds, sums = np.array([self.rows[kind].extremes(least, feasible, side) for side in (0, 1)]).swapaxes(0, 1)
        excesses, witness = np.unique(sums - least, return_inverse=True)
        plans = [[(own, each), *self._plan(self._others[kind], self.slack - each)] for each in excesses.tolist()]
        rows, excess = np.array([entry for plan in plans for entry in plan]).T
        starts = offsets([len(plan) for plan in plans])
        self._check(rows, excess, starts)
        outer, witness = (np.tile(each.reshape(2, -1), own + 1 - self.starts[kind]) for each in (bounds, witness))
        brackets = Brackets(
            outer=outer.astype(float),
            attained=outer.astype(float),
            proof=np.full(outer.shape, FORMULA, dtype=np.int32),
            witness=witness.astype(np.int32),
            settled_by=np.full(outer.shape, SettledBy.CONDITIONAL, dtype=np.int8),
        )
        return brackets, Witnesses.of_integers(starts, (rows + 1) * self.width - 1, excess)

    def _check(self, rows: Array, excess: Array, starts: Array) -> None:
        """Tests the witnesses against the shares themselves, not against the sets that they came from."""
        kinds = self.kind[rows]
        admitted = all(
            self.rows[kind].admits(self.least[kind] + excess[kinds == kind]).all() for kind in set(kinds.tolist())
        )
        if not admitted or (np.add.reduceat(excess, starts[:-1]) != self.slack).any():
            raise AssertionError("a witness of a conditional failed its check")

    def values(self, kind: int) -> list[Runs]:
        """Every count that each cell of such a row, and its sum, can take."""
        found: list[list[Runs]] = [[] for _ in range(self.width)]
        for excess in chunks(self.feasible(kind), False, self.width):
            least, most = self.rows[kind].ranges(self.least[kind] + excess)
            for column, runs in enumerate(found):
                runs.append(sumsets.merged(least[:, column], most[:, column]))
        return [sumsets.merged(*np.concatenate(runs).T) for runs in found]
