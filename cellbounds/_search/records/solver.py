"""Works through a batch of a book's bounds: by edits of ever more effort, and by covers where those fail."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._methods.method import Goals
from ..._model.book import OwnFigures, Region
from ..._model.edits import Covers, Edits
from ..._model.evidence import Move
from ..._numerics.arrays import LOWER, UPPER, Array, as_float, joined, offsets
from .problem import RecordProblem

if TYPE_CHECKING:
    from ..._methods.records.covers import CoverFinder, ProvedCover
    from ..._methods.records.editor import Edited, RecordEditor
    from ..._methods.records.routes import Router

_EFFORTS_A_STEP = 3  # in the effort for one route, since another route is likelier to help


@dataclass(frozen=True, repr=False)
class RecordBatch:
    goals: Goals  # whose columns are forms
    values: Array  # by goal: in the records, or NaN if there are none
    effort: int
    pause: float  # seconds after which to report back


@dataclass(frozen=True, repr=False)
class RecordFindings:
    """Arrays are indexed by the goals that were tried. Edits and covers are numbered within these, or are -1."""

    forms: Array
    sides: Array
    attained: Array
    witnesses: Array
    outer: Array
    proofs: Array
    edits: Edits
    covers: Covers
    seconds: float
    contradiction: bool = False


class EditRequest(NamedTuple):
    form: int
    side: int
    amount: int
    effort: int
    known: OwnFigures | None

    @property
    def seed(self) -> int:
        return hash((self.form, self.side, self.effort, 0 if self.known is None else int(self.known.rows.sum())))


class BookMethods:
    """They keep what is dear to set up between the batches of one problem. Not for sharing between threads."""

    def __init__(self, problem: RecordProblem) -> None:
        self._problem = problem

    @cached_property
    def _editor(self) -> "RecordEditor":
        from ..._methods.records.editor import RecordEditor

        return RecordEditor(self._problem.book, self._problem.levels, self._problem.amounts)

    @cached_property
    def _covers(self) -> "CoverFinder":
        from ..._methods.records.covers import CoverFinder

        return CoverFinder(self._problem.book)

    @cached_property
    def _router(self) -> "Router":
        from ..._methods.records.routes import Router

        assert self._problem.sums is not None
        return Router(self._problem.sums, integer=self._problem.book.integer)

    @staticmethod
    def warm_up() -> None:
        from ..._methods.records.editor import RecordEditor

        RecordEditor.warm_up()

    def region(self, form: int) -> Region:
        problem = self._problem
        return problem.book.region(problem.nodes_of(form), int(problem.cells[form]))

    def edit(self, form: int, side: int, amount: int, effort: int, known: OwnFigures | None = None) -> "Edited | None":
        """The same arguments give the same edit, on any worker."""
        if not len(self._problem.amounts) or not self._problem.can_be_edited or amount < 1:
            return None
        request = EditRequest(form, side, amount, effort, known)
        return self.an_earlier_edit(request) or self.edit_within(None, request)

    def an_earlier_edit(self, request: EditRequest) -> "Edited | None":
        from ..._methods.records.editor import Edited

        if (earlier := self._problem.earlier) is None:
            return None
        job, book = 2 * request.form + request.side, self._problem.book
        for number in range(*earlier.jobs.searchsorted([job, job + 1])):
            edit = earlier.edits.take(np.array([number]))
            edited = Edited(int(earlier.moved[number]), edit, edit.after(self._problem.levels))
            if self.serves(edited, request) and not len(self.beyond(edited, np.array([book.low, book.high]))):
                return edited
        return None

    def serves(self, edited: "Edited", request: EditRequest) -> bool:
        """Whether it goes far enough, and keeps to what is known."""
        if edited.moved < request.amount or (known := request.known) is None:
            return edited.moved >= request.amount
        taken = (known.rows[:, None] == edited.edit.rows) @ edited.edit.taken
        has_spared = (taken <= self._problem.amounts[known.rows] - known.amounts).all()
        return bool(has_spared and not self._changes(edited)[known.cells].any())

    def beyond(self, edited: "Edited", bounds: Array) -> Array:
        """The cells of the book that it takes out of these bounds."""
        values = self._problem.values + self._changes(edited)
        return np.flatnonzero((values < bounds[LOWER]) | (values > bounds[UPPER]))

    def _changes(self, edited: "Edited") -> Array:
        """By cell of the book."""
        edit = edited.edit
        holds = self._in_cells(np.concatenate([self._problem.levels[edit.rows], edited.levels]))
        return np.asarray(holds @ np.append(-edit.taken, edit.given))

    @cached_property
    def _in_cells(self) -> Callable[[Array], Array]:
        return self._problem.book.holding(self._problem.book.nodes)

    def edit_within(self, bounds: Array | None, request: EditRequest) -> "Edited | None":
        """Under these bounds by side and cell, in place of the book's. With each effort, it tries one more route."""
        book = self._problem.book
        for seed in range(request.effort):
            own = np.array([book.low, book.high]) if bounds is None else bounds
            route = self.route(request, own, costs=np.ones(len(book.low)), seed=seed)
            if route is None or not len(route.columns):
                break
            found = self.along(route, bounds, request._replace(effort=request.effort // _EFFORTS_A_STEP))
            if found is not None and found.moved >= request.amount:
                return found
        return self.along(None, bounds, request)

    def along(self, route: Move | None, bounds: Array | None, request: EditRequest) -> "Edited | None":
        form, side, amount, effort, known = request
        return self._editor.move(
            self.region(form),
            way=2 * side - 1,
            amount=amount,
            effort=effort,
            seed=request.seed,
            known=known,
            bounds=bounds,
            route=route,
        )

    def route(self, request: EditRequest, bounds: Array, *, costs: Array, seed: int) -> Move | None:
        """For a cell of the book, or for a rise of one inside such cells. None if none is found."""
        problem, region, bounds = self._problem, self.region(request.form), as_float(bounds)
        nodes = problem.nodes_of(request.form)
        if problem.sums is None or len(nodes) > 1 or (region.cell < 0 and request.side == LOWER):
            return None
        if request.known is not None:
            bounds[:, request.known.cells] = request.known.values
        if region.cell >= 0:
            cells, value = np.array([region.cell]), problem.values[region.cell]
        else:
            cells = problem.book.holders(nodes[0])
            value = problem.amounts @ problem.book.holds(region, problem.levels)
        way, (steps, step) = 2 * request.side - 1, problem.book.in_steps(request.amount)
        return self._router.route(
            cells,
            way=way,
            to=value + way * steps * step,
            step=step if problem.book.integer else 1,
            bounds=bounds,
            costs=costs,
            seed=(request.seed + seed) % 2**32,
        )

    def cover(
        self, form: int, side: int, *, below: Fraction | float, effort: int, known: OwnFigures | None = None
    ) -> "ProvedCover | None":
        return self._covers.best(self.region(form), side, below=below, effort=effort, known=known)

    def as_evidence(self, covers: "list[ProvedCover]") -> Covers:
        return Covers(
            starts=offsets([len(each.cells) for each in covers]),
            cells=self._problem.keys[joined([each.cells for each in covers])],
            weights=joined([each.weights for each in covers]),
            multiples=np.array([each.multiple for each in covers], dtype=np.int64),
        )


class RecordSolver:
    problem_type = RecordProblem

    def __init__(self, problem: RecordProblem, methods: BookMethods | None = None) -> None:
        self._methods = methods or BookMethods(problem)

    def warm_up(self, started: bool) -> None:
        BookMethods.warm_up()

    def solve(self, batch: RecordBatch) -> RecordFindings:
        begun, goals, methods = time.monotonic(), batch.goals, self._methods
        attained, outer = np.full((2, len(goals)), np.nan)
        witnesses, proofs = np.full((2, len(goals)), -1)
        edits, covers, done = list[Edits](), list["ProvedCover"](), 0
        while done < len(goals) and (done == 0 or time.monotonic() < begun + batch.pause):
            form, side, value = int(goals.columns[done]), int(goals.sides[done]), batch.values[done]
            sign, aim = 2 * side - 1, (2 * side - 1) * float(goals.values[done])
            amount = 0 if math.isnan(value) else math.floor(aim) - sign * int(value)
            if edited := methods.edit(form, side, amount, batch.effort):
                attained[done], witnesses[done] = value + sign * edited.moved, len(edits)
                edits.append(edited.edit)
            if batch.effort and (edited is None or edited.moved < amount):
                cover = methods.cover(form, side, below=aim, effort=batch.effort)
                if cover is not None and cover.cap < aim:
                    outer[done], proofs[done] = float(sign * cover.cap), len(covers)
                    covers.append(cover)
            done += 1
        return RecordFindings(
            forms=goals.columns[:done],
            sides=goals.sides[:done],
            attained=attained[:done],
            witnesses=witnesses[:done],
            outer=outer[:done],
            proofs=proofs[:done],
            edits=Edits.join(edits),
            covers=methods.as_evidence(covers),
            seconds=time.monotonic() - begun,
        )
