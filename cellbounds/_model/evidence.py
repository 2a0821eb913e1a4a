"""What an audit knows of each column, and the witnesses and certificates behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._numerics.arrays import Array, as_float, joined, offsets, owners, spans
from .._release.contributions import Contributions
from .._release.records import Data
from .edits import Covers, Edits

SIGNS = np.array([[-1.0], [1.0]])  # turns both sides into maximisations

# Where a witness's number would stand:
START = -1  # the table that the search starts from: the data, if there is any
NO_WITNESS = -2
# Where a dual solution's number would stand:
PROPAGATED = -1
EXHAUSTED = -2  # a solver searched to the end; there is no certificate
FORMULA = -3
NO_PROOF = -1  # against an insider, or of a sum


class SettledBy(IntEnum):
    """The kind of argument that settled a cell; where several took part, the greatest. The numbers are stored."""

    PUBLISHED = 0
    PROPAGATION = 1
    SHUTTLE = 2
    ONE_DEGREE = 3
    CONDITIONAL = 4
    DECOMPOSABLE = 5
    MAX_FLOW = 6
    LP = 7
    LP_STAR = 8
    SEARCH = 9
    SOLVER = 10
    RECORDS = 11

    @property
    def word(self) -> str:
        return self.name.lower().replace("_", "-")


class Move(NamedTuple):
    """One table's difference from another."""

    columns: Array
    changes: Array


@dataclass(frozen=True)
class Witnesses:
    """Tables as sparse differences from an origin: entry = origin + whole + numerator / denominator.

    Each changes one independent component. A ray is a direction in which a table may move without end.
    """

    starts: Array  # by witness: its first entry; then the end of the last
    columns: Array  # by entry
    integer_part: Array
    numerator: Array
    denominator: Array  # by witness
    ray: Array

    def __len__(self) -> int:
        return len(self.denominator)

    @classmethod
    def of_integers(cls, starts: Array, columns: Array, integer_part: Array, ray: bool = False) -> "Witnesses":
        ones, rays = np.ones(len(starts) - 1, dtype=np.int64), np.full(len(starts) - 1, ray)
        return cls(starts, columns, integer_part, np.zeros_like(integer_part), denominator=ones, ray=rays)

    @classmethod
    def one(cls, columns: Array, integer_part: Array, numerator: Array, denominator: int) -> "Witnesses":
        starts = np.array([0, len(columns)])
        return cls(starts, columns, integer_part, numerator, np.array([denominator]), ray=np.array([False]))

    @classmethod
    def of_table(cls, table: Array, origin: Array) -> "Witnesses":
        moved = np.flatnonzero(table != origin)
        return cls.of_integers(np.array([0, len(moved)]), moved, (table - origin)[moved])

    @classmethod
    def join(cls, many: Sequence["Witnesses"]) -> "Witnesses":
        return cls(
            starts=offsets(joined([np.diff(each.starts) for each in many])),
            columns=joined([each.columns for each in many]),
            integer_part=joined([each.integer_part for each in many]),
            numerator=joined([each.numerator for each in many]),
            denominator=joined([each.denominator for each in many]),
            ray=joined([each.ray for each in many], bool),
        )

    def take(self, chosen: Array) -> "Witnesses":
        lengths = np.diff(self.starts)[chosen]
        entries = spans(self.starts[chosen], lengths)
        return Witnesses(
            starts=offsets(lengths),
            columns=self.columns[entries],
            integer_part=self.integer_part[entries],
            numerator=self.numerator[entries],
            denominator=self.denominator[chosen],
            ray=self.ray[chosen],
        )

    def matrix(self, entries: Array, width: int) -> sparse.csr_array:
        """Witnesses by columns, with `integer_part` or `numerator` as its entries."""
        return sparse.csr_array((entries, self.columns, self.starts), shape=(len(self), width))

    def values(self, origin: Array) -> Array:
        """Each entry's value as the nearest float; infinite along a ray."""
        values = (origin[self.columns] + self.integer_part).astype(float)
        split, owner = np.flatnonzero(self.numerator), owners(self.starts)
        bottom = self.denominator[owner[split]].astype(object)
        top = (origin[self.columns[split]] + self.integer_part[split]).astype(object) * bottom + self.numerator[split]
        values[split] = top / bottom
        values[self.ray[owner]] = np.inf
        return values

    @property
    def entries(self) -> Move:
        """Those that are not zero, rounded down. That is enough to tell whether one passes an integer bound."""
        is_moved = (self.integer_part | self.numerator) != 0
        return Move(self.columns[is_moved], self.integer_part[is_moved])

    def changes(self, witness: int) -> dict[int, Fraction]:
        """By column: what one witness adds to the origin."""
        span, bottom = slice(self.starts[witness], self.starts[witness + 1]), int(self.denominator[witness])
        entries = zip(self.columns[span].tolist(), self.integer_part[span].tolist(), self.numerator[span].tolist())
        return {column: integer_part + Fraction(top, bottom) for column, integer_part, top in entries}


