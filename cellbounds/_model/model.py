"""Everything that follows from a release and the settings before any solving. `verify` builds the same."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Array, locate
from .._errors import InputError
from .._release.records import Release
from .facts import Facts, build_facts, separator_values, true_columns
from .layout import Layout, lay_out
from .listing import Listing, list_cells, lists_base_cells
from .rows import Rows, as_rows, row_keys
from .settings import Method, Settings


@dataclass(frozen=True)
class Reach:
    """How the listed cells stand to the columns: each is one, or is a base cell inside one cell of every block."""

    columns: Array  # by listed cell, or -1
    lifted: Array  # the listed cells that are no column
    blocks: Array  # blocks by lifted cells: the column that holds the cell
    separators: Array  # by lifted cell: the sum of the separators' cells that hold it
    spread: bool  # nothing is published about some variable, so its levels can trade counts freely


@dataclass(frozen=True)
class Model:
    release: Release
    settings: Settings
    listing: Listing
    layout: Layout
    form: Facts | Rows

    @cached_property
    def keys(self) -> Array:
        """The cell of each column that is one."""
        return self.form.keys if isinstance(self.form, Facts) else np.concatenate(row_keys(self.release)).ravel()

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.keys, kind="stable")

    def columns(self, keys: Array) -> Array:
        if isinstance(self.form, Facts):
            return self.form.columns(keys)
        return np.append(self._order, -1)[locate(self.keys[self._order], keys)]

    @cached_property
    def truth(self) -> Array | None:
        if isinstance(self.form, Facts):
            return true_columns(self.release, self.layout, self.form)
        return None if self.release.data is None else self.release.true_values(self.keys)

    @cached_property
    def unpublished_axes(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.release.lattice.axes).difference(*self.layout.blocks)))

    @cached_property
    def reach(self) -> Reach:
        lattice, columns = self.release.lattice, self.columns(self.listing.keys)
        lifted = np.flatnonzero(columns < 0)
        keys, separators = self.listing.keys[lifted], np.zeros(len(lifted), dtype=np.int64)
        blocks = np.array([self.columns(lattice.project(keys, block)) for block in self.layout.blocks])
        for link in self.layout.links if len(lifted) else ():
            separators += separator_values(self.release, link.axes)[lattice.position(keys, link.axes)]
        return Reach(columns, lifted, blocks, separators, lattice.size(self.unpublished_axes) > 1)


def build_model(release: Release, settings: Settings) -> Model:
    listing, base_cells, method = (
        list_cells(release, settings.cells),
        lists_base_cells(release, settings.cells),
        settings.method,
    )
    layout = lay_out(release, base_cells, split=method == Method.AUTO)
    if settings.values and len(layout.blocks) > 1 and base_cells and not _decomposable(release, layout):
        layout = lay_out(release, base_cells, split=False)  # gaps in a block's values do not carry over by a formula
    rows = as_rows(release)
    if method == Method.LP_STAR and rows is None:
        cause = "--method lp-star is for one conditional with its sample size, and this release says more or less."
        raise InputError(release.source, cause, "Use --method lp, or the default.")
    priors = any(table.axes or table.low[0] < table.high[0] for table in release.tables)
    if rows is not None and (method in (Method.AUTO, Method.LP_STAR) or (method == Method.LP and not priors)):
        return Model(release, settings, listing, layout, rows)
    return Model(release, settings, listing, layout, build_facts(release, layout))


def _decomposable(release: Release, layout: Layout) -> bool:
    fixed = {table.axes for table in release.tables if (table.low == table.high).all()}
    return set(layout.blocks) <= fixed
