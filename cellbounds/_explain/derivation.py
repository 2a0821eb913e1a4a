"""The published numbers from which a cell's bounds follow, in plain words.

A short sum is best, then a short chain of steps. Failing both, the publications that suffice are named.
"""

from functools import cached_property

import numpy as np

from .._errors import at
from .._methods.conditionals.row_sums import Row
from .._model.conditional_rows import ConditionalRows
from .._model.constraints import Constraints
from .._model.layout import separator_values
from .._model.outcome import Outcome
from .._numerics.arrays import LOWER, UPPER
from .._release.differences import can_occur
from .._report.wording import abridged
from . import equations
from .citations import citations
from .equations import Equation
from .records import cover_lines, place_in_records
from .sentences import SIDES, chain_lines, known_outright, share_text, sum_lines
from .steps import MOST_LINES, Chains
from .sufficient import all_sources, sources_of, sufficient_sources
from .wide import stored_bound

_SIMPLE_WEIGHTS = 12  # multiples of a twelfth, such as halves and thirds, are shown; a reader can't use the others
_LP_ERROR, _LP_RELATIVE_ERROR = 1e-3, 1e-9
_MOST_COLUMNS_FOR_STEPS = 20_000  # of a lone conditional, whose constraints must first be written out
_SOURCES_NAMED, _ROWS_NAMED, _RUNS_NAMED = 12, 10, 12


def derivation(outcome: Outcome, cell: int, *, may_solve: bool) -> list[str]:
    """Lines on why this listed cell can go no lower and no higher. Only if it `may_solve` can that take long."""
    reach = outcome.model.reach
    if (place := place_in_records(outcome, cell)) >= 0:
        return [line for side in (LOWER, UPPER) for line in _in_a_book(outcome, cell, place, side, may_solve)]
    if reach.columns[cell] >= 0:
        return _ExplainedColumn(outcome, int(reach.columns[cell]), may_solve).lines(sides=(LOWER, UPPER))
    if cell in reach.beyond:
        return ["", "It lies in a cross of the tables that is too large to judge."]
    return _of_base_cell(outcome, cell, may_solve)


def of_a_column(outcome: Outcome, column: int, side: int, *, may_solve: bool) -> list[str]:
    """The same for one side of any column."""
    return _ExplainedColumn(outcome, column, may_solve).lines(sides=(side,))


def _indented(lines: list[str], most: int = MOST_LINES + 1) -> list[str]:
    return [f"  {line}" for line in abridged(lines, most)]


def _in_a_book(outcome: Outcome, cell: int, place: int, side: int, may_solve: bool) -> list[str]:
    """By its cover or its holder, unless the tables' own sums give the bound."""
    model, records, bound = outcome.model, outcome.evidence.records, outcome.outer[side, cell]
    assert records is not None
    column, proof = int(model.reach.columns[cell]), int(records.brackets.proof[side, place])
    if column >= 0 and outcome.evidence.brackets.outer[side, column] == bound:
        is_said_twice = side == LOWER and model.constraints.low[column] == model.constraints.high[column]
        return [] if is_said_twice else _ExplainedColumn(outcome, column, may_solve).lines(sides=(side,))
    if proof >= 0:
        result = model.release.show(bound, digits=8)
        title = (
            f"Why {SIDES[side]} {result}: add and subtract these, and round inward."
            if model.integer
            else f"Why {SIDES[side]} {result}: add and subtract these."
        )
        return ["", title, *cover_lines(outcome, proof, side, result=result)]
    if side == LOWER:
        return []
    if np.isinf(bound):
        return ["", "No bound from above was found."]
    holder = int(model.columns(records.holders[[place]])[0])
    inside = f"It lies inside {model.lattice.describe(model.keys[holder])}, and so is no larger than that cell."
    return ["", inside, *_ExplainedColumn(outcome, holder, may_solve).lines(sides=(UPPER,))]


