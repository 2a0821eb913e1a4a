"""Reads every file that a release names, and numbers their labels over one set of variables."""

from functools import partial

from .._arrays import Array
from .._errors import InputError, suggest
from .._release import limits
from .._release.lattice import Axes, Lattice
from . import rates
from .data import read_data
from .files.text import Files, clean, fold
from .hierarchy import read_hierarchy
from .legend import Reading, interpret
from .levels import Levels
from .printed import Entries, read_entries
from .spec import ConditionalSpec, Spec, TableSpec, VariableSpec
from .tau_argus import read_code_values
from .totals import finder

_STRAYS_NAMED = 5


def section(kind: str, index: int) -> str:
    return f"[[{kind}]] number {index + 1}"


class Sources:
    """The files of a release, still in the user's units. `readings` and `shares` are by the number of their section."""

    def __init__(self, spec: Spec, files: Files, source: str, known_totals: dict[str, list[str]] | None) -> None:
        self.spec, self.files, self.source, self.known_totals = spec, files, source, known_totals
        self.whole = spec.measure == "count"
        self._own_names = {fold(other): name for name, each in spec.variables.items() for other in each.headings}
        self._headings = {name: each.headings for name, each in spec.variables.items() if each.headings}

        published: list[TableSpec | ConditionalSpec] = [*spec.table, *spec.conditional]
        mentioned = [self._own_name(name) for each in published for name in each.variables]
        self.tally = None if spec.data is None else read_data(files, spec.data, self.whole, mentioned)
        if self.tally:
            self.names = [self._own_name(name) for name in self.tally.names]
        else:
            self.names = list({fold(name): clean(name) for name in mentioned}.values())
        limits.check_variables(len(self.names), source)
        if not self.names:
            raise InputError(source, "the release has no variable.", "Name some in `variables`.")
        for kind in ("table", "conditional"):
            for index, each in enumerate(getattr(spec, kind)):
                self.axes(each.variables, section(kind, index))

        options = dict(zip(self.axes(list(spec.variables), "[variables]"), spec.variables.values()))
        self.levels = [self._levels(name, options.get(axis, VariableSpec())) for axis, name in enumerate(self.names)]
        self.readings = {
            index: self._read_table(each) for index, each in enumerate(spec.table) if each.file is not None
        }
        self.shares = {
            index: rates.read_shares(files, each, self._entries(each))
            for index, each in enumerate(spec.conditional)
            if each.file is not None
        }
        if known_totals is None:
            self._find_totals()
        else:
            for levels in self.levels:
                levels.other_totals += known_totals.get(levels.name, [])
        self._add_labels()
        self.lattice = Lattice(tuple(levels.variable(source) for levels in self.levels))
        self._note_strays()

    def _own_name(self, name: str) -> str:
        return self._own_names.get(fold(name), name)

    def axes(self, names: list[str], section: str = "") -> Axes:
        """The variables with these names, which `section` of the release file gives."""
        place, axes = f"{self.source}, in {section}", []
        for name in map(self._own_name, names):
            found = [axis for axis, known in enumerate(self.names) if known == name]
            found = found or [axis for axis, known in enumerate(self.names) if fold(known) == fold(name)]
            if not found:
                raise InputError(place, f"there is no variable {name!r}.", suggest(name, self.names))
            if found[0] in axes:
                raise InputError(place, f"the variable {name!r} is named twice.", "Name it once.")
            axes.append(found[0])
        return tuple(axes)

    def nodes(self, axes: Axes, labels: list[list[str]], source: str) -> list[Array]:
        """By axis, the node of each label."""
        return [self.levels[axis].numbers(each, source) for axis, each in zip(axes, labels)]

    def keys(self, variables: list[str], entries: Entries) -> Array:
        """The cell of each entry of a printed file."""
        axes = self.axes(variables)
        return self.lattice.keys(axes, self.nodes(axes, entries.labels, entries.source), len(entries.texts))

    def _levels(self, name: str, spec: VariableSpec) -> Levels:
        if spec.hierarchy is None or spec.hierarchy is False:
            return Levels(name, spec, [])
        edges = read_hierarchy(self.files, spec.hierarchy, spec.encoding, spec.total_label)
        # An .hrc file leaves its top unnamed.
        is_hrc = isinstance(spec.hierarchy, str) and spec.hierarchy.lower().endswith(".hrc")
        named = not is_hrc and any(fold(parent) == fold(spec.total_label) for parent, _ in edges)
        return Levels(name, spec, edges, hierarchy_names_total=named)

    def _entries(self, spec: TableSpec | ConditionalSpec, flag: str | None = None) -> Entries:
        headings = {name: self._headings.get(self._own_name(name), []) for name in spec.variables}
        return read_entries(self.files, spec, spec.variables, flag=flag, other_headings=headings)

    def _read_table(self, spec: TableSpec) -> Reading:
        if spec.format == "tau-argus":
            return read_code_values(self.files, spec, self.whole)
        return interpret(self.files, spec, self._entries(spec, spec.flag), self.whole)

    def _variables(self, names: list[str]) -> list[Levels]:
        return [self.levels[axis] for axis in self.axes(names)]

    def _find_totals(self) -> None:
        """Checks each variable's declared total, and looks in the printed files for undeclared ones."""
        tables = []
        for index, reading in self.readings.items():
            spec, entries = self.spec.table[index], reading.entries
            numbers = partial(finder.printed_numbers, reading, spec, self.whole)
            tables.append(
                finder.LabelledNumbers(entries.source, self._variables(spec.variables), entries.labels, numbers)
            )
        shares = []
        for index, each in self.shares.items():
            keys, entries = self.spec.conditional[index], each.entries
            shares.append(
                finder.LabelledShares(entries.source, self._variables(keys.variables), entries.labels, each, keys)
            )
        data = []
        if tally := self.tally:
            data = [
                finder.LabelledNumbers(tally.source, self.levels, tally.labels, partial(finder.data_numbers, tally))
            ]

        for variable in self.levels:
            files = [file for file in (*data, *tables, *shares) if variable in file.variables]
            finder.check_declared(variable, files, self.source)
            if self.spec.data is not None and self.spec.data.value is not None:
                finder.check_data(variable, data[0])
            if printed := files[len(data) :]:
                totals = finder.TotalFinder(variable, self.files, in_data=data[0].levels(variable) if data else [])
                for file in printed:
                    if isinstance(file, finder.LabelledShares):
                        totals.look_in_shares(file)
                    elif isinstance(file, finder.LabelledNumbers):
                        totals.look_in_table(file)
                totals.settle(label for file in files for label in file.levels(variable))

    def _add_labels(self) -> None:
        if self.tally:
            for levels, labels in zip(self.levels, self.tally.labels):
                levels.add(labels, self.tally.source)
        printed: list[tuple[TableSpec | ConditionalSpec, Entries]] = [
            *((self.spec.table[index], reading.entries) for index, reading in self.readings.items()),
            *((self.spec.conditional[index], shares.entries) for index, shares in self.shares.items()),
        ]
        for spec, entries in printed:
            for name, levels, labels in zip(spec.variables, self._variables(spec.variables), entries.labels):
                levels.add(labels, entries.source, headings=fold(name) == fold(spec.across or ""))

    def _note_strays(self) -> None:
        for levels in self.levels:
            if strays := levels.strays():
                named = ", ".join(map(repr, strays[:_STRAYS_NAMED])) + (", ..." if len(strays) > _STRAYS_NAMED else "")
                self.files.note(levels.name, f"the hierarchy lacks {named}, which is put directly under the total.")
