"""What may be hidden, what that would allow, and what the sensitive cells need."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from ..._arrays import LOWER, UPPER, Array, components, offsets, owners
from ..._release.contributions import NOBODY
from ..._release.records import Policy

IF_CHOSEN, ALWAYS = 1, 2  # when a cell counts among the hidden ones of a line


@dataclass(frozen=True, repr=False)  # Dask logs the arguments of a task that fails
class Needs:
    """How far each column must be able to move from the truth, in whole units. Zero asks nothing."""

    rise: Array
    fall: Array
    width: Array  # of both together
    relative_width: Array  # the same, where a rise counts only by `Choices.credit`
    # Against insiders, as in `Level`:
    is_attacked: Array
    leader: Array
    against_any: Array
    beyond_own: Array

    def take(self, columns: Array) -> "Needs":
        return Needs(*(getattr(self, field.name)[columns] for field in fields(self)))

    @property
    def columns(self) -> Array:
        """Those that need anything."""
        return np.flatnonzero(self.rise + self.fall + self.width + self.relative_width)


@dataclass(frozen=True, repr=False)
class Choices:
    """A release in differences from the truth: matrix @ change == 0, and each column stays within one of two boxes."""

    matrix: sparse.csr_array
    whole: bool
    policy: Policy
    values: Array  # by column
    printed: Array  # by side and column: the box if the cell is printed
    hidden: Array  # ... and if it is hidden. The two are the same where there is no choice
    is_choice: Array
    costs: Array
    needs: Needs
    parts: sparse.csr_array  # columns by contributors: what each insider has in the cells where that matters
    lines: sparse.csr_array  # lines by columns: IF_CHOSEN or ALWAYS. Their hidden cells may be sensitive together
    is_hopeful: bool = False  # a demand that is too hard to decide is taken to be met, and left to an audit

    @property
    def width(self) -> int:
        return len(self.values)

    @property
    def credit(self) -> float:
        """What a rise adds to a width that is a share of the upper end, which rises too."""
        return 1 - float(self.policy.min_width_percent or 0) / 100

    def blocks(self) -> Iterator[tuple[Array, "Choices"]]:
        """The independent blocks that have both a need and a choice, each with its columns."""
        is_free, height = self.hidden[LOWER] < self.hidden[UPPER], self.matrix.shape[0]
        ties = sparse.vstack([self.matrix.multiply(is_free[None]), self.lines], format="csr")
        ties.eliminate_zeros()
        count, block = components((ties.indices, self.width + owners(ties.indptr)), size=sum(ties.shape))
        of_column, of_row, of_line = np.split(block, [self.width, self.width + height])
        columns, rows, lines = (_grouped(each, count) for each in (of_column, of_row, of_line))
        for number in np.intersect1d(of_column[self.needs.columns], of_column[self.is_choice]).tolist():
            yield columns[number], self._take(columns[number], rows=rows[number], lines=lines[number])

    def _take(self, columns: Array, *, rows: Array, lines: Array) -> "Choices":
        parts, needs = self.parts[columns], self.needs.take(columns)
        contributors, own = np.unique(parts.indices, return_inverse=True)
        leader = np.where(needs.leader == NOBODY, NOBODY, np.searchsorted(contributors, needs.leader))
        return replace(
            self,
            matrix=self.matrix[rows][:, columns],
            values=self.values[columns],
            printed=self.printed[:, columns],
            hidden=self.hidden[:, columns],
            is_choice=self.is_choice[columns],
            costs=self.costs[columns],
            needs=replace(needs, leader=leader),
            parts=sparse.csr_array((parts.data, own, parts.indptr), shape=(len(columns), len(contributors))),
            lines=self.lines[lines][:, columns],
        )


def _grouped(groups: Array, count: int) -> list[Array]:
    """By group: its members, in order."""
    return np.split(np.argsort(groups, kind="stable"), offsets(np.bincount(groups, minlength=count))[1:-1])
