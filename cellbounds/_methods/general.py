"""The general method, on OR-Tools: good for any part, and what every other method is tested against."""

from functools import cached_property

from .._model.evidence import Way
from . import integer, lp
from .bench import Bench
from .lp import Program


class General:
    """OR-Tools on one part: a linear program for each bound and, for counts, a search of the gap that it leaves."""

    def __init__(self, bench: Bench, cold: bool) -> None:
        self.bench, self.cold = bench, cold

    @cached_property
    def _warm(self) -> Program:
        return Program.around(self.bench.system, self.bench.origin).stay_warm()

    def first_table(self, seconds: float, seed: int) -> bool:
        return lp.first_table(self.bench) or (self.bench.whole and integer.first_table(self.bench, seconds, seed))

    def pursue(self, column: int, side: int, goal: float, seconds: float, seed: int) -> None:
        bench = self.bench
        if bench.short_of(column, side, goal) is not None and not (self.cold and bench.whole):
            program = Program.around(bench.system, bench.origin) if self.cold else self._warm
            lp.optimise(bench, program, column, side, Way.SOLVER if self.cold else Way.LP)
        if bench.whole and (aim := bench.short_of(column, side, goal)) is not None:
            integer.close_gap(bench, column, side, aim, seconds, seed)
