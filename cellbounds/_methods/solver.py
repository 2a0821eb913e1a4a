"""Works through a batch, with the cheapest exact method for each part."""

import time
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import UPPER, Array, offsets, spans
from .._errors import NoTableError
from .._model.evidence import NO_WITNESS, PROPAGATED, Witnesses
from .._model.presolve import System
from . import one_degree
from .batches import Batch, Findings, Problem
from .bench import Bench
from .conditional import Phases
from .gathered import Gathered
from .structure import Kind

if TYPE_CHECKING:
    from .general import General
    from .lp import Program
    from .network import Network
    from .walk import Walk

# Below this many columns, OR-Tools is done before the compiled methods have loaded.
WORTH_COMPILING = 200


@cache
def _largest_tableau() -> float:
    """In entries: what one core's share of the memory would hold, were the tableau to fill in."""
    import psutil

    return float(min(psutil.virtual_memory().total / (psutil.cpu_count() or 1) / 8, 10**9))


def compiled_kinds(problem: Problem) -> set[Kind]:
    """The kinds of part for which this problem needs compiled code."""
    if problem.structure is None or problem.reference:
        return set()
    kinds = problem.structure.kinds
    if np.diff(problem.starts)[kinds != Kind.ONE_DEGREE].sum() < WORTH_COMPILING:
        return set()
    return {Kind(kind) for kind in set(kinds.tolist())} - {Kind.ONE_DEGREE}