def _of_base_cell(outcome: Outcome, cell: int, may_solve: bool) -> list[str]:
    """Frechet's bounds, from the blocks' cells that hold it."""
    model, release, reach = outcome.model, outcome.model.release, outcome.model.reach
    describe, outer, lower = release.lattice.describe, outcome.evidence.brackets.outer, outcome.outer[LOWER, cell]
    holders = reach.blocks[:, np.searchsorted(reach.lifted, cell)]
    smallest = int(holders[outer[UPPER, holders].argmin()])
    lines = ["", f"It lies inside {describe(model.keys[smallest])}, and so is no larger than that cell."]
    lines += _ExplainedColumn(outcome, smallest, may_solve).lines(sides=(UPPER,))
    if not lower:
        return lines
    terms = [(1.0, f"{describe(model.keys[each])} is at least {release.show(outer[LOWER, each])}") for each in holders]
    key = model.cells.keys[[cell]]
    for link in model.layout.links:
        shared = separator_values(release, link.axes)[release.lattice.position(key, link.axes)[0]]
        terms.append((-1.0, f"{describe(release.lattice.project(key, link.axes)[0])} is {release.show(shared)}"))
    title = f"Why at least {release.show(lower)}: add and subtract these."
    return [*lines, "", title, *_indented(sum_lines(terms, result=release.show(lower), left_out=0))]


