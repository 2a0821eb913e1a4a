"""Names a cell's published number, with its file and line."""

from .._arrays import UNBOUNDED
from .._errors import at
from .._release.records import Release, Shown, Table


def entry(release: Release, table: Table, cell: int) -> str:
    low, high, shown = int(table.low[cell]), int(table.high[cell]), table.shown[cell]
    if shown == Shown.ROUNDED and low < high:
        number = f"{release.show(table.numbers[cell])}, rounded ({release.show(low)} to {release.show(high)})"
    elif low == high:
        number = release.show(low) + (" (it has no row)" if shown == Shown.ABSENT and table.published else "")
    else:
        number = (
            f"at least {release.show(low)}"
            if high >= UNBOUNDED
            else f"from {release.show(low)} to {release.show(high)}"
        )
    return (
        f"{release.lattice.describe(table.keys[cell], table.axes)} is {number}  [{at(table.source, table.line(cell))}]"
    )


def citations(release: Release, key: int) -> list[str]:
    """All that the release says of this cell directly."""
    found = [(table, cell) for table in release.tables for cell in (table.keys == key).nonzero()[0]]
    return [entry(release, table, cell) for table, cell in found if table.low[cell] > 0 or table.high[cell] < UNBOUNDED]


def listed(lines: list[str], most: int, count: int | None = None) -> list[str]:
    """The first few of `count` lines, and how many are left out."""
    more = (len(lines) if count is None else count) - most
    return lines[:most] + [f"... and {more:,} more"] * (more > 0)
