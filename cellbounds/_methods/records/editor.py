"""Looks for an edit of the records that moves a cell, and leaves every table within its bounds."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._model.book import Book, CellGroup, OwnFigures, Region
from ..._model.edits import Edits
from ..._model.evidence import Move
from ..._numerics.arrays import Array, offsets
from ..._release.lattice import Variable
from .editing import END, GIVEN, NAMED, SOURCE, TAKEN, WAY, Editing, editing_of, list_all
from .grids import HIGH, LOW, VALUE, BookGrids, grids_of, tabulated
from .people import people_of
from .pushing import Pushes, mend_records, move_target, workspace_for
from .swapping import weights_by_rarity

_MOST_PERSONS = 4096
_FIRST_BUDGET, _MOST_WORK_AN_ENTRY = 10**6, 2000  # the budget grows fourfold, up to so much for each level of a record
_FIRST_CHAINS, _MOST_CHAINS, _SWAPS = 30, 2000, 200
_EFFORT_FOR_SWAPS, _EFFORT_FOR_OTHER_ORDERS = 2, 4
_FOR_A_ROUTE = 4  # times the chains, since all its cells are missed at once


class Edited(NamedTuple):
    moved: int  # how far it takes its target
    edit: Edits
    levels: Array  # by entry and variable, afterwards


class _Limits(NamedTuple):
    known: OwnFigures | None
    bounds: Array | None
    route: Move | None


class _InOrder:
    """All that depends on the order of the variables."""

    def __init__(self, book: Book, levels: Array, amounts: Array, seed: int) -> None:
        self.seed, self._is_of_counts = seed, book.integer
        self.grids = grids_of(book, book.order(seed))
        self.people, self.workspace = people_of(self.grids, levels, amounts), workspace_for(self.grids)
        self.for_chains = editing_of(self.grids, self.people, most_persons=_MOST_PERSONS)

    @cached_property
    def for_swaps(self) -> Editing:
        people = self.people
        sizes = tabulated(self.grids, people.levels, people.amounts if self._is_of_counts else people.amounts > 0)
        return editing_of(self.grids, people, most_persons=_MOST_PERSONS, weights=weights_by_rarity(sizes))


class RecordEditor:
    """`levels` is by record and variable. The records must fit the book."""

    def __init__(self, book: Book, levels: Array, amounts: Array) -> None:
        self._book, self._levels, self._amounts = book, levels, amounts
        self._first = self._last = _InOrder(book, levels, amounts, seed=0)

    @classmethod
    def warm_up(cls) -> None:
        variable, ends = Variable("", ("a", "b", "Total"), summands=((0, 1),)), np.array([2])
        book = Book((variable,), (CellGroup((), np.zeros((0, 1), dtype=int), np.array([0])),), ends, ends, (), True)
        editor = cls(book, np.array([[0], [1]]), np.array([1, 1]))
        editor.move(book.region(np.array([[0]])), way=1, amount=1, effort=0, seed=0)
        own = editor._first
        mend_records(own.grids, own.people, own.for_chains, 0, 0, 0, own.workspace)

    def move(
        self,
        target: Region,
        *,
        way: int,
        amount: int,
        effort: int,
        seed: int,
        known: OwnFigures | None = None,
        bounds: Array | None = None,
        route: Move | None = None,
    ) -> Edited | None:
        """The edit that gets furthest towards `amount`, and keeps to what is `known`. None if none moves it at all.

        `bounds`, by side and cell, take the place of the book's. The cells of a `route` must change just as it says.
        """
        most = max(_MOST_WORK_AN_ENTRY * (self._levels.size + len(self._book.low)), _FIRST_BUDGET)
        steps, step = self._book.in_steps(amount)
        plan = Pushes(
            amount=amount if route is None else steps * step,
            first_step=step,
            cell=int(END),
            by_swaps=False,
            is_forced=route is not None and target.cell >= 0,
            at_once=route is not None,
            tries=min(_FIRST_CHAINS << effort, _MOST_CHAINS) * (1 if route is None else _FOR_A_ROUTE),
            budget=min(_FIRST_BUDGET << 2 * effort, most),
            seed=seed % 2**32,
        )
        limits = _Limits(known, bounds, route)
        in_order = self._in_order(effort if effort >= _EFFORT_FOR_OTHER_ORDERS and effort % 2 else 0)
        found = self._moved(in_order, target, way, plan, limits)
        if (effort >= _EFFORT_FOR_SWAPS or route is not None) and found.moved < amount:
            cell = self._first.grids.of_the_book[target.cell] if target.cell >= 0 and route is None else END
            plan = plan._replace(by_swaps=True, cell=int(cell), tries=_SWAPS * max(effort - _EFFORT_FOR_SWAPS + 1, 1))
            found = max(found, self._moved(self._first, target, way, plan, limits), key=lambda each: each.moved)
        return found if found.moved else None

    def _in_order(self, seed: int) -> _InOrder:
        if seed and self._last.seed != seed:
            self._last = _InOrder(self._book, self._levels, self._amounts, seed)
        return self._last if seed else self._first

    def _moved(self, own: _InOrder, target: Region, way: int, plan: Pushes, limits: _Limits) -> Edited:
        edit = own.for_swaps if plan.by_swaps else own.for_chains
        edit.is_inside[:], edit.is_named[:] = target.is_inside, False
        edit.is_named[target.named], edit.named[: len(target.named)] = True, target.named
        edit.counts[NAMED], edit.counts[WAY] = len(target.named), way
        with _keeping_to(limits, edit, own.grids):
            moved, persons, levels = move_target(own.grids, own.people, edit, plan, own.workspace)
        is_changed = levels != self._levels[persons[:, SOURCE]]
        is_kept = is_changed.any(axis=1) | (persons[:, TAKEN] != persons[:, GIVEN])
        persons, levels, is_changed = persons[is_kept], levels[is_kept], is_changed[is_kept]
        edits = Edits(
            starts=np.array([0, len(persons)]),
            rows=persons[:, SOURCE],
            taken=persons[:, TAKEN],
            given=persons[:, GIVEN],
            change_starts=offsets(is_changed.sum(axis=1)),
            variables=np.nonzero(is_changed)[1].astype(np.int32),
            levels=levels[is_changed],
        )
        return Edited(int(moved), edits, levels)


@contextmanager
def _keeping_to(limits: _Limits, edit: Editing, grids: BookGrids) -> Iterator[None]:
    known, bounds, route = limits
    before = list[tuple[Array, Array]]()

    def hold(cells: Array, ends: Array) -> None:
        """`ends` are by side and cell of the book."""
        own = grids.of_the_book[cells]
        before.append((own[own >= 0], edit.cells[own[own >= 0]]))
        edit.cells[own[own >= 0], LOW], edit.cells[own[own >= 0], HIGH] = ends[:, own >= 0]

    if bounds is not None:
        hold(np.arange(bounds.shape[1]), bounds)
    if route is not None:
        hold(route.columns, np.array([edit.cells[grids.of_the_book[route.columns], VALUE] + route.changes] * 2))
        list_all(grids, edit)
    if known is not None:
        hold(known.cells, np.array([known.values] * 2))
        edit.spare[known.rows] -= known.amounts
    try:
        yield
    finally:
        if known is not None:
            edit.spare[known.rows] += known.amounts
        for cells, held in reversed(before):
            edit.cells[cells] = held
