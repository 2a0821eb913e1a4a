"""A validated release. Quantities are whole numbers of 1/scale, so all arithmetic on them is exact.

These records are stored in bounds.zarr by field name: a change to one needs a new store format and a migration.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array
from .lattice import Axes, Lattice, Variable


class Shown(IntEnum):
    """How a cell is published. Where tables differ, the greatest holds: a cell hidden anywhere is audited."""

    ABSENT = 0
    ROUNDED = 1
    EXACT = 2
    HIDDEN = 3


@dataclass(frozen=True)
class Table:
    """Cells whose values an outsider knows to lie in [low, high]: a published table, a prior or the sample size."""

    source: str
    axes: Axes
    keys: Array
    low: Array
    high: Array
    shown: Array
    printed: Array | None = None  # the number on the page, where that is not `low`
    lines: Array | None = None
    base: int | None = None  # what it is rounded to
    published: bool = True

    def line(self, cell: int) -> int:
        return 0 if self.lines is None else int(self.lines[cell])

    @property
    def may_hold_totals(self) -> bool:
        """A printed table or a prior on one cell may; a tabulated one has its finest cells only."""
        return self.lines is not None or len(self.keys) == 1

    @property
    def numbers(self) -> Array:
        return self.low if self.printed is None else self.printed


@dataclass(frozen=True)
class Conditional:
    """Shares within rows: low / denominator <= cell / row sum <= high / denominator."""

    source: str
    given: Axes
    response: Axes
    occupied: Array  # the rows that hold someone, as positions in the cross of `given`; the others are empty
    low: Array  # occupied rows by responses
    high: Array
    denominator: Array
    strict: bool
    digits: int | None
    lines: Array | None = None

    def line(self, row: int) -> int:
        return 0 if self.lines is None else int(self.lines[row])

    @property
    def axes(self) -> Axes:
        return self.given + self.response


@dataclass(frozen=True)
class Data:
    """The base cells that are not zero."""

    keys: Array
    values: Array


@dataclass(frozen=True)
class Marks:
    """What a protection tool's file says of its hidden cells."""

    keys: Array
    values: Array
    sensitive: Array
    levels: Array  # lower, upper and sliding protection, by cell


@dataclass(frozen=True)
class Relations:
    """A JJ file's equations over its cells."""

    matrix: sparse.csr_array
    right: Array
    lines: Array


@dataclass(frozen=True)
class Policy:
    threshold: int = 3
    min_width: float | None = None
    lower_percent: float | None = None
    upper_percent: float | None = None


@dataclass(frozen=True)
class Release:
    name: str
    source: str
    whole: bool  # counts, not amounts
    scale: int
    variables: tuple[Variable, ...]
    tables: tuple[Table, ...]
    conditionals: tuple[Conditional, ...] = ()
    policy: Policy = field(default_factory=Policy)
    data: Data | None = None
    marks: Marks | None = None
    relations: Relations | None = None
    file: str = ""  # the release file or JJ file, if there is one
    inputs: dict[str, str] = field(default_factory=dict)  # each file's path, and the SHA-256 of its content
    notes: tuple[str, ...] = ()  # what the readers inferred or passed over

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.variables)

    def true_values(self, keys: Array, axes: Axes | None = None) -> Array:
        assert self.data is not None
        return np.asarray(self.lattice.covering(keys, self.data.keys, axes) @ self.data.values)

    def show(self, units: float, digits: int = 15) -> str:
        """A quantity as the user wrote it."""
        return f"{units / self.scale:.{15 if float(units).is_integer() else digits}g}"
