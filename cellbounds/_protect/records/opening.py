"""A book whose cells can be hidden and printed again, and the edits that would need some more of them hidden."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._methods.propagation import propagate
from ..._model.model import Model
from ..._numerics.arrays import Array, locate
from ..._search.records.problem import RecordStart
from ..._search.records.solver import BookMethods, EditRequest
from ..protectable import Scope

if TYPE_CHECKING:
    from ..._methods.records.editor import Edited

_ROUTES, _LIFTED_ROUTES = 12, 3  # that are tried; and that some records make, of which the cheapest is taken
_HIDDEN_PRICE, _AFTER_A_FAILURE = 0.02, 1.2  # of a cheap cell: a hidden one's on a route; and a whole route's, more
_CHEAP = 0.25  # the quantile of the costs
_BLIND_EFFORTS = (0, 1, 2)


class OpenBook:
    """Bounds and prices are by cell of the book."""

    def __init__(self, model: Model, start: RecordStart, scope: Scope, costs: Array, is_chosen: Array) -> None:
        """`model` is that with the chosen keys of the scope hidden."""
        self._model, self._start, self._scope_size, keys = model, start, len(costs), start.problem.keys
        self.methods, self._choice = BookMethods(start.problem), locate(scope.keys, keys)
        stated = np.array([model.constraints.low, model.constraints.high])[:, start.columns]
        self._printed, self._hidden = (
            np.where(self._choice >= 0, each.stated_bounds(keys), stated) for each in (scope.narrowest, scope.widest)
        )
        self.costs = np.where(self._choice >= 0, costs[self._choice], 0)
        self._cheap = float(np.quantile(costs[costs > 0], _CHEAP)) if costs.any() else 1.0
        self.become((self._choice >= 0) & is_chosen[self._choice])

    def become(self, is_hidden: Array) -> None:
        self.is_hidden, self._bounds = is_hidden, self._narrowed(is_hidden)

    def by_key(self, is_hidden: Array) -> Array:
        """Of the scope."""
        return np.isin(np.arange(self._scope_size), self._choice[is_hidden])

    def uses(self, edited: "Edited") -> Array:
        """The cells that must be hidden for it."""
        return self.methods.beyond(edited, self._printed)

    def needs(self, edited: "Edited") -> Array:
        """Those of them that are not."""
        uses = self.uses(edited)
        return uses[~self.is_hidden[uses]]

    def free_edit(self, request: EditRequest) -> "Edited | None":
        return self.methods.edit_within(self._bounds, request)

    def routed_edit(self, request: EditRequest) -> "Edited | None":
        """One try at a free edit, which costs next to nothing where the tables alone allow none."""
        route = self.methods.route(request, self._bounds, costs=np.ones(len(self.costs)), seed=0)
        if route is None:
            return None
        found = self.methods.along(route if len(route.columns) else None, self._bounds, request._replace(effort=0))
        return found if self._is_whole(found, request) else None

    def cheapest_edit(self, request: EditRequest) -> "Edited | None":
        """With any cells hidden."""
        return min(self._along_routes(request), key=self._price, default=None) or self._blindly(request)

    def _price(self, edited: "Edited") -> tuple[float, int]:
        needs = self.needs(edited)
        return float(self.costs[needs].sum()), len(needs)

    def _is_whole(self, edited: "Edited | None", request: EditRequest) -> bool:
        return (
            edited is not None and edited.moved >= request.amount and not len(self.methods.beyond(edited, self._hidden))
        )

    def _along_routes(self, request: EditRequest) -> Iterator["Edited"]:
        """The cheapest routes through any cells. Those of a route that no records make grow dearer."""
        costs, lifted = np.where(self.is_hidden, 0, self.costs / self._cheap) + _HIDDEN_PRICE, 0
        for seed in range(_ROUTES):
            route = self.methods.route(request, self._hidden, costs=costs, seed=seed)
            if route is None or not len(route.columns) or lifted == _LIFTED_ROUTES:
                return
            found = self.methods.along(route, self._bounds, request._replace(effort=0))
            if found is not None and self._is_whole(found, request):
                lifted += 1
                yield found
            else:
                costs[route.columns] += _AFTER_A_FAILURE * (1 + seed) / len(route.columns)

    def _blindly(self, request: EditRequest) -> "Edited | None":
        """With all hidden that may be; and then without one table after another, dearest first."""

        def cheapest(bounds: Array | None, efforts: tuple[int, ...]) -> "Edited | None":
            edits = (self._with_all_hidden.along(None, bounds, request._replace(effort=each)) for each in efforts)
            return min(
                (each for each in edits if each and self._is_whole(each, request)), key=self._price, default=None
            )

        best = cheapest(None, (*_BLIND_EFFORTS[:-1], request.effort))
        is_tried = np.zeros(len(self._start.problem.book.groups), dtype=bool)
        while best is not None:
            needs = self.needs(best)
            tables = np.bincount(self._table_of[needs], minlength=len(is_tried)) > 0
            if not (tables & ~is_tried).any():
                break
            prices = np.bincount(self._table_of[needs], self.costs[needs], minlength=len(is_tried))
            dearest = np.where(tables & ~is_tried, prices, -1).argmax()
            is_tried[dearest], tables[dearest] = True, False
            found = cheapest(self._narrowed(self.is_hidden | tables[self._table_of]), _BLIND_EFFORTS)
            best = min(best, found or best, key=self._price)
        return best

    @cached_property
    def _with_all_hidden(self) -> BookMethods:
        problem, (low, high) = self._start.problem, self._narrowed(self._choice >= 0)
        return BookMethods(replace(problem, book=replace(problem.book, low=low, high=high)))

    @cached_property
    def _table_of(self) -> Array:
        """By cell: the number of its set of variables."""
        tables = np.zeros(len(self.costs), dtype=np.int64)
        for number, group in enumerate(self._start.problem.book.groups):
            tables[group.columns] = number
        return tables

    def _narrowed(self, is_hidden: Array) -> Array:
        """With these cells hidden. Totals that no table prints tell the editor early that it is on a wrong track."""
        constraints, columns = self._model.constraints, self._start.columns
        low, high = bounds = np.array([constraints.low, constraints.high])
        bounds[:, columns] = np.where(is_hidden, self._hidden, self._printed)
        return np.array(propagate(constraints, low, high, self._model.integer))[:, columns]
