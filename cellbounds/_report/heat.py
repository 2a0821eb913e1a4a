"""Published tables as heat maps of the narrowest interval within each of their cells."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import LOWER, UPPER, Array, distinct, locate
from .._model.verdicts import Verdict
from .._release.lattice import Axes
from .._release.records import Shown, Table

if TYPE_CHECKING:
    from .._audit.outcome import Outcome

_TABLES, _ROWS, _COLUMNS, SHADES = 4, 40, 24, 5


@dataclass(frozen=True)
class Spot:
    text: str = ""
    shade: int | None = None  # 0 is the narrowest
    unsafe: bool = False


@dataclass(frozen=True)
class HeatMap:
    title: str
    direct: bool  # it shows audited cells themselves, not published cells that hold them
    stubs: list[str]
    columns: list[str]
    rows: list[tuple[list[str], list[Spot]]]
    partial: bool


def heat_maps(outcome: "Outcome") -> tuple[list[HeatMap], int]:
    """Maps of the largest tables, and how many tables have none."""
    release = outcome.model.release
    tables = [table for table in release.tables if table.published and table.axes]
    tables.sort(key=lambda table: (not (table.shown == Shown.HIDDEN).any(), -len(table.keys)))
    sources: list[tuple[str, Axes, Table | None]] = [(each.source, each.axes, None) for each in release.conditionals]
    sources += [(table.source, table.axes, table) for table in tables]
    maps = [_heat_map(outcome, *source) for source in sources[:_TABLES]]
    return [each for each in maps if each.rows], max(len(sources) - _TABLES, 0)


def _heat_map(outcome: "Outcome", title: str, axes: Axes, table: Table | None) -> HeatMap:
    release, listing = outcome.model.release, outcome.model.listing
    lattice, direct = release.lattice, table is not None and bool((table.shown == Shown.HIDDEN).any())
    keys = lattice.cross(sorted(axes)) if table is None else table.keys
    order = np.argsort(keys, kind="stable")
    unpublished = (listing.shown == Shown.ABSENT) & (outcome.outer[UPPER] > 0)
    cells = np.flatnonzero(
        listing.shown == Shown.HIDDEN if direct else unpublished | (outcome.verdict == Verdict.UNSAFE)
    )
    found = locate(keys[order], listing.keys[cells] if direct else lattice.project(listing.keys[cells], axes))
    cells, found = cells[found >= 0], order[found[found >= 0]]
    width, unsafe = np.full(len(keys), np.nan), np.zeros(len(keys), dtype=bool)
    np.fmin.at(width, found, outcome.outer[UPPER, cells] - outcome.outer[LOWER, cells])
    unsafe[found[outcome.verdict[cells] == Verdict.UNSAFE]] = True
    across = axes[-1] if len(axes) > 1 else None
    down = [axis for axis in axes if axis != across]
    worst = distinct(found)
    worst = keys[worst[np.lexsort((width[worst], ~unsafe[worst]))]]
    rows, all_rows = _chosen(lattice.project(worst, down), keys, outcome, down, _ROWS)
    columns, all_columns = _chosen(
        lattice.project(worst, axes[len(down) :]), keys, outcome, axes[len(down) :], _COLUMNS
    )
    scale = np.log1p(width[np.isfinite(width)].max(initial=1))

    def spot(cell: int) -> Spot:
        if cell >= 0 and not np.isnan(width[cell]):
            shade = int(min(np.ceil(np.log1p(width[cell]) / scale * (SHADES - 1)), SHADES - 1))
            return Spot(f"\u2194 {release.show(width[cell], digits=6)}", shade, bool(unsafe[cell]))
        printed = cell >= 0 and direct and table is not None and table.shown[cell] != Shown.ABSENT
        return Spot(release.show(table.numbers[cell])) if printed and table is not None else Spot()

    grid = np.append(order, -1)[locate(keys[order], (rows[:, None] + columns - lattice.grand_total).ravel())]
    stubs = zip(*(lattice.labels(rows, axis) for axis in down))
    body = [
        (list(stub), [spot(cell) for cell in line]) for stub, line in zip(stubs, grid.reshape(len(rows), len(columns)))
    ]
    headings = [""] if across is None else list(lattice.labels(columns, across))
    names = [release.variables[axis].name for axis in down]
    return HeatMap(title, direct, names, headings, body if len(found) else [], not (all_rows and all_columns))


def _chosen(
    worst_first: Array, keys: Array, outcome: "Outcome", axes: "Axes | list[int]", most: int
) -> tuple[Array, bool]:
    """All of a table's rows or columns if they are few, else those with the narrowest intervals."""
    lattice = outcome.model.release.lattice
    if lattice.size(axes) <= most and len(every := distinct(lattice.project(keys, axes))) <= most:
        return every, True
    return np.sort(worst_first[np.sort(np.unique(worst_first, return_index=True)[1])[:most]]), False
