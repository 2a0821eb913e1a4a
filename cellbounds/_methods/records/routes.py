"""Where few cells are hidden, an edit must change just those, and a blind search seldom finds how.

A route is a short change of the tables alone that keeps their sums. The editor then looks for records that make it.
"""

from functools import cached_property

import numpy as np

from ..._model.book import TableSums
from ..._model.evidence import Move
from ..._numerics.arrays import Array
from ..moves.mover import Mover, Target

_NOISE = 0.5  # of the logarithm of a cell's cost, so that each seed may give another route


class Router:
    def __init__(self, sums: TableSums, *, integer: bool) -> None:
        self._sums, self._integer = sums, integer

    @cached_property
    def _mover(self) -> Mover:
        return Mover(self._sums.matrix, integer=self._integer)

    def route(
        self, cells: Array, *, way: int, to: int, step: int, bounds: Array, costs: Array, seed: int
    ) -> Move | None:
        """One that takes each of these cells at least as far as `to`, and changes every cell by whole steps.

        `bounds` and `costs` are by cell of the book.
        """
        values, count = self._sums.values, len(costs)
        room = np.trunc(np.hstack([bounds - values[:count], self._sums.others]) / step)
        costs = np.append(costs, np.full(len(values) - count, costs.min()))
        costs *= np.random.default_rng(seed).lognormal(sigma=_NOISE, size=len(costs))
        changes = np.zeros(len(values))
        for cell in cells[np.argsort(way * values[cells], kind="stable")].tolist():
            steps = -(-way * (to - int(values[cell])) // step)
            if (lack := steps - way * changes[cell]) > 0:
                found = self._mover.move(Target(np.array([cell]), way, lack), room - changes, costs)
                if not isinstance(found, Move):
                    return None
                changes[found.columns] += found.changes
            room[int(way < 0), cell] = way * max(way * room[int(way < 0), cell], steps)
        whole = np.rint(changes[:count]).astype(np.int64)
        is_whole = np.allclose(whole, changes[:count], rtol=0, atol=0.01)
        return Move(np.flatnonzero(whole), step * whole[whole != 0]) if is_whole else None
