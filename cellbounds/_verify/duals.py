"""Checks each bound against the combination of facts that is its certificate, in exact integers."""

import math
from fractions import Fraction

import numpy as np

from .._arithmetic import ROOM, magnitude, roomy, widened
from .._arrays import LARGEST, UNBOUNDED, Array, locate, spans, totals
from .._matrix import MarginMatrix, written_part
from .._model.evidence import Evidence
from .._model.facts import Facts


def _products(one: Array, other: Array) -> Array:
    """Entry by entry, in a type in which they add up exactly."""
    if magnitude(one) * magnitude(other) * len(one) >= ROOM:
        one, other = widened(one, other)
    return np.asarray(one * other)


def equation_of(facts: Facts, rows: Array, weights: Array) -> tuple[Array, Array, int]:
    """The weighted sum of these rows: its sorted columns, their terms, and its right-hand side."""
    written = written_part(facts.matrix)
    lengths = written.indptr[rows + 1] - written.indptr[rows]
    entries = spans(written.indptr[rows], lengths)
    columns, column = np.unique(written.indices[entries], return_inverse=True)
    terms = totals(column, _products(np.repeat(weights, lengths), written.data[entries]), len(columns))
    if isinstance(facts.matrix, MarginMatrix):
        every_term = facts.matrix.spread(totals(rows, roomy(weights), len(facts.right)))
        every_term = every_term.astype(np.result_type(every_term, terms), copy=False)
        every_term[columns] += terms
        columns, terms = np.arange(len(every_term)), every_term
    return columns[terms != 0], terms[terms != 0], int(_products(weights, facts.right[rows]).sum())


def _least(columns: Array, terms: Array, evidence: Evidence) -> tuple[Array, Array]:
    """Each term's least value in the box, and whether it has none."""
    ends = np.where(terms > 0, evidence.low[columns], evidence.high[columns])
    endless = ends >= UNBOUNDED
    return _products(terms, np.where(endless, 0, ends)), endless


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
        columns, terms, right = equation_of(facts, duals.rows[span], duals.weights[span])
        sums = {}
        for way in (1, -1):
            least, endless = _least(columns, way * terms, evidence)
            sums[way] = least, endless, int(endless.sum()), way * right - int(least.sum())
        for (side, column), at in zip(bounds, locate(columns, np.array(bounds)[:, 1]).tolist()):
            if at < 0:
                wrong += 1
                continue
            # Turn the equation so that it caps sign * x[column].
            sign = 2 * side - 1
            least, endless, endless_count, spare = sums[sign if terms[at] > 0 else -sign]
            if endless_count > endless[at]:
                wrong += 1
                continue
            cap = Fraction(spare + int(least[at]), abs(int(terms[at])))
            wrong += not sign * float(brackets.outer[side, column]) >= _stated(cap, whole)
    return [f"{wrong:,} bounds do not follow from their dual solutions"] if wrong else []