class Solver:
    """Keeps what is dear to set up between the batches of one problem. Not for sharing between threads."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._compiled = problem, compiled_kinds(problem)
        self._programs: dict[int, Program] = {}
        self._kept: dict[int, Walk | Network] = {}

    @cached_property
    def phases(self) -> Phases:
        assert self.problem.rows is not None
        return Phases(self.problem.rows, self.problem.starts // self.problem.rows.width)

    def solve(self, batch: Batch) -> Findings:
        begun = time.monotonic()
        try:
            findings = self._rows(batch, begun) if self.problem.rows is not None else self._parts(batch, begun)
        except NoTableError:
            findings = replace(Findings.nothing(), contradiction=True)
        return replace(findings, seconds=time.monotonic() - begun)

    def _rows(self, batch: Batch, begun: float) -> Findings:
        found, count, at = [], 0, 0
        for kind in batch.parts.tolist():
            brackets, witnesses = self.phases.settle(kind)
            brackets.witness += count
            size = brackets.outer.shape[1]
            batch.brackets.put(slice(at, at + size), brackets)
            found.append(witnesses)
            count, at = count + len(witnesses), at + size
            if time.monotonic() > begun + batch.pause:
                break
        return replace(
            Findings.nothing(),
            columns=self.problem.span(batch.parts)[:at],
            brackets=batch.brackets.take(slice(at)),
            witnesses=Witnesses.join(found),
            started=np.arange(len(self.problem.starts) - 1),
            origin=self.phases.origin(),
        )

    def _parts(self, batch: Batch, begun: float) -> Findings:
        problem, parts, structure = self.problem, self.problem.parts, self.problem.structure
        assert parts is not None and structure is not None
        known, starts = batch.brackets.take(slice(None)), offsets(np.diff(problem.starts)[batch.parts])
        known.witness[:], known.proof[:] = NO_WITNESS, PROPAGATED  # what the driver has already is not sent back
        gathered = Gathered(problem.span(batch.parts), known, batch.origin.copy())

        def bench(system: System, at: Array | slice) -> Bench:
            return Bench(system, known.take(at), batch.origin[at].copy(), problem.whole, begun + batch.seconds)

        simple = (structure.kinds[batch.parts] == Kind.ONE_DEGREE) & (not problem.reference)
        if simple.any():
            chosen, sizes = batch.parts[simple], np.diff(starts)[simple]
            at, rows = (
                spans(starts[:-1][simple], sizes),
                spans(parts.row_starts[chosen], np.diff(parts.row_starts)[chosen]),
            )
            columns, whole = gathered.columns[at], parts.system
            shared = bench(
                System(whole.matrix[rows][:, columns], whole.right[rows], whole.low[columns], whole.high[columns]), at
            )
            one_degree.settle(shared, structure.column_signs[columns], offsets(sizes), batch.started[simple])
            gathered.add(shared, at, rows)
            gathered.started += chosen[~batch.started[simple]].tolist()
        goals = np.searchsorted(np.searchsorted(problem.starts, batch.columns, side="right") - 1, batch.parts)
        goals = np.append(goals, len(batch.columns))
        for i in np.flatnonzero(~simple):
            part, at, mine = int(batch.parts[i]), np.arange(starts[i], starts[i + 1]), slice(goals[i], goals[i + 1])
            own, fraction, done = bench(parts.part(part), at), batch.fraction[at], 0
            if not batch.started[i]:
                gathered.tried_parts.append(part)
                if self._start(own, part, batch):
                    gathered.started.append(part)
                    fraction = np.nan_to_num(own.brackets.attained[UPPER] - own.origin)
            if batch.started[i] or gathered.started[-1:] == [part]:
                wanted = batch.columns[mine] - problem.starts[part], batch.sides[mine], batch.goals[mine]
                done = self._pursue(own, part, fraction, *wanted, batch=batch, pause=begun + batch.pause)
            gathered.add(own, at, np.arange(parts.row_starts[part], parts.row_starts[part + 1]))
            gathered.note_tried(batch.columns[mine][:done], batch.sides[mine][:done], batch.goals[mine][:done])
            if time.monotonic() > begun + batch.pause:
                break
        return gathered.findings(problem)

    def _network(self, bench: Bench, part: int) -> "Network | None":
        parts, structure = self.problem.parts, self.problem.structure
        assert parts is not None and structure is not None
        if not self._compiled or structure.kinds[part] != Kind.NETWORK:
            return None
        from .network import Network

        return Network(bench.system, structure.row_signs[parts.row_starts[part] : parts.row_starts[part + 1]])

    def _can_walk(self, bench: Bench) -> bool:
        return bool(self._compiled) and len(bench.origin) * len(bench.system.right) <= _largest_tableau()

    def _method(self, bench: Bench, part: int, start: Array, seed: int) -> "Walk | Network | None":
        """The compiled method that suits the part, if any does."""
        if (network := self._network(bench, part)) is not None or not self._can_walk(bench):
            return network
        from .walk import Walk

        return Walk(bench.system, start, seed)

    def _start(self, bench: Bench, part: int, batch: Batch) -> bool:
        if (network := self._network(bench, part)) is not None:
            found = network.first_table(bench)
        elif found := self._can_walk(bench):
            from .walk import first_table

            found = first_table(bench, batch.effort, batch.seed)
        return found or self._general(bench, part).first_table(self._patience(bench, batch), batch.seed)

    def _general(self, bench: Bench, part: int) -> "General":
        from .general import General

        return General(bench, self.problem.reference, self._programs, part)

    def _patience(self, bench: Bench, batch: Batch) -> float:
        return bench.seconds_left if self.problem.reference else min(2.0**batch.effort, bench.seconds_left)

    def _pursue(
        self,
        bench: Bench,
        part: int,
        fraction: Array,
        columns: Array,
        sides: Array,
        goals: Array,
        batch: Batch,
        pause: float,
    ) -> int:
        """Returns how many of the goals were tried before it was time to report back."""
        if not len(columns):
            return 0
        if np.isinf(bench.brackets.outer[sides, columns]).any():
            from .lp import find_rays

            find_rays(bench)
        method = self._kept.get(part) or self._method(bench, part, bench.origin + fraction, batch.seed)
        if method is not None and len(bench.origin) > WORTH_COMPILING:
            self._kept = {part: method}
        done, general = 0, self._general(bench, part) if method is None or batch.effort else None
        while done < len(columns) and (done == 0 or time.monotonic() < pause):
            last = len(columns) if general is None else done + 1
            if method is not None:
                last = done + method.pursue(bench, columns[done:last], sides[done:last], goals[done:last], batch.effort)
            # What a compiled method leaves open waits for a later round, so that the easy bounds come first.
            if general is not None:
                general.pursue(columns[done], sides[done], goals[done], self._patience(bench, batch), batch.seed)
            done = last
        return done
