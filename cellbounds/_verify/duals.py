"""Checks each bound against the combination of facts that is its certificate, in Python's exact integers."""

import math
from fractions import Fraction

import numpy as np

from .._arrays import LARGEST, UNBOUNDED, Array
from .._model.evidence import Evidence
from .._model.facts import Facts


def _equation(facts: Facts, rows: Array, weights: Array) -> tuple[dict[int, int], int]:
    """The weighted sum of these rows: its terms by column, and its right-hand side."""
    terms: dict[int, int] = {}
    matrix, right = facts.matrix, 0
    for row, weight in zip(rows.tolist(), weights.tolist()):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        right += weight * int(facts.right[row])
        for column, coefficient in zip(matrix.indices[span].tolist(), matrix.data[span].tolist()):
            terms[column] = terms.get(column, 0) + weight * coefficient
    return {column: term for column, term in terms.items() if term}, right


def _least(terms: dict[int, int], evidence: Evidence) -> tuple[dict[int, int], set[int]]:
    """Each term's least value in the box, and the columns whose terms have none."""
    ends = {column: int((evidence.low if term > 0 else evidence.high)[column]) for column, term in terms.items()}
    endless = {column for column, end in ends.items() if end >= UNBOUNDED}
    return {column: 0 if column in endless else terms[column] * end for column, end in ends.items()}, endless


def _stated(cap: Fraction, whole: bool) -> int | float:
    """The narrowest bound that may be stated for this cap: rounded inward for counts, else its nearest float."""
    if whole:
        return math.floor(cap)
    return float(cap) if abs(cap) <= LARGEST else math.ceil(cap)


def dual_faults(facts: Facts, evidence: Evidence, chosen: Array, whole: bool) -> list[str]:
    """A fault if a bound that cites one of the `chosen` dual solutions does not follow from it."""
    brackets, duals, wrong = evidence.brackets, evidence.duals, 0
    claims: dict[int, list[tuple[int, int]]] = {}
    for side, column in zip(*np.nonzero(np.isin(brackets.proof, chosen))):
        claims.setdefault(int(brackets.proof[side, column]), []).append((int(side), int(column)))
    for dual, bounds in claims.items():
        span = slice(duals.starts[dual], duals.starts[dual + 1])
        terms, right = _equation(facts, duals.rows[span], duals.weights[span])
        sums = {}
        for way in (1, -1):
            least, endless = _least({column: way * term for column, term in terms.items()}, evidence)
            sums[way] = least, endless, way * right - sum(least.values())
        for side, column in bounds:
            sign = 2 * side - 1
            # Turn the equation so that it caps sign * x[column].
            least, endless, spare = sums[sign if terms.get(column, 0) > 0 else -sign]
            if column not in terms or endless - {column}:
                wrong += 1
                continue
            cap = Fraction(spare + least[column], abs(terms[column]))
            wrong += not sign * float(brackets.outer[side, column]) >= _stated(cap, whole)
    return [f"{wrong:,} bounds do not follow from their dual solutions"] if wrong else []
