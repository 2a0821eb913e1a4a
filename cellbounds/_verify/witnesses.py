"""Checks each witness against every fact, and that it reaches the values claimed for it."""

from functools import cached_property

import numpy as np

from .._arithmetic import heavy_tables, magnitude, residual, row_changes
from .._arrays import LARGEST, LOWER, UNBOUNDED, Array, components, owners
from .._axis_sums import AxisSums
from .._matrix import ByColumn, sums_part, written_part
from .._model.evidence import NO_WITNESS, START, Evidence, Witnesses
from .._model.facts import Facts
from .._model.model import Model


def _links(sums: AxisSums, free: Array) -> tuple[Array, Array]:
    """A few terms, as their rows and columns, that join the same free cells as the sums do."""
    is_free, width = free[sums.columns], len(free)
    group = np.where(is_free, sums.columns, width)  # by cell: the least column that it is known to be joined to
    before = group - 1
    while not np.array_equal(group, before):
        of_sum = sums.gathered(group, np.minimum)
        before, group = group, np.where(is_free, np.minimum(group, sums.scattered(of_sum, np.minimum, width)), width)
    any_row = sums.scattered(sums.used_rows, np.maximum, -1)
    held, busy = is_free & (any_row >= 0), of_sum < width
    # A row joins its group's least cell, and a cell joins one of its rows.
    return np.append(sums.used_rows[busy], any_row[held]), np.append(of_sum[busy], sums.columns[held])


class WitnessCheck:
    """A witness changes the origin in some independent parts; there it must meet every row, those it misses too."""

    def __init__(self, model: Model, facts: Facts, evidence: Evidence) -> None:
        self.model, self.facts, self.evidence = model, facts, evidence
        self.matrix, self.right = facts.matrix[~facts.implied], facts.right[~facts.implied]
        self.free = evidence.low < evidence.high
        self.miss = residual(self.matrix, evidence.origin, self.right)

    @cached_property
    def _by_column(self) -> ByColumn:
        return ByColumn(self.matrix)

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The part of each column, and by part the number of rows that the origin misses."""
        written, width = written_part(self.matrix).tocoo(), len(self.free)
        is_link = self.free[written.col] & (written.data != 0)
        links = [
            (written.row[is_link], written.col[is_link]),
            *(_links(each, self.free) for each in sums_part(self.matrix)),
        ]
        rows, columns = (np.concatenate(each) for each in zip(*links))
        count, part = components((width + rows, columns), size=width + len(self.miss))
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
        sound = ((origin >= facts.low) & (origin <= facts.high)).all() and magnitude(origin) <= LARGEST
        from_origin = brackets.witness == START
        sound &= (brackets.attained == origin)[from_origin].all()
        if self.miss.any():
            part, missed = self._parts
            mended = part[evidence.witnesses.take(evidence.first_tables).columns]
            sound &= not np.delete(missed, mended).any() and not missed[part[from_origin.any(axis=0)]].any()
        if not self.model.layout.tree:  # in a cycle, only the data is known to have a base table
            sound &= self.model.truth is not None and np.array_equal(origin, self.model.truth) and from_origin.all()
        return ["the table that the witnesses start from does not agree with the release"] if not sound else []

    def faults(self, chosen: Array) -> list[str]:
        """The faults of the witnesses with these numbers, which are sorted."""
        tables, facts, origin = self.evidence.witnesses.take(chosen), self.facts, self.evidence.origin
        owner, columns = owners(tables.starts), tables.columns
        ray, bottom = tables.ray[owner], tables.denominator[owner]
        floor = origin[columns] + tables.whole
        ceiling = floor + (tables.numerator != 0)
        inside = np.where(
            ray,
            (tables.whole > 0) & (facts.high[columns] >= UNBOUNDED) & (bottom == 1),
            (floor >= facts.low[columns]) & (floor <= LARGEST) & (ceiling <= facts.high[columns]),
        )
        inside &= self.free[columns] & (tables.numerator >= 0) & (tables.numerator < bottom)
        inside &= (tables.whole >= -2 * LARGEST) & (tables.whole <= 2 * LARGEST)
        if self.model.release.whole:
            inside &= bottom == 1
        entry = owner * len(origin) + columns
        order = np.argsort(entry)
        good = self._meeting_rows(tables)
        good[owner[~inside]] = False
        good[owner[order[1:][np.diff(entry[order]) == 0]]] = False  # a column that is listed twice
        wrong = np.count_nonzero(~good)
        faults = [f"{wrong:,} witnesses do not agree with the release"] if wrong else []
        return faults + self._unreached(
            chosen, entry[order], floor[order], tables.numerator[order], bottom[order], ray[order]
        )

    def _rows_due(self, tables: Witnesses) -> Array:
        """By witness: how many rows the origin misses in the parts that it changes. A ray must change none."""
        due = np.zeros(len(tables), dtype=np.int64)
        if self.miss.any():
            owner, (part, missed) = owners(tables.starts), self._parts
            touched, within = np.unique(np.array([owner, part[tables.columns]])[:, ~tables.ray[owner]], axis=1)
            np.add.at(due, touched, missed[within])
        return due

    def _meeting_rows(self, tables: Witnesses) -> Array:
        """By witness: whether it changes just the rows that are due, each by what the origin misses of it."""
        changes = [tables.matrix(entries, len(self.free)) for entries in (tables.whole, tables.numerator)]
        wholes, parts = (self._by_column.changed_rows(each).tocoo() for each in changes)
        parts.data, left = np.divmod(parts.data, tables.denominator[parts.row])
        total, due = (wholes + parts).tocoo(), self._rows_due(tables)
        total.eliminate_zeros()
        good = np.bincount(total.row, minlength=len(tables)) == due
        good[parts.row[left != 0]] = False
        good[total.row[total.data != self.miss[total.col]]] = False
        for table in np.flatnonzero(np.logical_or(*(heavy_tables(each, self._by_column) for each in changes))).tolist():
            exact = row_changes(tables.changes(table), self._by_column)
            good[table] = len(exact) == due[table] and all(exact[row] == int(self.miss[row]) for row in exact)
        return np.asarray(good)

    def _unreached(self, chosen: Array, entry: Array, floor: Array, top: Array, bottom: Array, ray: Array) -> list[str]:
        """A fault if a value is not the one in its witness.

        `entry` is sorted, and numbers the chosen witnesses' entries by witness and column. Each is worth
        floor + top / bottom, or is part of a ray.
        """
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
        return [f"{wrong:,} values are not attained by their witnesses"] if wrong else []
