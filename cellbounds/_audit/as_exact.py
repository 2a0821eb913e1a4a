"""--compare-exact: the release as an auditor sees it who takes rounded numbers for exact ones (Kirkendall et al.)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._arithmetic import residual
from .._arrays import Array, as_float
from .._model.facts import Facts
from .._model.model import Model
from .._release import rates
from .._release.records import Release, Shown


def candidates(model: Model, witness: Array, seconds: float) -> Iterator[tuple[Release, bool]]:
    """The release as printed; then, should that not add up, with numbers that are adjusted so that they do."""
    yield _unrounded(model), False
    nearest = _best_fit(model, seconds)
    yield _unrounded(model, witness if nearest is None else nearest), True


def _unrounded(model: Model, table: Array | None = None) -> Release:
    """Rounded cells are fixed at their printed numbers, or at their values in `table`; shares at the data's."""
    release, tables = model.release, []
    for each in release.tables:
        rounded = each.shown == Shown.ROUNDED
        numbers = each.numbers if table is None or not rounded.any() else table[model.columns(each.keys)]
        tables.append(
            replace(each, low=np.where(rounded, numbers, each.low), high=np.where(rounded, numbers, each.high))
        )
    conditionals = release.conditionals
    if release.data is not None:
        conditionals = tuple(rates.as_exact_fractions(release, each) for each in conditionals)
    return replace(release, tables=tuple(tables), conditionals=conditionals, data=None)


def _best_fit(model: Model, seconds: float) -> Array | None:
    """The table that adds up and lies nearest to the printed numbers, if it comes out in whole units."""
    from .._methods.lp import Program, Status

    facts = model.form
    if not isinstance(facts, Facts):
        return None
    centre, rounded = facts.low.copy(), np.zeros(len(facts.low), dtype=bool)
    for table in model.release.tables:
        columns = facts.columns(table.keys[table.shown == Shown.ROUNDED])
        centre[columns], rounded[columns] = table.numbers[table.shown == Shown.ROUNDED], True
    centre, matrix = np.clip(centre, facts.low, facts.high), facts.matrix[~facts.implied]
    right = residual(facts.matrix, centre, facts.right)[~facts.implied].astype(float)
    room = np.concatenate([as_float(facts.high) - centre, centre - facts.low])
    program = Program(sparse.hstack([matrix, -matrix], format="csr"), right, right, np.zeros(len(room)), room)
    answer = program.maximise(dict.fromkeys(np.flatnonzero(np.tile(rounded, 2)).tolist(), -1.0), seconds)
    if answer.status is not Status.OPTIMAL:
        return None
    table = centre + np.rint(np.subtract(*answer.x.reshape(2, -1))).astype(np.int64)
    return None if residual(facts.matrix, table, facts.right).any() else table