class _ExplainedColumn:
    def __init__(self, outcome: Outcome, column: int, may_solve: bool) -> None:
        self.model, self.release, self.evidence = outcome.model, outcome.model.release, outcome.evidence
        self.column, self.key, self.may_solve = column, self.model.keys[column], may_solve
        self.bounds = self.evidence.brackets.outer[:, column]

    def lines(self, sides: tuple[int, ...]) -> list[str]:
        """That no cell is below zero goes without saying."""
        form, sides = self.model.form, tuple(side for side in sides if side == UPPER or self.bounds[LOWER])
        if isinstance(form, ConditionalRows):
            chains = [self._by_steps(side) if self.model.width <= _MOST_COLUMNS_FOR_STEPS else [] for side in sides]
            return [line for each in (chains if all(chains) else [self._of_row(form)]) for line in ("", *each)]
        if form.low[self.column] == form.high[self.column]:
            return ["", "That is published:", f"  {known_outright(self.release, form, self.column, UPPER)}"]
        return [line for side in sides for line in ("", *self._of_bound(form, side))]

    def _title(self, side: int) -> str:
        return f"Why {SIDES[side]} {self.release.show(self.bounds[side], digits=8)}:"

    @cached_property
    def _chains(self) -> Chains:
        constraints = self.model.constraints
        return Chains(self.release, constraints, int(constraints.columns(self.model.keys[[self.column]])[0]))

    def _by_steps(self, side: int) -> list[str]:
        if (last := self._chains.reaching(side, self.bounds[side])) is None or not last.is_derived:
            return []
        first, *rest = chain_lines(self.release, self.model.constraints, last)
        return [f"{self._title(side)} {first}", *rest]

    def _of_bound(self, constraints: Constraints, side: int) -> list[str]:
        bound, title = self.bounds[side], self._title(side)
        if np.isinf(bound):
            return ["Nothing published bounds it from above."]
        if bound == constraints.end(self.column, side):
            return [title, f"  {known_outright(self.release, constraints, self.column, side)}"]
        is_solvable = self.may_solve and not equations.is_too_large(constraints)
        if is_solvable:
            equation = self._solved(constraints, side)
        else:
            equation = stored_bound(constraints, self.evidence, self.column, side)
        if lines := (equation and self._by_sum(constraints, equation, side)) or self._by_steps(side):
            return lines
        sources = all_sources(self.release)
        if is_solvable:
            sources = sources_of(self.release, constraints, equation.columns) if equation else sources
            sources = sufficient_sources(self.model, sources, key=self.key, side=side, bound=bound)
        return [f"{title} no short derivation was found. These suffice for it:", *_indented(sources, _SOURCES_NAMED)]

    def _solved(self, constraints: Constraints, side: int) -> Equation | None:
        """The equation behind the linear bound, if that is the bound, or rounds to it."""
        linear, equation = equations.linear_bound(constraints, self.column, side) or (np.nan, None)
        return equation if self._comes_to_the_bound(linear, side) else None

    def _comes_to_the_bound(self, linear: float, side: int) -> bool:
        error, excess = _LP_ERROR + _LP_RELATIVE_ERROR * abs(linear), (2 * side - 1) * (linear - self.bounds[side])
        return bool(-error <= excess < (1 - error if self.release.integer else error))

    def _by_sum(self, constraints: Constraints, equation: Equation, side: int) -> list[str]:
        """The equation solved for the cell, with the other terms at the ends that favour this side, if it is short."""
        others = equation.columns != self.column
        if others.all() or (equation.columns >= len(constraints.keys)).any():
            return []
        columns, weights = equation.columns[others], (-equation.terms[others] / equation.terms[~others]).round(9)
        sides = ((2 * side - 1) * weights > 0).astype(int)
        ends = np.where(sides, constraints.high[columns], constraints.low[columns])
        is_said, total = (ends != 0) | (sides == UPPER), float(weights @ ends)
        is_undefined = is_said & ~can_occur(self.release.lattice, constraints.keys[columns])
        is_said &= ~is_undefined
        is_simple = not ((_SIMPLE_WEIGHTS * weights).round(6) % 1).any()
        if is_said.sum() > MOST_LINES or not is_simple or not self._comes_to_the_bound(total, side):
            return []
        said = zip(weights[is_said].tolist(), columns[is_said].tolist(), sides[is_said].tolist())
        terms = [(weight, known_outright(self.release, constraints, column, own)) for weight, column, own in said]
        result = self.release.show(round(total, 6), digits=8)
        if abs(total - self.bounds[side]) > _LP_ERROR and self.release.integer:
            result += f", and so {self.release.show(self.bounds[side])} in whole numbers"
        lines = sum_lines(
            terms, result=result, left_out=int((~is_said & ~is_undefined).sum()), undefined=int(is_undefined.sum())
        )
        return [f"{self._title(side)} add and subtract these.", *_indented(lines)]

    def _of_row(self, rows: ConditionalRows) -> list[str]:
        model, outer = self.model, self.evidence.brackets.outer
        row, conditional = self.column // rows.width, model.release.conditionals[0]
        if row >= len(rows.low):
            return ["Its row has no shares, and so is known to be empty."]
        keys, denominator = model.keys[row * rows.width : (row + 1) * rows.width], int(rows.denominator[row])
        shares = [
            f"{model.release.lattice.describe(key, conditional.response)}: {share_text(low, high, denominator)}"
            for key, low, high in zip(keys, rows.low[row].tolist(), rows.high[row].tolist())
        ]
        priors = [line for key in keys for line in citations(model.release, key)]
        least, most = outer[:, (row + 1) * rows.width - 1]
        place = at(conditional.source, conditional.line(row))
        size = f"exactly {least:g}" if least == most else f"from {least:g} to {most:g}"
        return [
            f"The shares and the sample size suffice. Its row's shares are these  [{place}]",
            *_indented(shares + priors),
            "Only some row totals give whole counts with these shares, and the same goes for every other row.",
            *_indented(self._possible_sizes(rows)),
            f"All rows must add up to the sample size of {rows.size}, which leaves this row {size} people.",
        ]

    def _possible_sizes(self, rows: ConditionalRows) -> list[str]:
        """Of each row by its own shares, if the rows are few."""
        lines = []
        for row in range(len(rows.low)) if len(rows.low) <= _ROWS_NAMED else ():
            sums = Row(rows, row).admissible()
            runs = (sums.step * sums.runs[: _RUNS_NAMED + 1]).tolist()
            steps = "" if sums.step == 1 else f" in steps of {sums.step}"
            sizes = [f"{first} to {last}{steps}" if first < last else str(first) for first, last in runs]
            name = self.release.lattice.describe(self.model.keys[(row + 1) * rows.width - 1])
            lines.append(
                f"{name} holds one of: {', '.join(sizes[:_RUNS_NAMED])}{', ...' if len(runs) > _RUNS_NAMED else ''}"
            )
        return lines
