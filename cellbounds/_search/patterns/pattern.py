"""A pattern, and the witnesses that keep it safe while cells are hidden and printed again.

A target is a sensitive cell, a line, or a cell of a line. It stays safe for as long as the cells that its witnesses use
stay hidden, so a change touches few.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..._arrays import Array, entries_of, totals
from ..._release.rules import level_of
from .choices import ALWAYS, Choices
from .clock import Clock
from .cuts import Cuts
from .demands import EITHER, FALL, RISE, Cut, Demand, Witness
from .probe import Probe

_WITNESSES_KEPT = 2  # the latest of one demand

_Meet = Callable[[Demand], Witness | None]


class Pattern:
    def __init__(self, choices: Choices, clock: Clock) -> None:
        self.choices, self._clock = choices, clock
        self._is_hopeful, self.has_hoped = choices.is_hopeful, False
        self.probe, self.cuts = Probe(choices), Cuts(choices)
        self.hidden = np.zeros(choices.width, dtype=bool)
        self.best = self.hidden.copy()  # one that the search will come back to, and whose witnesses are kept
        self.failed: dict[Demand, None] = {}  # every demand that some pattern did not meet
        self.work = 0  # demands that had to be solved. Unlike time, it is the same in every run
        self._lines_of = choices.lines.T.tocsr()
        self._is_in_a_line = choices.is_choice & (np.diff(self._lines_of.indptr) > 0)
        self._witnesses: dict[Demand, list[Witness]] = {}
        self._line_demands: dict[tuple[int, bytes], list[Demand]] = {}
        self._uses: dict[int, set[int]] = {}  # by target
        self._users: dict[int, set[int]] = {}  # by column
        # A column is the target of its own number, and the lines come after them.
        self._pending = {*choices.needs.columns.tolist(), *range(choices.width, sum(choices.lines.shape))}
        needs = choices.needs
        self._is_sensitive = np.isin(np.arange(choices.width), needs.columns)
        self._size = np.append(np.maximum(needs.rise, needs.fall) + needs.width, np.zeros(choices.lines.shape[0]))

    @property
    def loss(self) -> float:
        return float(self.choices.costs @ self.hidden)

    def become(self, hidden: Array) -> None:
        self._switch(np.flatnonzero(hidden & ~self.hidden), hidden=True)
        self._switch(np.flatnonzero(~hidden & self.hidden), hidden=False)

    def _switch(self, columns: Array, *, hidden: bool) -> None:
        self.hidden[columns] = hidden
        self.probe.set_hidden(columns, hidden)
        for column in columns.tolist():
            if self._is_in_a_line[column]:
                lines = self._lines_of.indices[self._lines_of.indptr[column] : self._lines_of.indptr[column + 1]]
                self._pending.update([column, *(self.choices.width + lines).tolist()])
            if not hidden:
                self._pending.update(self._users.get(column, ()))

    def is_safe(self) -> bool:
        """Tries every target, so as to gather all the cuts that it can."""
        return not list(self._failing(self._meet, order=self._by_need))

    def separate(self, shares: Array) -> None:
        """Adds the cuts that a pattern fails in which each cell is hidden by a share, from 0 to 1."""
        with self.probe.partly_hidden(shares) as cut_against:
            for demand in self.failed:
                self._clock.check()
                self.cuts.add(cut_against(demand))

    def mend(self, prices: Array) -> bool:
        """Hides what each demand in turn can most cheaply be met with. False if one can't be."""
        meet_or_hide = partial(self._meet_or_hide, prices=prices / self.cuts.unit)
        while self._pending:
            for target in self._failing(meet_or_hide, order=self._by_need):
                if not self._is_optional(target):
                    return False
                self._switch(np.array([target]), hidden=False)
        return True

    def _meet_or_hide(self, demand: Demand, prices: Array) -> Witness | None:
        found = self._answer(demand)
        if not isinstance(found, Witness):
            found = self.probe.cheapest(demand, prices) or found
        # Where the cheapest move is too hard to find, the cuts still say which cells would help.
        while isinstance(found, Cut) and not (demand.given or demand.unless):
            self._clock.check()
            helps = (found.weights > 0) & ~self.hidden[found.columns]
            if not helps.any():
                return None
            columns = found.columns[helps]
            self._switch(columns[[np.argmin(prices[columns] / found.weights[helps])]], hidden=True)
            found = self._answer(demand)
        if found is None and self._is_hopeful:
            found, self.has_hoped = Witness(np.flatnonzero(self.hidden), np.zeros(0, dtype=np.int64), np.zeros(0)), True
        if not isinstance(found, Witness) and not (found := self.probe.cheapest(demand, prices, at_any_price=True)):
            return None
        self._keep(demand, found)
        self._switch(found.uses[~self.hidden[found.uses]], hidden=True)
        return found

    def print_needless(self, columns: Array) -> Array:
        """Prints each of these cells again, dearest first, if the pattern stays safe. Returns those left in doubt."""
        doubtful = []
        for column in columns[np.argsort(-self.choices.costs[columns], kind="stable")].tolist():
            printed = self.cuts.with_useless(column, self.hidden) if self.hidden[column] else []
            if printed and self.cuts.allow(printed, self.hidden):
                before = self.probe.moves.given_up
                self._try_without(printed)
                if self.hidden[column] and self.probe.moves.given_up > before:
                    doubtful.append(column)
        return np.array(doubtful, dtype=np.int64)

    def _try_without(self, printed: list[int]) -> None:
        """Prints these cells, and any that they leave pinned; or none, also if the time runs out."""
        self._switch(np.array(printed), hidden=False)
        try:
            # Short witnesses belong to cells nearby, which are the likeliest to fail.
            while (target := next(self._failing(self._meet, order=self._by_length), None)) is not None:
                if not self._is_optional(target):
                    return
                printed.append(target)
                self._switch(np.array([target]), hidden=False)
            printed = []
        finally:
            self._switch(np.array(printed, dtype=np.int64), hidden=True)

    def _by_length(self, target: int) -> tuple[float, int]:
        return len(self._uses.get(target, ())), target

    def _by_need(self, target: int) -> tuple[float, int]:
        return -self._size[target], target

    def _is_optional(self, target: int) -> bool:
        """Whether it asks nothing once it is printed."""
        return target < self.choices.width and not self._is_sensitive[target]

    def _failing(self, meet: _Meet, order: Callable[[int], tuple[float, int]]) -> Iterator[int]:
        """Works through the pending targets. Those that fail stay pending."""
        for target in sorted(self._pending, key=order):
            self._clock.check()
            self._pending.discard(target)
            uses = set[int]()
            for witness in self._answers(target, meet):
                if witness is None:
                    self._pending.add(target)
                    yield target
                    break
                uses.update(witness.uses.tolist())
            else:
                self._note_uses(target, uses)

    def _note_uses(self, target: int, uses: set[int]) -> None:
        before, self._uses[target] = self._uses.get(target, set()), uses
        for column in before - uses:
            self._users[column].discard(target)
        for column in uses - before:
            self._users.setdefault(column, set()).add(target)

    def _answers(self, target: int, meet: _Meet) -> Iterator[Witness | None]:
        if target >= self.choices.width:
            yield from map(meet, self._of_a_line(target - self.choices.width))
        elif self._is_sensitive[target]:
            yield from self._of_a_sensitive_cell(target, meet)
        elif self.hidden[target]:
            # A cell that can be worked out is as good as printed, so it must not be what makes a line's sum pass.
            yield meet(Demand((target,), EITHER, 1, given=(target,)))

    def _of_a_sensitive_cell(self, column: int, meet: _Meet) -> Iterator[Witness | None]:
        needs, goal = self.choices.needs, (column,)
        demands = [
            Demand(goal, RISE, needs.rise[column]),
            Demand(goal, FALL, needs.fall[column]),
            Demand(goal, EITHER, needs.width[column]),
            Demand(goal, EITHER, needs.relative_width[column], credit=self.choices.credit),
        ]
        witnesses = [meet(demand) for demand in demands if demand.amount > 0]
        yield from witnesses
        if needs.is_attacked[column]:
            yield from self._against_insiders(column, witnesses[0], meet)

    def _against_insiders(self, column: int, first: Witness | None, meet: _Meet) -> Iterator[Witness | None]:
        """A witness serves each insider who does not object to it, and who needs no more than it gives."""
        assert first is not None
        needs, parts = self.choices.needs, self.choices.parts
        if not (insiders := self.probe.objectors(first) - {needs.leader[column]}):
            return
        own = slice(parts.indptr[column], parts.indptr[column + 1])
        part = dict(zip(parts.indices[own].tolist(), parts.data[own].tolist()))
        rises = {
            each: max(needs.against_any[column], needs.beyond_own[column] + part.get(each, 0)) for each in insiders
        }
        waiting = sorted(insiders, key=lambda each: (rises[each], each))
        while waiting:
            rise = rises[insider := waiting.pop()]
            witness = meet(Demand((column,), RISE if rise else EITHER, rise or 1, insider=insider))
            yield witness
            if waiting and witness is not None:
                objectors = self.probe.objectors(witness)
                waiting = [each for each in waiting if each in objectors]

    def _of_a_line(self, line: int) -> list[Demand]:
        lines = self.choices.lines
        own = slice(lines.indptr[line], lines.indptr[line + 1])
        columns, is_always = lines.indices[own], lines.data[own] == ALWAYS
        is_hidden = is_always | self.hidden[columns]
        if (key := (line, is_hidden.tobytes())) not in self._line_demands:
            self._line_demands[key] = self._of_a_sum(columns[is_hidden], others=columns[~is_hidden])
        return self._line_demands[key]

    def _of_a_sum(self, columns: Array, *, others: Array) -> list[Demand]:
        """Hiding one of the `others` makes another sum. So does printing a cell, which if it is exact can only hurt."""
        choices = self.choices
        entries, _ = entries_of(choices.parts.indptr, columns)
        contributors, own = np.unique(choices.parts.indices[entries], return_inverse=True)
        pooled = totals(own, choices.parts.data[entries], len(contributors))
        if len(columns) < 2 or (level := level_of(pooled, choices.policy)) is None:
            return []
        amount, is_rounded = math.ceil(level.level), choices.printed[:, columns].any(axis=0)
        given = columns[choices.is_choice[columns] & (is_rounded | self._is_sensitive[columns])]
        demand = Demand(tuple(columns.tolist()), EITHER, 1, given=tuple(given.tolist()), unless=tuple(others.tolist()))
        if not amount:
            return [demand]
        return [demand._replace(way=RISE, amount=amount), demand._replace(way=FALL, amount=min(amount, pooled.sum()))]

    def _meet(self, demand: Demand) -> Witness | None:
        return found if isinstance(found := self._answer(demand), Witness) else None

    def _answer(self, demand: Demand) -> Witness | Cut | None:
        for witness in self._witnesses.get(demand, ()):
            if self.hidden[witness.uses].all():
                return witness
        found, self.work = self.probe.meet(demand), self.work + 1
        if isinstance(found, Witness):
            self._keep(demand, found)
            return found
        self.cuts.add(found)
        if demand not in self.failed:
            self.failed[demand] = None
            for cut in self.probe.cuts_by_rows(demand):
                self.cuts.add(cut)
        return found

    def _keep(self, demand: Demand, witness: Witness) -> None:
        witnesses = [witness, *(each for each in self._witnesses.get(demand, ()) if each is not witness)]
        of_the_best = [each for each in witnesses[_WITNESSES_KEPT:] if self.best[each.uses].all()]
        self._witnesses[demand] = witnesses[:_WITNESSES_KEPT] + of_the_best[:1]
