"""Puts the benches of one batch back into the problem's numbering."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, joined
from .._model.evidence import NO_WITNESS, PROPAGATED, Brackets, Duals, Witnesses
from .batches import Findings, Problem, pruned, renumbered
from .bench import Bench


class Gathered:
    def __init__(self, columns: Array, brackets: Brackets, origin: Array) -> None:
        self.columns, self.brackets, self.origin = columns, brackets, origin
        self.witnesses: list[Witnesses] = []
        self.duals: list[Duals] = []
        self.firsts: list[int] = []
        self.started: list[int] = []
        self.tried: list[Array] = []
        self.tried_parts: list[int] = []
        self._count = 0

    def add(self, bench: Bench, at: Array, rows: Array) -> None:
        bench.brackets.witness = renumbered(bench.brackets.witness, self._count)
        bench.brackets.proof = renumbered(bench.brackets.proof, len(self.duals))
        self.brackets.put(at, bench.brackets)
        self.origin[at] = bench.origin
        if bench.first >= 0:
            self.firsts.append(self._count + bench.first)
        columns = self.columns[at]
        self.witnesses += [replace(each, columns=columns[each.columns]) for each in bench.witnesses]
        self.duals += [replace(each, rows=rows[each.rows]) for each in bench.duals]
        self._count += sum(map(len, bench.witnesses))

    def note_tried(self, columns: Array, sides: Array, goals: Array) -> None:
        """Notes the goals that were pursued and neither reached nor ruled out."""
        at, signs = np.searchsorted(self.columns, columns), 2 * sides - 1
        aims = np.minimum(signs * goals, signs * self.brackets.outer[sides, at])
        self.tried.append((2 * columns + sides)[signs * self.brackets.attained[sides, at] < aims])

    def findings(self, problem: Problem) -> Findings:
        changed = ((self.brackets.witness != NO_WITNESS) | (self.brackets.proof != PROPAGATED)).any(axis=0)
        brackets, started = self.brackets.take(np.flatnonzero(changed)), np.array(sorted(self.started), dtype=np.int64)
        evidence = Witnesses.join(self.witnesses), Duals.join(self.duals), np.array(self.firsts, dtype=np.int64)
        witnesses, duals, firsts = pruned(brackets, *evidence)
        origin = self.origin[np.searchsorted(self.columns, problem.span(started))]
        tried = joined(self.tried), np.array(self.tried_parts, dtype=np.int64)
        return Findings(self.columns[changed], brackets, witnesses, duals, started, origin, firsts, *tried)
