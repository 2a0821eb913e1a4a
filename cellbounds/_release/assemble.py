"""Reads every file that a release names, and puts them together over one set of variables."""

import itertools
import math
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from .._arrays import Array, totals
from .._errors import InputError, suggest
from . import limits, rates, tables
from .data import Tally, read_data
from .hierarchy import read_hierarchy
from .lattice import Axes, Lattice
from .legend import Reading, interpret
from .levels import Levels
from .printed import Entries, read_entries
from .records import Conditional, Data, Policy, Release, Table
from .spec import Spec, TableSpec, VariableSpec
from .tables import Units
from .tau_argus import printed_unit, read_code_values
from .text import Files, clean, fold


def assemble(spec: Spec, files: Files, name: str, source: str) -> Release:
    _check_sections(spec, source)
    return _Assembly(spec, files, name, source).release()


def _check_sections(spec: Spec, source: str) -> None:
    published = [*spec.table, *spec.conditional]
    if spec.data is None and not published:
        raise InputError(source, "nothing is published.", "Add a [[table]] or a [[conditional]].")
    if spec.data is None and any(each.file is None for each in published):
        cause = "a table or conditional has no `file`, and there is no [data] to tabulate it from."
        raise InputError(source, cause, "Add one of the two.")
    if spec.measure == "amount" and spec.conditional:
        raise InputError(source, "conditionals are audited for counts only.", 'Remove measure = "amount".')
    relative = spec.policy.lower_percent is not None or spec.policy.upper_percent is not None
    if relative and spec.data is None and not any(table.format == "tau-argus" for table in spec.table):
        cause = "`lower_percent` and `upper_percent` need true values, and there is no [data]."
        raise InputError(source, cause, "Add the data, or use `min_width`.")
    if spec.measure == "count" and any(table.round and table.round % 1 for table in spec.table):
        raise InputError(source, "counts are rounded to whole numbers.", 'Correct `round`, or set measure = "amount".')


