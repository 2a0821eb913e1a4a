"""The general method, on OR-Tools: good for any part, and what every other method is tested against."""

from .._model.evidence import Way
from . import integer, lp
from .bench import Bench
from .lp import Program


class General:
    """OR-Tools on one part: a linear program for each bound and, for counts, a search of the gap that it leaves."""

    def __init__(self, bench: Bench, cold: bool, kept: dict[int, Program], part: int) -> None:
        """`kept` holds the last part's model from batch to batch, with its basis."""
        self.bench, self.cold, self._kept, self._part = bench, cold, kept, part

    @property
    def _warm(self) -> Program:
        if self._part not in self._kept:
            self._kept.clear()
            self._kept[self._part] = Program.around(self.bench.system, self.bench.origin).stay_warm()
        return self._kept[self._part]

    def first_table(self, seconds: float, seed: int) -> bool:
        return lp.first_table(self.bench) or (self.bench.whole and integer.first_table(self.bench, seconds, seed))

    def pursue(self, column: int, side: int, goal: float, seconds: float, seed: int) -> None:
        bench = self.bench
        if bench.short_of(column, side, goal) is not None and not (self.cold and bench.whole):
            program = Program.around(bench.system, bench.origin) if self.cold else self._warm
            lp.optimise(bench, program, column, side, Way.SOLVER if self.cold else Way.LP)
        if bench.whole and (aim := bench.short_of(column, side, goal)) is not None:
            integer.close_gap(bench, column, side, aim, seconds, seed)
