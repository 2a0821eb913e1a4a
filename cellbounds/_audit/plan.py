"""From a model to what is left to search: presolve, split, and choose a method for each part."""

from dataclasses import dataclass

import numpy as np

from .._arrays import UNBOUNDED, Array
from .._methods import conditional, first_pass, relaxations, shuttle
from .._methods.batches import Problem
from .._methods.structure import Kind, classify
from .._model.evidence import FORMULA, Brackets, Groupings, Way
from .._model.facts import Facts
from .._model.model import Model
from .._model.needs import Listing, Sensitive
from .._model.presolve import split
from .._model.rows import Rows
from .._model.settings import Method

_SUPER_CELLS = {Method.AUTO: 2**21, Method.SHUTTLE: 2**26}


@dataclass(frozen=True)
class Agenda:
    """The search's starting point, over the problem's columns."""

    problem: Problem
    brackets: Brackets
    origin: Array
    started: bool  # the origin is a table
    wanted: Array  # columns that a listed cell depends on
    optional: Array  # by column: wanted only until its cell is shown to be exempt
    needs: Listing  # by wanted column: what would make its cell safe
    attempts: int  # at each bound, before it is left open


@dataclass(frozen=True)
class Plan:
    agenda: Agenda
    low: Array  # the presolved box, over all of the model's columns
    high: Array
    way: Array  # by side: what gave it
    groupings: tuple[Groupings, ...] = ()
    relaxed: Array | None = None  # the bounds of a closed form that leaves nothing to search


def make_plan(model: Model) -> Plan:
    return _for_facts(model, model.form) if isinstance(model.form, Facts) else _for_rows(model, model.form)


def _for_facts(model: Model, facts: Facts) -> Plan:
    method, whole = model.settings.method, model.release.whole and model.settings.method != Method.LP
    low, high = first_pass.propagated(model.release, facts, facts.low, facts.high, whole)
    way = np.where(facts.low == facts.high, Way.PUBLISHED, Way.PROPAGATION).astype(np.int8) * np.ones(
        (2, 1), dtype=np.int8
    )
    parts = split(facts, low, high)
    structure, groupings = classify(parts), []
    if method == Method.SHUTTLE or (method == Method.AUTO and (structure.kinds == Kind.GENERAL).any()):
        release, before = model.release, np.array([low, high])
        scopes = [set(table.axes) for table in release.tables]
        for block in model.layout.blocks:
            if kinds := shuttle.choose(release.lattice, block, scopes, _SUPER_CELLS[method], method == Method.SHUTTLE):
                groupings.append(Groupings(block, kinds))
                low, high = shuttle.shuttle(release.lattice, facts, groupings[-1], low, high)
        if (before != [low, high]).any():
            low, high = first_pass.propagated(release, facts, low, high, whole)
            way[before != [low, high]] = Way.SHUTTLE
            parts = split(facts, low, high)
            structure = classify(parts)
    problem = Problem(
        parts.columns, parts.column_starts, whole, method == Method.SOLVER, parts=parts, structure=structure
    )
    system, truth = parts.system, model.truth
    # With no table yet, the middle of the box is the printed number of a rounded cell, and leaves room both ways.
    middle = np.where(system.high < UNBOUNDED, (system.low + system.high) // 2, system.low)
    origin = middle if truth is None else truth[parts.columns]
    brackets = Brackets.of_box(system.low, system.high, None if truth is None else origin)
    brackets.way = way[:, parts.columns]
    attempts = 0 if method == Method.SHUTTLE else 24 if whole else 3
    return Plan(
        _agenda(model, problem, brackets, origin, truth is not None, attempts), low, high, way, tuple(groupings)
    )


def _for_rows(model: Model, rows: Rows) -> Plan:
    empty = np.zeros(len(model.keys) - rows.least.size, dtype=np.int64)
    low, high = (np.concatenate([bound.ravel(), empty]) for bound in (rows.least, rows.most))
    formula = {Method.LP: (relaxations.linear, Way.LP), Method.LP_STAR: (relaxations.tightened, Way.LP_STAR)}
    bounds, way = formula.get(model.settings.method, (None, Way.CONDITIONAL))
    order, starts = conditional.group(rows)
    if bounds is not None:
        order, starts = order[:0], starts[:1]
    columns = (order[:, None] * rows.width + np.arange(rows.width)).ravel()
    grouped = rows.take(order)
    brackets = Brackets.of_box(low[columns], high[columns], None)
    brackets.proof[:] = FORMULA
    agenda = _agenda(
        model, Problem(columns, starts * rows.width, rows=grouped), brackets, np.zeros_like(columns), False, 3
    )
    relaxed = None if bounds is None else np.hstack([bounds(rows).reshape(2, -1), [empty, empty]])
    return Plan(agenda, low, high, np.full((2, len(low)), way, dtype=np.int8), relaxed=relaxed)


def _agenda(model: Model, problem: Problem, brackets: Brackets, origin: Array, started: bool, attempts: int) -> Agenda:
    """A base cell passes its needs on to the blocks' cells that hold it; they only order the search."""
    listing, reach = model.listing, model.reach
    cell = np.full(len(model.form.low) if isinstance(model.form, Facts) else len(model.keys), -1)
    for chosen in (np.ones(len(listing.keys), dtype=bool), listing.sensitive):
        lifted, direct = chosen[reach.lifted], np.flatnonzero(chosen & (reach.columns >= 0))
        cell[reach.blocks[:, lifted]] = reach.lifted[lifted]
        cell[reach.columns[direct]] = direct
    optional = np.zeros(len(cell), dtype=bool)
    optional[reach.columns[(listing.sensitivity == Sensitive.IF_EXPOSED) & ~listing.asked & (reach.columns >= 0)]] = (
        True
    )
    optional[reach.blocks] = False
    cell = cell[problem.columns]
    return Agenda(
        problem=problem,
        brackets=brackets,
        origin=origin,
        started=started,
        wanted=cell >= 0,
        optional=optional[problem.columns],
        needs=listing.take(cell[cell >= 0]),
        attempts=attempts,
    )
