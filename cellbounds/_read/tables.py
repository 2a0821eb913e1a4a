"""Tables, priors and the sample size as facts about cells, from a printed file or from the data."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from .._arrays import UNBOUNDED, Array, distinct, locate, lookup
from .._errors import InputError, at
from .._release import limits
from .._release.lattice import Axes, Lattice
from .._release.records import Marks, Release, Shown, Table
from .legend import Reading
from .spec import TableSpec, Ties


@dataclass(frozen=True)
class Units:
    """Turns the user's numbers into whole multiples of the release's smallest unit."""

    scale: int

    def up(self, number: Decimal, place: object) -> int:
        units = math.ceil(number * self.scale)
        limits.check_number(units, place)
        return units

    def down(self, number: Decimal | None, place: object) -> int:
        return UNBOUNDED if number is None else -self.up(-number, place)


@dataclass(frozen=True)
class Rounding:
    """To the nearest multiple of `base` units. With ties = "either", they are printed rounded up."""

    base: int
    ties: Ties

    def printed(self, values: Array) -> Array:
        steps, rest = np.divmod(values, self.base)
        tie_goes_up = steps % 2 == 1 if self.ties == "even" else True
        return (steps + ((2 * rest > self.base) | ((2 * rest == self.base) & tie_goes_up))) * self.base

    def limits(self, printed: Array) -> tuple[Array, Array]:
        """The least and the greatest values that are printed so."""
        low, high = printed - self.base // 2, printed + self.base // 2
        if self.base % 2 == 0 and self.ties != "either":
            odd = printed // self.base % 2
            low, high = (low, high - 1) if self.ties == "up" else (low + odd, high - odd)
        return np.maximum(low, 0), high


def tabulated(release: Release, axes: Axes, rounding: Rounding | None, source: str) -> Table:
    """The finest cells of a table, as an agency would print them from the data."""
    assert release.data is not None
    lattice, axes = release.lattice, tuple(sorted(axes))
    keys, values = lattice.cross(axes), np.zeros(lattice.size(axes), dtype=np.int64)
    np.add.at(values, lattice.position(release.data.keys, axes), release.data.values)
    if rounding is None:
        return Table(source, axes, keys, low=values, high=values, shown=np.full(len(keys), Shown.EXACT, dtype=np.int8))
    printed, shown = rounding.printed(values), np.full(len(keys), Shown.ROUNDED, dtype=np.int8)
    low, high = rounding.limits(printed)
    return Table(source, axes, keys, low=low, high=high, shown=shown, printed=printed, base=rounding.base)


def known(source: str, axes: Axes, keys: Array, low: int, high: int) -> Table:
    """What an outsider knows without its being printed."""
    if low > high:
        raise InputError(source, "no whole number lies in this range.", 'Correct it, or set measure = "amount".')
    return Table(
        source,
        tuple(sorted(axes)),
        keys,
        low=np.full(len(keys), low),
        high=np.full(len(keys), high),
        shown=np.full(len(keys), Shown.ABSENT, dtype=np.int8),
        published=False,
    )


def printed_table(
    lattice: Lattice, axes: Axes, nodes: list[Array], reading: Reading, units: Units, spec: TableSpec
) -> Table:
    """A printed file's entries, and its finest cells that have no row. `nodes` are by axis and entry."""
    entries, codes = reading.entries, np.array(reading.codes)
    source = entries.source
    limits.check_cells(lattice.size(axes), source, "the table")
    facts = np.array(  # by entry: low, high, shown and printed
        [
            (units.up(each.low, source), units.down(each.high, source), each.shown, units.up(each.printed, source))
            for each in reading.meanings
        ]
    )[codes]
    if (empty := np.flatnonzero(facts[:, 0] > facts[:, 1])).size:
        mend = 'Correct the legend, or set measure = "amount".'
        raise InputError(entries.place(empty[0]), "no whole number fits this entry.", mend)
    keys = lattice.keys(axes, nodes, len(codes))
    _, first, again = np.unique(keys, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero((facts != facts[first[again]]).any(axis=1))).size:
        raise entries.twice(clash[0], first[again[clash[0]]])
    finest = _finest(lattice, axes, nodes)
    missing = finest[locate(keys[first], finest) < 0]
    filler = (0, 0, Shown.ABSENT, 0) if spec.absent == "zero" else (0, UNBOUNDED, Shown.HIDDEN, 0)
    low, high, shown, printed = np.concatenate([facts[first], np.tile(filler, (len(missing), 1))]).T
    lines = np.concatenate([np.array(entries.lines)[first], np.zeros(len(missing), dtype=np.int64)])
    keys, base = np.concatenate([keys[first], missing]), units.up(spec.round, source) if spec.round else None
    return Table(
        source,
        tuple(sorted(axes)),
        keys,
        low=low,
        high=high,
        shown=shown.astype(np.int8),
        printed=printed,
        lines=lines,
        base=base,
        has_statuses=spec.format == "tau-argus",
    )


