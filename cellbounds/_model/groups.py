"""Groups whose size is not known. A bound on the cell alone says nothing of its share, so each has its own test."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._numerics.arrays import LOWER, UNBOUNDED, UPPER, Array, owners, totals
from .._release import groups as rule
from .evidence import NO_WITNESS, Evidence
from .model import Model
from .verdicts import Verdict


@dataclass(frozen=True, repr=False)
class OpenGroups:
    """Every array but `rest` is by group."""

    share: Fraction
    keys: Array  # of its cell
    cells: Array  # columns
    sizes: Array
    rest: Array  # the columns of its other leaves, end to end
    starts: Array
    least_rest: Array

    def __len__(self) -> int:
        return len(self.cells)

    def rest_of(self, group: int) -> Array:
        return self.rest[self.starts[group] : self.starts[group + 1]]

    def leave_doubt(self, chosen: Array | int, cells: Array, sizes: Array) -> Array:
        """Whether these values of the chosen groups' cells and sizes do."""
        return rule.leave_doubt(self.share, cells, sizes, self.least_rest[chosen])

    def fall_for_doubt(self, group: int, cell: int, size: int) -> int:
        """How far the cell must fall from this value, if the size stays."""
        return cell - int(rule.greatest_in_doubt(self.share, np.array([size]), self.least_rest[[group]])[0])

    def rise_for_doubt(self, group: int, cell: int, size: int) -> int:
        """How far the rest must rise, if the cell stays."""
        return int(rule.least_rest_in_doubt(self.share, np.array([cell]), self.least_rest[[group]])[0]) - size + cell

    def are_ruled_out(self, outer: Array) -> Array:
        """By these bounds on the columns: the cell at its least leaves no doubt, in the largest group that can be."""
        ends = np.minimum(outer, UNBOUNDED).astype(np.int64).astype(object)
        least, rest = ends[LOWER, self.cells], totals(owners(self.starts), ends[UPPER, self.rest], len(self))
        largest = np.minimum(ends[UPPER, self.sizes], least + rest)
        return np.asarray((largest < UNBOUNDED) & ~self.leave_doubt(np.arange(len(self)), least, largest), dtype=bool)


def open_groups(model: Model) -> OpenGroups | None:
    groups, lattice = model.release.groups, model.lattice
    if groups is None or not len(own := rule.of_unknown_size(groups)):
        return None
    rest, starts = rule.rest_of(lattice, groups.cells[own], groups.axes[own])
    return OpenGroups(
        share=model.release.policy.share,
        keys=groups.cells[own],
        cells=model.columns(groups.cells[own]),
        sizes=model.columns(rule.totals_of(lattice, groups)[own]),
        rest=model.columns(rest),
        starts=starts,
        least_rest=groups.least_rest[own],
    )


def verdicts_on(groups: OpenGroups, evidence: Evidence) -> Array:
    """By group."""
    verdicts = np.where(groups.are_ruled_out(evidence.brackets.outer), Verdict.UNSAFE, Verdict.UNDECIDED)
    if evidence.groups is not None:
        verdicts[evidence.groups.is_exhausted] = Verdict.UNSAFE
        verdicts[evidence.groups.witness != NO_WITNESS] = Verdict.SAFE
    return verdicts.astype(np.int8)