@dataclass(frozen=True)
class Duals:
    """Whole-number combinations of the constraints' rows. Each is an equation, and bounds every column in it."""

    starts: Array  # by dual solution: its first entry; then the end of the last
    rows: Array  # by entry
    weights: Array

    def __len__(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def join(cls, many: Sequence["Duals"]) -> "Duals":
        starts = offsets(joined([np.diff(each.starts) for each in many]))
        return cls(starts, joined([each.rows for each in many]), joined([each.weights for each in many]))

    def take(self, chosen: Array) -> "Duals":
        lengths = np.diff(self.starts)[chosen]
        entries = spans(self.starts[chosen], lengths)
        return Duals(offsets(lengths), self.rows[entries], self.weights[entries])


@dataclass
class Brackets:
    """By side and column: the proved bound, the value reached (NaN for none), and what each rests on."""

    outer: Array
    attained: Array
    proof: Array  # a dual solution's number, or one of the codes above
    witness: Array
    settled_by: Array

    @classmethod
    def of_bounds(cls, low: Array, high: Array, start: Array | None) -> "Brackets":
        """What these bounds prove, and what the `start` attains if there is such a table."""
        shape = (2, len(low))
        return cls(
            outer=np.array([low.astype(float), as_float(high)]),
            attained=np.full(shape, np.nan) if start is None else np.array([start, start], dtype=float),
            proof=np.full(shape, PROPAGATED, dtype=np.int32),
            witness=np.full(shape, NO_WITNESS if start is None else START, dtype=np.int32),
            settled_by=np.full(shape, SettledBy.PROPAGATION, dtype=np.int8),
        )

    def take(self, columns: Array | slice) -> "Brackets":
        return Brackets(*(array[:, columns].copy() for array in vars(self).values()))

    def put(self, columns: Array | slice, other: "Brackets") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values()):
            mine[:, columns] = theirs

    @property
    def open(self) -> Array:
        return np.asarray(self.outer != self.attained)


class Grouping(IntEnum):
    """Which sets of a variable's leaves the shuttle keeps."""

    LEAVES = 0
    TOTAL = 1  # the leaves, and all of them together
    SUBSETS = 2


@dataclass(frozen=True)
class Groupings:
    """The super-cells of one run of the shuttle."""

    block: tuple[int, ...]
    kinds: tuple[int, ...]  # by variable of the block: its Grouping


@dataclass(frozen=True, repr=False)
class Breaches:
    """The insiders who break cells. Every array's last index is the breach."""

    cells: Array  # keys
    contributors: Array
    proofs: Array  # by side: the certificate of how far the cell can move to that insider. Only a pinned one has both
    ends: Array  # by side: the bound that it proves


@dataclass(frozen=True, repr=False)
class SumBrackets:
    """By side and sum, as `Brackets` is by side and column."""

    outer: Array
    attained: Array
    proof: Array  # NO_PROOF for a bound that follows from its members' bounds
    witness: Array  # NO_WITNESS where only the data attains it


@dataclass(frozen=True, repr=False)
class InsiderEvidence:
    """Witnesses are differences from the data, over the model's columns; certificates are over its rows.

    Beside `RecordEvidence` it has neither, and its numbers are those of the edits and the covers there.
    """

    witnesses: Witnesses
    duals: Duals
    multiples: Array  # by certificate: the weight of the cell or sum that it bounds
    cleared: Array  # the keys of the cells that no insider breaks, sorted
    starts: Array  # by cleared cell: its first entry of `serving`; then the end of the last
    serving: Array  # witnesses. For each insider, one of its cell's fits all that the insider knows
    breaches: Breaches
    sums: SumBrackets
    known: Contributions  # all those of the insiders whom some witness contradicts, with no names
    names: tuple[str, ...]  # by breach


@dataclass(frozen=True, repr=False)
class RecordEvidence:
    """What the search of the records adds, for some of the listed cells."""

    cells: Array  # keys, sorted
    brackets: Brackets  # by those. A proof is a cover, or PROPAGATED for zero and the holder's upper bound
    holders: Array  # ... the key of a column's cell that holds it, or -1
    edits: Edits
    covers: Covers
    first_records: Data | None  # that the edits start from, if there is no data


@dataclass(frozen=True, repr=False)
class GroupEvidence:
    """By group whose size is not known."""

    witness: Array  # that leaves doubt of the cell's share. Where the blocks form no tree, it is an edit
    is_exhausted: Array  # a solver found that there is none


@dataclass(frozen=True)
class Evidence:
    """All that `verify` needs beside the model, by the model's columns and rows."""

    brackets: Brackets
    witnesses: Witnesses
    duals: Duals
    origin: Array  # by column: the table that witnesses differ from
    low: Array  # the bounds that propagation and the shuttle left; certificates are read against them
    high: Array
    first_tables: Array  # witnesses that stand in for the origin in the components where it is no table
    groupings: tuple[Groupings, ...] = ()
    insiders: InsiderEvidence | None = None
    records: RecordEvidence | None = None
    groups: GroupEvidence | None = None

    def citing(self, *, rows: Array, columns: Array | None = None) -> "Evidence":
        """With other numbers for the rows in its certificates and, if given, for the columns in its witnesses."""

        def renumbered(owner: Any) -> Any:
            own = owner.witnesses
            witnesses = own if columns is None else replace(own, columns=columns[own.columns])
            return replace(owner, witnesses=witnesses, duals=replace(owner.duals, rows=rows[owner.duals.rows]))

        return replace(renumbered(self), insiders=self.insiders and renumbered(self.insiders))

    @property
    def uncertified(self) -> int:
        """How many bounds rest on a solver's exhausted search."""
        of_insiders = 0 if self.insiders is None else np.count_nonzero(self.insiders.breaches.proofs == EXHAUSTED)
        of_groups = 0 if self.groups is None else np.count_nonzero(self.groups.is_exhausted)
        return int(np.count_nonzero(self.brackets.proof == EXHAUSTED) + of_insiders + of_groups)

    def changes(self, witness: int) -> dict[int, Fraction]:
        """By column, one witness's difference from the origin, with the first tables of the other components."""
        own = self.witnesses.changes(witness) if witness >= 0 and not self.witnesses.ray[witness] else {}
        for first in self.first_tables.tolist():
            other = self.witnesses.changes(first)  # has an entry for each column of its component
            if own.keys().isdisjoint(other):
                own |= other
        return own