class _Assembly:
    def __init__(self, spec: Spec, files: Files, name: str, source: str) -> None:
        self.spec, self.files, self.name, self.source = spec, files, name, source
        self.whole = spec.measure == "count"
        mentioned = [name for each in spec.table for name in each.variables]
        mentioned += [name for each in spec.conditional for name in each.variables]
        self.tally = None if spec.data is None else read_data(files, spec.data, self.whole, mentioned)
        self.names = self.tally.names if self.tally else list({fold(name): clean(name) for name in mentioned}.values())
        limits.check_variables(len(self.names), source)
        if not self.names:
            raise InputError(source, "the release has no variable.", "Name some in `variables`.")
        options = dict(zip(self.axes(list(spec.variables), "[variables]"), spec.variables.values()))
        self.levels = [self._levels(name, options.get(axis, VariableSpec())) for axis, name in enumerate(self.names)]
        if self.tally:
            for levels, labels in zip(self.levels, self.tally.labels):
                levels.add(labels, self.tally.source)
        self.readings = {i: self._read_table(i, each) for i, each in enumerate(spec.table) if each.file is not None}
        self.shares = {}
        for i, each in enumerate(spec.conditional):
            axes = self.axes(each.variables, self.section("conditional", i))
            if each.file is not None:
                self.shares[i] = rates.read_shares(files, each, read_entries(files, each, each.variables))
                self._add_labels(axes, self.shares[i].entries, each.across)
        self.variables = tuple(levels.variable(source) for levels in self.levels)
        self.lattice = Lattice(self.variables)
        for levels in self.levels:
            if strays := levels.strays():
                named = ", ".join(map(repr, strays[:5])) + ", ..." * (len(strays) > 5)
                files.note(levels.name, f"the hierarchy lacks {named}, which is put directly under the total.")

    def section(self, kind: str, index: int) -> str:
        return f"[[{kind}]] number {index + 1}"

    def axes(self, names: list[str], section: str) -> Axes:
        place, axes = f"{self.source}, in {section}", []
        for name in names:
            found = [axis for axis, known in enumerate(self.names) if known == name]
            found = found or [axis for axis, known in enumerate(self.names) if fold(known) == fold(name)]
            if not found:
                raise InputError(place, f"there is no variable {name!r}.", suggest(name, self.names))
            if found[0] in axes:
                raise InputError(place, f"the variable {name!r} is named twice.", "Name it once.")
            axes.append(found[0])
        return tuple(axes)

    def _levels(self, name: str, spec: VariableSpec) -> Levels:
        if spec.hierarchy is None:
            return Levels(name, spec, [])
        return Levels(name, spec, read_hierarchy(self.files, spec.hierarchy, spec.encoding, clean(spec.total)))

    def _read_table(self, index: int, spec: TableSpec) -> Reading:
        axes = self.axes(spec.variables, self.section("table", index))
        if spec.format == "tau-argus":
            reading = read_code_values(self.files, spec, self.whole)
        else:
            reading = interpret(self.files, spec, read_entries(self.files, spec, spec.variables, spec.flag), self.whole)
        self._add_labels(axes, reading.entries, spec.across)
        return reading

    def _add_labels(self, axes: Axes, entries: Entries, across: str | None) -> None:
        for axis, labels in zip(axes, entries.labels):
            self.levels[axis].add(labels, entries.source, headings=fold(self.names[axis]) == fold(across or ""))

    def _nodes(self, axes: Axes, labels: list[list[str]], source: str) -> list[Array]:
        return [self.levels[axis].numbers(each, source) for axis, each in zip(axes, labels)]

    def release(self) -> Release:
        values = self._data_values()
        units = self._units(values)
        policy: dict[str, Any] = {
            key: value if key == "threshold" or value is None else float(value) for key, value in self.spec.policy
        }
        release = Release(self.name, self.source, self.whole, units.scale, self.variables, (), policy=Policy(**policy))
        if self.tally:
            release = replace(release, data=self._data(self.tally, values, units))
        printed = {index: self._printed(index, units) for index in self.readings}
        protected = [index for index in printed if self.spec.table[index].format == "tau-argus"]
        if protected:
            marks = tables.marks_of(self.lattice, [(self._keys(i), self.readings[i]) for i in protected], units)
            exact = [index for index in protected if self.spec.table[index].round is None]
            if not self.whole and not all(tables.adds_up(self.lattice, printed[index], marks) for index in exact):
                return self._with_printed_rounding(exact)
            release = replace(release, marks=marks)
        facts = [*printed.values(), *self._known(release, units)]
        conditionals = self._conditionals(release)
        if self.tally:
            for table in facts:
                tables.check_against_data(release, table)
            for conditional in conditionals:
                rates.check_against_data(release, conditional)
        return replace(
            release,
            tables=(*self._tabulated(release, units), *facts),
            conditionals=tuple(conditionals),
            inputs=self.files.hashes,
            notes=tuple(self.files.notes),
        )

    def _with_printed_rounding(self, indices: list[int]) -> Release:
        """Where the values that tau-Argus printed miss their totals, they are rounded to its last decimal."""
        unit, specs = printed_unit([self.readings[index] for index in indices]), list(self.spec.table)
        for index in indices:
            specs[index] = specs[index].model_copy(update={"round": unit})
            self.files.note(specs[index].file, f"the values do not add up as printed, so round = {unit} is taken.")
        return assemble(self.spec.model_copy(update={"table": specs}), self.files, self.name, self.source)

    def _data_values(self) -> list[Decimal]:
        if self.tally is None or self.whole:
            return self.tally.values if self.tally else []
        # Weights come with all the digits of a float; 14 digits of the grand total are kept.
        unit = Decimal(1).scaleb(min(sum(self.tally.values, Decimal(1)).adjusted() + 1 - 14, -2))
        return [value.quantize(unit) for value in self.tally.values]

    def _units(self, values: list[Decimal]) -> Units:
        if self.whole:
            return Units(1)
        numbers: set[Decimal | None] = {*values, self.spec.sample_size}
        numbers.update(table.round / 2 for table in self.spec.table if table.round)
        numbers.update(end for prior in self.spec.prior for end in (prior.min, prior.max))
        numbers.update(end for reading in self.readings.values() for each in reading.meanings for end in each[:2])
        scale = math.lcm(*{number.as_integer_ratio()[1] for number in numbers if number is not None})
        limits.check_number(scale, self.source)
        return Units(scale)

    def _data(self, tally: Tally, values: list[Decimal], units: Units) -> Data:
        nodes = self._nodes(self.lattice.axes, tally.labels, tally.source)
        for variable, chosen in zip(self.variables, nodes):
            if (summed := chosen[chosen >= variable.leaves]).size:
                cause = f"{variable.labels[summed[0]]!r} is a total of {variable.name!r}, and would be counted twice."
                mend = f"Remove those rows or, if it is a level, set another `total` under [variables.{variable.name}]."
                raise InputError(tally.source, cause, mend)
        units.up(sum(values, Decimal(0)), tally.source)
        keys, cell = np.unique(self.lattice.keys(self.lattice.axes, nodes), return_inverse=True)
        sums = totals(cell, np.array([int(value * units.scale) for value in values]), len(keys))
        return Data(keys[sums > 0], sums[sums > 0])

    def _keys(self, index: int) -> Array:
        axes, entries = self.axes(self.spec.table[index].variables, ""), self.readings[index].entries
        return self.lattice.keys(axes, self._nodes(axes, entries.labels, entries.source))

    def _printed(self, index: int, units: Units) -> Table:
        spec, reading = self.spec.table[index], self.readings[index]
        axes = self.axes(spec.variables, "")
        nodes = self._nodes(axes, reading.entries.labels, reading.entries.source)
        return tables.printed_table(self.lattice, axes, nodes, reading, units, spec)

    def _tabulated(self, release: Release, units: Units) -> list[Table]:
        wanted: list[tuple[Axes, int | None]] = []
        for index, spec in enumerate(self.spec.table):
            if spec.file is None:
                axes = self.axes(spec.variables, self.section("table", index))
                order = len(axes) if spec.order is None else spec.order
                if len(wanted) + math.comb(len(axes), order) > limits.TABLES:
                    cause = f"the release has more than the limit of {limits.TABLES:,} tables."
                    raise InputError(self.source, cause, "Check `order`.")
                base = None if spec.round is None else units.up(spec.round, self.source)
                wanted += [(each, base) for each in itertools.combinations(axes, order)]
        limits.check_cells(
            sum(self.lattice.size(axes) for axes, _ in wanted) // 4, self.source, "a quarter of the tables"
        )
        for axes, _ in wanted:
            limits.check_cells(self.lattice.size(axes), self.source, self._title("table", axes))
        return [tables.tabulated(release, axes, base, self._title("table", axes)) for axes, base in wanted]

    def _title(self, kind: str, axes: Axes) -> str:
        return f"the {kind} of {' x '.join(self.names[axis] for axis in axes) or 'the grand total'}"

    def _known(self, release: Release, units: Units) -> list[Table]:
        facts = []
        for index, prior in enumerate(self.spec.prior):
            section = self.section("prior", index)
            place, axes = f"{self.source}, {section}", self.axes(list(prior.cell or prior.each or []), section)
            limits.check_cells(self.lattice.size(axes), place, "the prior")
            if prior.cell is None:
                keys = self.lattice.cross(sorted(axes))
            else:
                keys = self.lattice.keys(axes, self._nodes(axes, [[label] for label in prior.cell.values()], place))
            low, high = units.up(prior.min or Decimal(0), place), units.down(prior.max, place)
            facts.append(tables.known(place, axes, keys, low, high))
        size, place = self.spec.sample_size, f"{self.source}, sample_size"
        if size is None and self.spec.conditional and release.data is not None:
            size = Decimal(int(release.data.values.sum()))
        if size is not None:
            facts.append(
                tables.known(place, (), self.lattice.cross(()), units.up(size, place), units.down(size, place))
            )
        return facts

    def _conditionals(self, release: Release) -> list[Conditional]:
        conditionals = []
        for index, spec in enumerate(self.spec.conditional):
            axes, count = self.axes(spec.variables, ""), len(spec.given)
            if index in self.shares:
                entries = self.shares[index].entries
                nodes = self._nodes(axes, entries.labels, entries.source)
                conditionals += rates.printed_conditionals(self.lattice, axes, nodes, self.shares[index], spec)
            else:
                title = self._title("shares", axes[count:])
                conditionals.append(rates.tabulated_conditional(release, axes[:count], axes[count:], spec, title))
        return conditionals
