"""Checks each witness against every fact, and that it reaches the values claimed for it."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._arrays import LARGEST, LOWER, UNBOUNDED, Array
from .._model.evidence import NO_WITNESS, START, Evidence
from .._model.facts import Facts
from .._model.model import Model


class Tables:
    """A witness changes the origin in some independent parts; there it must meet every row, those it misses too."""

    def __init__(self, model: Model, facts: Facts, evidence: Evidence) -> None:
        self.model, self.facts, self.evidence = model, facts, evidence
        self.matrix, self.right = facts.matrix[~facts.implied], facts.right[~facts.implied]
        self.free = evidence.low < evidence.high
        self.miss = self.right - self.matrix @ evidence.origin

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The part of each column, and by part the number of rows that the origin misses."""
        links = (self.matrix @ sparse.diags_array(self.free, dtype=np.int64)).astype(bool)
        links.eliminate_zeros()
        count, part = connected_components(sparse.block_array([[None, links.T], [links, None]]), directed=False)
        return part[: len(self.free)], np.bincount(part[len(self.free) :][self.miss != 0], minlength=count)

    def origin_faults(self) -> list[str]:
        """Unless nothing is claimed to be attained, the origin and the first tables must make one whole table."""
        evidence, facts, brackets = self.evidence, self.facts, self.evidence.brackets
        if (np.isnan(brackets.attained) != (brackets.witness == NO_WITNESS)).any() or (
            brackets.witness < NO_WITNESS
        ).any():
            return ["a value is said to be attained, but has no witness"]
        if (brackets.witness == NO_WITNESS).all():
            return []
        origin = evidence.origin
        rough = np.abs(self.matrix.astype(float) @ origin.astype(float))
        sound = ((origin >= facts.low) & (origin <= facts.high) & (np.abs(origin) <= LARGEST)).all() and (
            rough < UNBOUNDED
        ).all()
        from_origin = brackets.witness == START
        sound &= (brackets.attained == origin)[from_origin].all()
        if self.miss.any():
            part, missed = self._parts
            mended = part[evidence.witnesses.take(evidence.firsts).columns]
            sound &= not np.delete(missed, mended).any() and not missed[part[from_origin.any(axis=0)]].any()
        if not self.model.layout.tree:  # in a cycle, only the data is known to have a base table
            sound &= self.model.truth is not None and np.array_equal(origin, self.model.truth) and from_origin.all()
        return ["the table that the witnesses start from does not agree with the release"] * (not sound)

    def faults(self, chosen: Array) -> list[str]:
        tables, facts, origin = self.evidence.witnesses.take(chosen), self.facts, self.evidence.origin
        owner = np.repeat(np.arange(len(chosen)), np.diff(tables.starts))
        columns, ray, bottom = tables.columns, tables.ray[owner], tables.denominator[owner]
        floor = origin[columns] + tables.whole
        inside = (floor >= facts.low[columns]) & (floor + (tables.numerator != 0) <= facts.high[columns])
        inside = np.where(ray, (tables.whole > 0) & (facts.high[columns] >= UNBOUNDED) & (bottom == 1), inside)
        inside &= (
            self.free[columns]
            & (tables.numerator >= 0)
            & (tables.numerator < bottom)
            & (np.abs(tables.whole) <= 2 * LARGEST)
        )
        inside &= (bottom == 1) | (not self.model.release.whole)
        entry = owner * len(origin) + columns
        order = np.argsort(entry)
        bad = [owner[~inside], owner[order[1:][np.diff(entry[order]) == 0]]]
        # Row by row, whole parts and numerators are summed apart, and floats show if either overflowed.
        sums = []
        for entries in (tables.whole, tables.numerator):
            changes = tables.matrix(entries, len(origin))
            rough = (changes.astype(float) @ self.matrix.T).tocoo()
            bad.append(rough.row[np.abs(rough.data) >= UNBOUNDED])
            sums.append((changes @ self.matrix.T).tocoo())
        sums[1].data, left = np.divmod(sums[1].data, tables.denominator[sums[1].row])
        total = (sums[0] + sums[1]).tocoo()
        total.eliminate_zeros()
        bad += [sums[1].row[left != 0], total.row[total.data != self.miss[total.col]]]
        due = np.zeros(len(chosen), dtype=np.int64)
        if self.miss.any():
            part, missed = self._parts
            touched, within = np.unique(np.array([owner, part[columns]])[:, ~ray], axis=1)
            np.add.at(due, touched, missed[within])
        bad.append(np.flatnonzero(np.bincount(total.row, minlength=len(chosen)) != due))
        wrong = len(np.unique(np.concatenate(bad)))
        faults = [f"{wrong:,} witnesses do not agree with the release"] * bool(wrong)
        return faults + self._unreached(
            chosen, entry[order], floor[order], tables.numerator[order], bottom[order], ray[order]
        )

    def _unreached(self, chosen: Array, entry: Array, floor: Array, top: Array, bottom: Array, ray: Array) -> list[str]:
        brackets = self.evidence.brackets
        sides, columns = np.nonzero(np.isin(brackets.witness, chosen))
        if not len(sides):
            return []
        wanted = np.searchsorted(chosen, brackets.witness[sides, columns]) * len(self.free) + columns
        at = np.minimum(np.searchsorted(entry, wanted), len(entry) - 1)
        values = ((floor[at].astype(object) * bottom[at] + top[at]) / bottom[at].astype(object)).astype(float)
        values[ray[at]] = np.inf
        wrong = np.count_nonzero(
            (entry[at] != wanted) | (values != brackets.attained[sides, columns]) | (ray[at] & (sides == LOWER))
        )
        return [f"{wrong:,} values are not attained by their witnesses"] * bool(wrong)
