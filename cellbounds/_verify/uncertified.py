"""Bounds that rest on a solver's word. They may expose a cell, but one that clears a cell is proved again here.

That is rare: without the data, a cell is exempt if only whole numbers force it to be zero. The solver is SciPy's
HiGHS, which the audit does not use.
"""

import numpy as np

from .._arrays import LOWER, UPPER, Array, as_float
from .._model.evidence import EXHAUSTED, Evidence
from .._model.facts import Facts
from .._model.model import Model
from .verdicts import answers_of

_SECONDS = 60
_INFEASIBLE = 2  # a status of scipy.optimize.milp


def uncertified_faults(model: Model, evidence: Evidence) -> list[str]:
    """Has a second solver confirm each bound without a certificate by which a cell passes."""
    brackets, facts, reach = evidence.brackets, model.form, model.reach
    uncertified = brackets.proof == EXHAUSTED
    if not uncertified.any() or not isinstance(facts, Facts):
        return []
    certified = np.where(uncertified, [evidence.low, as_float(evidence.high)], brackets.outer)
    claimed, shown = (
        answers_of(model, outer, brackets.attained, evidence.insiders) for outer in (brackets.outer, certified)
    )
    doubtful = claimed.cleared & ~shown.cleared
    columns = np.union1d(reach.columns[doubtful & (reach.columns >= 0)], reach.blocks[:, doubtful[reach.lifted]])
    zeros = columns[uncertified[UPPER, columns] & (brackets.outer[UPPER, columns] == 0)]
    large = columns[uncertified[LOWER, columns] & (brackets.outer[LOWER, columns] >= model.listing.large)]
    breaches = [(zeros, 1.0, np.inf)] if len(zeros) else []
    if model.release.policy.asks_for_width:
        breaches += [(np.array([column]), -np.inf, brackets.outer[LOWER, column] - 1) for column in large]
    if all(_no_table_has(facts, evidence, *breach) for breach in breaches):
        return []
    cells = f"{np.count_nonzero(doubtful):,} cells"
    return [f"{cells} pass only by bounds that have no certificate, and a second solver did not confirm them"]


def _no_table_has(facts: Facts, evidence: Evidence, columns: Array, least: float, most: float) -> bool:
    """Whether the sum of these columns is proved never to lie in this range."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    matrix, right = facts.matrix[~facts.implied].tocsr(), facts.right[~facts.implied]
    total = np.zeros(matrix.shape[1])
    total[columns] = 1
    answer = milp(
        np.zeros(len(total)),
        constraints=[LinearConstraint(matrix, right, right), LinearConstraint(total, least, most)],
        integrality=1,
        bounds=Bounds(evidence.low, as_float(evidence.high)),
        options={"time_limit": _SECONDS},
    )
    return bool(answer.status == _INFEASIBLE)
