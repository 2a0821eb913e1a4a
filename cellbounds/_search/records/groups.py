"""Edits of the records that leave doubt of a cell's share of its group."""

from dataclasses import replace

import numpy as np

from ..._model.edits import Edits
from ..._model.evidence import Evidence
from ..._model.groups import OpenGroups
from ..._model.model import Model
from ..._numerics.arrays import LOWER, UPPER, locate, offsets
from ..._release.lattice import Lattice
from .problem import RecordProblem, RecordStart
from .solver import BookMethods


class GroupEditor:
    """A group's forms are its cell, the rest and the whole, in this order."""

    def __init__(self, problem: RecordProblem, groups: OpenGroups) -> None:
        self._problem, self._groups, self._methods = problem, groups, BookMethods(problem)
        data = problem.book.as_data(problem.levels, problem.amounts)
        lattice = Lattice(problem.book.variables)
        keys = (lattice.keys_of(problem.nodes[problem.starts[first:-1:3]].T) for first in (0, 2))
        self.values = tuple(data.values_in(lattice, each) for each in keys)  # of the cells, and of their groups

    @classmethod
    def of(cls, model: Model, start: RecordStart, evidence: Evidence, groups: OpenGroups) -> "GroupEditor | None":
        """None if there are no records."""
        assert evidence.records is not None
        problem, lattice = start.problem, model.lattice
        if (first := evidence.records.first_records) is not None:
            problem = replace(problem, levels=first.levels(lattice).T, amounts=first.values)
        forms = [
            each
            for own in range(len(groups))
            for each in (groups.cells[[own]], groups.rest_of(own), groups.sizes[[own]])
        ]
        keys, starts = model.keys[np.concatenate(forms)], offsets([*map(len, forms)])
        cells = np.where(np.diff(starts) == 1, locate(problem.keys, keys[starts[:-1]]), -1)
        problem = replace(problem, nodes=lattice.all_nodes(keys).T, starts=starts, cells=cells, earlier=None)
        return cls(problem, groups) if len(problem.amounts) else None

    def edit(self, group: int, effort: int) -> Edits | None:
        """One that lets the rest rise or the cell fall, and is found to leave doubt."""
        groups, problem, (cell, size) = self._groups, self._problem, (int(each[group]) for each in self.values)
        moves = (
            (1, UPPER, groups.rise_for_doubt(group, cell, size)),
            (0, LOWER, groups.fall_for_doubt(group, cell, size)),
        )
        for form, side, amount in moves:
            if edited := self._methods.edit(3 * group + form, side, amount, effort):
                edit = edited.edit
                levels, amounts = (
                    np.concatenate([problem.levels[edit.rows], edited.levels]),
                    np.append(-edit.taken, edit.given),
                )
                gains = [
                    amounts @ problem.book.holds(self._methods.region(3 * group + each), levels) for each in (0, 2)
                ]
                if groups.leave_doubt(group, np.array([cell + gains[0]]), np.array([size + gains[1]]))[0]:
                    return edit
        return None
