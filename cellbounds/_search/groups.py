"""The search's last step: a witness or a proof for each group whose size is not known."""

import time
from dataclasses import replace

import numpy as np

from .._methods.propagation import System
from .._model.edits import Edits
from .._model.evidence import NO_WITNESS, START, Evidence, GroupEvidence, Witnesses
from .._model.groups import OpenGroups, open_groups
from .._model.model import Model
from .._model.settings import Method
from .._numerics.arrays import Array
from .presolve import Presolved
from .records.groups import GroupEditor

_QUICK_EFFORTS, _LAST_EFFORTS = range(3), range(3, 7)  # at an edit: before a proof is sought, and after
_SECONDS_FOR_A_PROOF = 10.0  # on the tables alone, which can give no witness


def with_groups(model: Model, presolved: Presolved, evidence: Evidence, seconds: float) -> tuple[Evidence, bool]:
    """Also says whether the time ran out."""
    if (groups := open_groups(model)) is None:
        return evidence, False
    search = _GroupSearch(model, presolved, evidence, groups, deadline=time.monotonic() + seconds)
    evidence = search.by_tables() if model.layout.tree else search.by_edits()
    return evidence, bool(len(search.open)) and time.monotonic() > search.deadline


class _GroupSearch:
    def __init__(
        self, model: Model, presolved: Presolved, evidence: Evidence, groups: OpenGroups, *, deadline: float
    ) -> None:
        self._model, self._presolved, self._evidence, self._groups = model, presolved, evidence, groups
        self.deadline, self._is_ruled_out = deadline, groups.are_ruled_out(evidence.brackets.outer)
        self._found = GroupEvidence(np.full(len(groups), NO_WITNESS), np.zeros(len(groups), dtype=bool))
        self._is_wanted = np.isin(groups.keys, model.cells.keys)
        self._may_solve = model.settings.method in (Method.AUTO, Method.SOLVER, Method.RECORDS)

    @property
    def open(self) -> Array:
        is_settled = self._is_ruled_out | self._found.is_exhausted | (self._found.witness != NO_WITNESS)
        return np.flatnonzero(self._is_wanted & ~is_settled)

    def _in_time(self, group: int) -> bool:
        return self._may_solve and self._found.witness[group] == NO_WITNESS and time.monotonic() < self.deadline

    def _try(self, witness: int, cells: Array, sizes: Array) -> None:
        """A table with these values, by group."""
        own = np.flatnonzero(self._found.witness == NO_WITNESS)
        self._found.witness[own[self._groups.leave_doubt(own, cells[own], sizes[own])]] = witness

    def by_tables(self) -> Evidence:
        from .._methods import shares_of_groups

        evidence, groups, origin = self._evidence, self._groups, self._evidence.origin
        if (evidence.brackets.witness == NO_WITNESS).all():
            return replace(evidence, groups=self._found)
        self._try(START, origin[groups.cells], origin[groups.sizes])
        self._try_those_of_the_bounds()
        found = [evidence.witnesses]
        for group in self.open.tolist():
            if not self._in_time(group):
                continue
            columns, system = self._doubting(group)
            move = shares_of_groups.table_near(system, origin[columns], self.deadline)
            if move is None:
                move, self._found.is_exhausted[group] = shares_of_groups.any_table(
                    system, origin[columns], self.deadline
                )
            if move is not None:
                table = origin.copy()
                table[columns[move.columns]] += move.changes
                self._try(sum(map(len, found)), table[groups.cells], table[groups.sizes])
                found.append(Witnesses.of_table(table, origin))
        return replace(evidence, witnesses=Witnesses.join(found), groups=self._found)

    def _try_those_of_the_bounds(self) -> None:
        witnesses, groups, origin = self._evidence.witnesses, self._groups, self._evidence.origin
        changes = witnesses.matrix(witnesses.integer_part, len(origin)).tocsc()
        is_a_table = ~witnesses.ray & (witnesses.denominator == 1)
        for group in self.open.tolist():
            columns = [groups.cells[group], groups.sizes[group]]
            own = changes[:, columns].tocsr()
            moving = np.flatnonzero((np.diff(own.indptr) > 0) & is_a_table)
            cells, sizes = (origin[columns] + own[moving].toarray()).T
            if len(serving := moving[groups.leave_doubt(group, cells, sizes)]):
                self._found.witness[group] = serving[0]

    def _doubting(self, group: int) -> tuple[Array, System]:
        """The columns of the components that hold the cell and its group, and their system with the share ruled out."""
        from .._methods.shares_of_groups import doubting

        problem, groups = self._presolved.start.problem, self._groups
        assert problem.components is not None
        own = int(groups.cells[group]), int(groups.sizes[group])
        places = np.flatnonzero(np.isin(problem.columns, own))
        components = np.unique(np.searchsorted(problem.starts, places, side="right") - 1)
        columns = problem.columns[problem.span(components)]
        cell, size = (0 if each in columns else int(self._presolved.low[each]) for each in own)
        return columns, doubting(
            problem.components.system_of(components),
            groups.share,
            cell=columns == own[0],
            size=columns == own[1],
            fixed=(cell, size),
            least_rest=int(groups.least_rest[group]),
        )

    def by_edits(self) -> Evidence:
        from .._methods.shares_of_groups import any_table

        records, found = self._evidence.records, list[Edits]()
        start = self._presolved.records
        editor = (
            None
            if start is None or records is None
            else GroupEditor.of(self._model, start, self._evidence, self._groups)
        )
        if editor is not None:
            self._try(START, *editor.values)
        for efforts in (_QUICK_EFFORTS, _LAST_EFFORTS):
            for group in self.open.tolist():
                edits = (editor.edit(group, effort) for effort in efforts if editor and self._in_time(group))
                if records is not None and (edit := next(filter(None, edits), None)) is not None:
                    self._found.witness[group] = len(records.edits) + len(found)
                    found.append(edit)
                elif efforts == _QUICK_EFFORTS and self._in_time(group):
                    columns, system = self._doubting(group)
                    deadline = min(self.deadline, time.monotonic() + _SECONDS_FOR_A_PROOF)
                    self._found.is_exhausted[group] = any_table(system, self._presolved.low[columns], deadline)[1]
        if records is not None:
            records = replace(records, edits=Edits.join([records.edits, *found]))
        return replace(self._evidence, records=records, groups=self._found)
