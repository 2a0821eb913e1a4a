"""What a plan's shares say: as ranges of counts where their rows' sizes are known, and else as conditionals."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._numerics.arrays import UNBOUNDED, Array
from .._read.keys.spec import ConditionalSpec, PrintedSpec, TableSpec
from .._read.plan import Plan
from .._read.printed.shares import Shares
from .._read.text import Observations
from .._read.variables.lookup import section
from .._release.lattice import Axes
from .._release.records import NOT_KNOWN, Conditional, Release, Shown, Table
from .._release.universe import Universe
from . import percentages, rates, share_tables
from .tables import are_sensitive_counts
from .titles import title
from .universes import Views, narrowed, narrowed_shares, whom, widened
from .weights import as_ranges


class _Said:
    def __init__(self, plan: Plan, release: Release) -> None:
        self.plan, self.release, self._views = plan, release, Views(plan, release)
        self.tables, self.conditionals = list[Table](), list[Conditional]()

    def add(self, shares: Shares, spec: PrintedSpec, place: str, beside: Table | None = None) -> None:
        """`spec` is the section that they stand in. The table that they stand `beside` is as its page has it."""
        lattice, variables = self.release.lattice, self.plan.variables
        axes, count = variables.axes(shares.spec.variables), len(shares.spec.given)
        nodes = variables.nodes(axes, shares.entries.labels, shares.entries.source)
        if beside is None:
            sizes = share_tables.printed_sizes(shares)
        else:
            rows = lattice.keys(axes[:count], nodes[:count], len(shares.values))
            sizes = share_tables.sizes_in(beside, lattice, rows)
        universe, view = self._views.of(spec, place)
        self._add_tables(filter(None, [share_tables.share_table(lattice, axes, nodes, shares, sizes)]), universe)
        for conditional in rates.printed_conditionals(lattice, axes, nodes, shares, sizes == NOT_KNOWN):
            if view.respondents is not None:
                rates.check_against_data(view, conditional)
            self._add_conditional(conditional, universe, view, hidden=lattice.cross(())[:0])

    def add_tabulated(self, spec: ConditionalSpec, number: int, *, names_its_rows: bool) -> None:
        plan, lattice, variables = self.plan, self.release.lattice, self.plan.variables
        given, response = variables.axes(spec.given), variables.axes(spec.response)
        source, place = title(plan, "shares", response), section("conditional", number)
        if given and names_its_rows:
            source += f" by {' x '.join(variables.names[axis] for axis in given)}"
        if any(lattice.variables[axis].is_cumulative for axis in given + response):
            cause = "shares can't be tabulated by the steps of a running total."
            raise InputError(f"{plan.source}, in {place}", cause, "Use a [[table]] with `percent_of`.")
        universe, view = self._views.of(spec, place)
        conditional = rates.tabulated_conditional(view, given, response, spec, source + whom(spec))
        is_printed = np.ones(conditional.low.shape, dtype=bool)
        if spec.only is not None:
            ((level,),) = variables.nodes(response, [[spec.only]], f"{plan.source}, {place}")
            is_printed &= np.arange(conditional.low.shape[1]) == level
        keys = lattice.cross(conditional.axes).reshape(-1, conditional.low.shape[1])[conditional.occupied]
        is_hidden = np.zeros(keys.shape, dtype=bool)
        if spec.hide:
            is_sensitive = are_sensitive_counts(self.release, universe.narrowed(lattice, keys.ravel()))
            is_hidden = is_printed & is_sensitive.reshape(keys.shape)
        self._add_conditional(rates.with_only(conditional, is_printed & ~is_hidden), universe, view, keys[is_hidden])

    def add_percentages(self, table: Table, spec: TableSpec, place: str) -> None:
        """Those of a tabulated table."""
        assert spec.digits is not None
        table, (_, view) = widened(self.release.lattice, table), self._views.of(spec, place)
        given = tuple(axis for axis in self.plan.variables.axes(spec.percent_of or []) if axis in table.axes)
        if shares := percentages.tabulated_percentages(view, table, given, spec.digits):
            self.add(shares, spec, place, beside=table)

    def _add_tables(self, tables: Iterable[Table], universe: Universe) -> None:
        self.tables += [narrowed(self.release.lattice, table, universe) for table in tables]

    def _add_conditional(self, conditional: Conditional, universe: Universe, view: Release, hidden: Array) -> None:
        if view.respondents is not None:
            self._add_tables(as_ranges(view, conditional, hidden), universe)
            return
        self._add_tables([_hidden(conditional.source, conditional.axes, hidden)] if len(hidden) else [], universe)
        self.conditionals.append(narrowed_shares(self.release.lattice, conditional, universe))


def _hidden(source: str, axes: Axes, keys: Array) -> Table:
    low, shown = np.zeros(len(keys), dtype=np.int64), np.full(len(keys), Shown.HIDDEN, dtype=np.int8)
    return Table(source, tuple(sorted(axes)), keys, low, low + UNBOUNDED, shown, lines=low, from_shares=True)


def stated_shares(
    plan: Plan, release: Release, printed: dict[int, Table], observed: Observations
) -> tuple[list[Table], list[Conditional]]:
    """Of the conditionals, and of the percentages in the `printed` tables, which are by their sections."""
    said, responses = _Said(plan, release), Counter(tuple(each.spec.response) for each in plan.conditionals)
    for number, planned in enumerate(plan.conditionals):
        if shares := planned.printed:
            said.add(shares, planned.spec, section("conditional", number))
            if release.data is None and shares.sizes is None:  # else it is known whether the row is empty
                rates.doubt_blank_rows(observed, shares)
        else:
            said.add_tabulated(planned.spec, number, names_its_rows=responses[tuple(planned.spec.response)] > 1)
    for number, table in printed.items():
        if (percents := plan.tables[number].percents) is None:
            continue
        spec, page = plan.tables[number].spec, widened(release.lattice, table)
        if spec.percent_from == "printed":
            keys, given = plan.cells_of(percents.spec.variables, percents.entries), percents.spec.given
            percentages.check_from_the_page(release.lattice, page, keys, plan.variables.axes(given), percents)
        else:
            said.add(percents, spec, section("table", number), beside=page)
    return said.tables, said.conditionals


def with_percentages(plan: Plan, release: Release) -> Release:
    """With what those of the tabulated tables say, now that it is known which of their counts are hidden."""
    said = _Said(plan, release)
    for table in release.tables:
        spec = None if table.section is None else plan.tables[table.section].spec
        if spec is not None and spec.digits is not None and spec.percent_from == "true":
            said.add_percentages(table, spec, section("table", table.section or 0))
    if not (said.tables or said.conditionals):
        return release
    return replace(
        release, tables=(*release.tables, *said.tables), conditionals=(*release.conditionals, *said.conditionals)
    )