def _finest(lattice: Lattice, axes: Axes, nodes: list[Array]) -> Array:
    """The table's own finest cells: a subtotal counts as one if nothing below it is printed anywhere."""
    levels = []
    for axis, printed in zip(axes, nodes):
        variable, used = lattice.variables[axis], distinct(printed)
        members = variable.members.tocsr()[used]
        sizes, overlap = np.diff(members.indptr), (members @ members.T).tocoo()
        inside = (overlap.data == sizes[overlap.col]) & (used[overlap.col] < used[overlap.row])
        coarse = np.setdiff1d(np.flatnonzero(used >= variable.leaves), overlap.row[inside])
        leaves = np.setdiff1d(np.arange(variable.leaves), members[coarse].indices)
        levels.append(np.concatenate([leaves, used[coarse]]))
    grid = np.meshgrid(*levels, indexing="ij")
    return lattice.keys(axes, [each.ravel() for each in grid])


def marks_of(lattice: Lattice, tables: list[tuple[Array, Reading]], units: Units) -> Marks:
    """The hidden cells of a protection tool's tables; `tables` pairs each entry's key with its reading."""
    found: dict[int, tuple[float, bool]] = {}
    for keys, reading in tables:
        for key, meaning in zip(keys.tolist(), reading.meanings):
            if meaning.shown == Shown.HIDDEN:
                value = np.nan if meaning.true is None else float(meaning.true * units.scale)
                found[key] = value, meaning.sensitive or found.get(key, (0, False))[1]
    order = sorted(found)
    values = np.array([found[key][0] for key in order], dtype=float)
    sensitive = np.array([found[key][1] for key in order], dtype=bool)
    return Marks(np.array(order, dtype=lattice.dtype), values, sensitive, np.zeros((3, len(order))))


def adds_up(lattice: Lattice, table: Table, marks: Marks) -> bool:
    """Whether a protection tool's values, hidden ones included, add up as they are printed."""
    values, hidden = table.numbers.astype(float), table.shown == Shown.HIDDEN
    values[hidden] = lookup(marks.keys, marks.values, table.keys[hidden], default=np.nan)
    leaf = np.all([lattice.nodes(table.keys, axis) < lattice.variables[axis].leaves for axis in table.axes], axis=0)
    cover = lattice.covering(table.keys, table.keys[leaf], table.axes)
    return not (np.abs(cover @ values[leaf] - values)[np.diff(cover.indptr) > 0] > 0.5).any()


def check_against_data(release: Release, table: Table) -> None:
    """Refuses a table or a prior that the data does not meet."""
    true = release.true_values(table.keys, table.axes)
    if not (wrong := np.flatnonzero((true < table.low) | (true > table.high))).size:
        return
    # The true value stays out of the message, which may end up in a log.
    cell = wrong[0]
    place = f"{at(table.source, table.line(cell))} ({release.lattice.describe(table.keys[cell], table.axes)})"
    if not table.published:
        raise InputError(place, "the data does not agree with this.", "Correct it, or the data.")
    if table.shown[cell] == Shown.ABSENT:
        mend = 'Add the row or, if such cells are withheld, set absent = "hidden".'
        raise InputError(place, "this cell has no row, so it counts as zero, but the data has something in it.", mend)
    mend = "Check that both files are of the same run; if the table is rounded, set `round`."
    raise InputError(place, f"the data does not agree with this entry ({len(wrong)} disagree in all).", mend)
