"""Published tables as heat maps of the narrowest interval within each of their cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model.outcome import Outcome
from .._model.verdicts import Verdict
from .._numerics.arrays import LOWER, UPPER, Array, distinct, lookup
from .._release.lattice import Axes, Role
from .._release.records import Shown, Table
from .wording import short_name

_MOST_TABLES, _MOST_ROWS, _MOST_COLUMNS = 4, 40, 24
_SHADES = 5  # as in page.css


@dataclass(frozen=True)
class Spot:
    text: str = ""
    shade: int | None = None  # 0 is the narrowest
    unsafe: bool = False


@dataclass(frozen=True)
class HeatMap:
    title: str
    direct: bool  # it shows audited cells themselves, not published cells that hold them
    stubs: list[str]  # the names of the variables down the side
    columns: list[str]
    rows: list[tuple[list[str], list[Spot]]]
    partial: bool


def heat_maps(outcome: Outcome) -> tuple[list[HeatMap], int]:
    """Maps of the conditionals and the largest tables, and how many tables have none."""
    release = outcome.model.release
    tables = [table for table in release.published_tables if table.axes and (not table.from_shares or table.low.any())]
    tables.sort(key=lambda table: (not _hides_cells(table), -len(table.keys)))
    sources: list[tuple[str, Axes, Table | None]] = [(each.source, each.axes, None) for each in release.conditionals]
    sources += [(table.source, table.axes, table) for table in tables]
    heats = [(title, _Heat(outcome, axes, table)) for title, axes, table in sources[:_MOST_TABLES]]
    return [heat.drawn(short_name(title)) for title, heat in heats if len(heat.worst_first)], max(
        len(sources) - _MOST_TABLES, 0
    )


def _hides_cells(table: Table | None) -> bool:
    return table is not None and bool((table.shown == Shown.HIDDEN).any())


class _Heat:
    """One table's cells, each with the narrowest interval inside it. Its arrays are indexed by those cells."""

    def __init__(self, outcome: Outcome, axes: Axes, table: Table | None) -> None:
        self.release, self.axes, self.table, self.direct = outcome.model.release, axes, table, _hides_cells(table)
        self.release = self.release if table is None else self.release.scaled_for(table.keys)
        lattice, listed = self.release.lattice, outcome.model.cells
        self.keys = lattice.cross(sorted(axes)) if table is None else table.keys
        self._order = np.argsort(self.keys, kind="stable")
        if self.direct:
            audited = np.flatnonzero(listed.shown == Shown.HIDDEN)
            holders = self._cells(listed.keys[audited])
        else:
            unpublished = (listed.shown == Shown.ABSENT) & (outcome.outer[UPPER] > 0)
            audited = np.flatnonzero(unpublished | (outcome.verdict == Verdict.UNSAFE))
            holders = self._cells(lattice.project(listed.keys[audited], axes))
        audited, holders = audited[holders >= 0], holders[holders >= 0]
        self.width, self.unsafe = np.full(len(self.keys), np.nan), np.zeros(len(self.keys), dtype=bool)
        np.fmin.at(self.width, holders, outcome.outer[UPPER, audited] - outcome.outer[LOWER, audited])
        self.unsafe[holders[outcome.verdict[audited] == Verdict.UNSAFE]] = True
        warm = distinct(holders)
        self.worst_first = self.keys[warm[np.lexsort((self.width[warm], ~self.unsafe[warm]))]]
        self._log_of_widest = np.log1p(self.width[np.isfinite(self.width)].max(initial=1))

    def _cells(self, keys: Array) -> Array:
        return lookup(self.keys[self._order], self._order, keys, default=-1)

    def drawn(self, title: str) -> HeatMap:
        lattice = self.release.lattice
        axes = sorted(self.axes, key=lambda axis: lattice.variables[axis].role == Role.QUESTION)
        down, across = (axes[:-1], axes[-1:]) if len(axes) > 1 else (axes, [])
        rows, has_all_rows = self._chosen(down, _MOST_ROWS)
        columns, has_all_columns = self._chosen(across, _MOST_COLUMNS)
        grid = self._cells((rows[:, None] + columns - lattice.grand_total).ravel()).reshape(len(rows), len(columns))
        stubs = zip(*(lattice.labels(rows, axis) for axis in down))
        return HeatMap(
            title=title,
            direct=self.direct,
            stubs=[self.release.variables[axis].name for axis in down],
            columns=list(lattice.labels(columns, across[0])) if across else [""],
            rows=[(list(stub), [self._spot(cell) for cell in line]) for stub, line in zip(stubs, grid)],
            partial=not (has_all_rows and has_all_columns),
        )

    def _chosen(self, axes: Sequence[int], most: int) -> tuple[Array, bool]:
        """The keys of all rows or columns if they are few, else of those with the narrowest intervals."""
        lattice = self.release.lattice
        if lattice.size(axes) <= most and len(every := distinct(lattice.project(self.keys, axes))) <= most:
            return every, True
        worst_first = lattice.project(self.worst_first, axes)
        first_seen = np.sort(np.unique(worst_first, return_index=True)[1])
        return np.sort(worst_first[first_seen[:most]]), False

    def _spot(self, cell: int) -> Spot:
        if cell < 0:
            return Spot()
        if not np.isnan(width := self.width[cell]):
            shade = int(min(np.ceil(np.log1p(width) / self._log_of_widest * (_SHADES - 1)), _SHADES - 1))
            return Spot(f"\u2194 {self.release.show(width, digits=6)}", shade, unsafe=bool(self.unsafe[cell]))
        if self.direct and self.table is not None and self.table.shown[cell] != Shown.ABSENT:
            return Spot(self.release.show(self.table.numbers[cell]))
        return Spot()
