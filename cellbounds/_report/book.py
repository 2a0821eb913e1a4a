"""A book of tables as a grid of its questions by its banners, and each of its tables as it is printed."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._model.outcome import Outcome
from .._model.verdicts import Verdict
from .._numerics.arrays import Array, locate, lookup
from .._release.lattice import Axes, Role
from .._release.records import Conditional, Release, Shown, Table
from .findings import findings_of
from .order import walked
from .wording import short_name

_FEWEST_TABLES = 6  # that need a grid
_MOST_ENTRIES, _MOST_IN_ALL = 5000, 200_000  # that are drawn of one table, and of the book


class Square(NamedTuple):
    """One table. Its counts are of its own cells."""

    number: int
    title: str
    verdict: str  # the worst, or "exempt" if none is sensitive
    cells: int  # with that verdict


@dataclass(frozen=True)
class PrintedTable:
    square: Square
    stubs: list[str]
    columns: list[str]
    rows: list[tuple[list[str], list[tuple[str, str]]]]  # labels; and each entry's text and verdict. Empty if too large


@dataclass(frozen=True)
class BookPages:
    banners: list[str]
    questions: list[tuple[str, list[list[Square]]]]  # each with its tables, by banner
    tables: list[PrintedTable]
    elsewhere: int  # findings that are no cell of any table


def book_pages(outcome: Outcome) -> BookPages | None:
    release = outcome.model.release
    printed: list[Table | Conditional] = [*release.published_tables, *release.conditionals]
    printed = [each for each in printed if each.axes]
    if len(printed) < _FEWEST_TABLES or not (outcome.model.is_a_book or all(len(each.axes) <= 2 for each in printed)):
        return None
    uses = Counter(axis for each in printed for axis in each.axes)
    sheets = [_Sheet(outcome, each, number, uses) for number, each in enumerate(printed)]
    banners = sorted({sheet.across for sheet in sheets}, key=lambda axes: (not axes, axes))
    questions = {sheet.down: [list[Square]() for _ in banners] for sheet in sheets}
    tables, room = [], _MOST_IN_ALL
    for sheet in sheets:
        questions[sheet.down][banners.index(sheet.across)].append(sheet.square)
    for sheet in sorted(sheets, key=lambda each: Verdict[each.square.verdict.upper()]):
        fits = sheet.size <= min(_MOST_ENTRIES, room)
        tables.append(sheet.drawn() if fits else PrintedTable(sheet.square, [], [], []))
        room -= sheet.size * fits

    def name(axes: Axes) -> str:
        return " x ".join(release.variables[axis].name for axis in axes) or "alone"

    findings = outcome.model.cells.keys[findings_of(outcome).cells]
    return BookPages(
        banners=list(map(name, banners)),
        questions=[(name(down), own) for down, own in questions.items()],
        tables=tables,
        elsewhere=int((locate(np.sort(np.concatenate([sheet.keys for sheet in sheets])), findings) < 0).sum()),
    )


class _Sheet:
    """The variable that most tables have goes across."""

    def __init__(self, outcome: Outcome, printed: Table | Conditional, number: int, uses: Counter[int]) -> None:
        self._release, self._printed, lattice = outcome.model.release, printed, outcome.model.lattice
        asked = [axis for axis in printed.axes if lattice.variables[axis].role == Role.QUESTION]
        self.across = tuple(sorted(asked, key=lambda axis: (-uses[axis], axis))[: len(asked) > 1])
        self.down = tuple(axis for axis in sorted(printed.axes) if axis not in self.across)
        self.keys = printed.keys if isinstance(printed, Table) else lattice.cross(printed.axes)
        self.size = len(self.keys)
        self._verdicts = lookup(*outcome.sorted_verdicts, self.keys, default=Verdict.EXEMPT)
        worst = Verdict(self._verdicts.min())
        self.square = Square(number, short_name(printed.source), worst.word, int((self._verdicts == worst).sum()))

    def _lines(self, axes: Axes) -> Array:
        """The keys of its rows or its columns, in the order of printing."""
        lattice = self._release.lattice
        keys = np.unique(lattice.project(self.keys, axes))
        places = [np.argsort(walked(lattice.variables[axis]))[lattice.nodes(keys, axis)] for axis in axes]
        return keys[np.lexsort(places[::-1])] if axes else keys

    def drawn(self) -> PrintedTable:
        release, printed, lattice = self._release, self._printed, self._release.lattice
        texts = _numbers(release, printed) if isinstance(printed, Table) else _shares(release, printed)
        words = ["" if each == Verdict.EXEMPT else Verdict(each).word for each in self._verdicts.tolist()]
        entries, order = [*zip(texts, words), ("", "")], np.argsort(self.keys, kind="stable")
        rows, columns = self._lines(self.down), self._lines(self.across)
        grid = np.append(order, -1)[locate(self.keys[order], (rows[:, None] - lattice.grand_total + columns).ravel())]
        stubs = zip(*(lattice.labels(rows, axis) for axis in self.down))
        return PrintedTable(
            self.square,
            stubs=[release.variables[axis].name for axis in self.down],
            columns=list(lattice.labels(columns, self.across[0])) if self.across else [""],
            rows=[
                (list(stub), [entries[cell] for cell in line]) for stub, line in zip(stubs, grid.reshape(len(rows), -1))
            ],
        )


def _numbers(release: Release, table: Table) -> list[str]:
    show = release.scaled_for(table.keys).show

    def text(shown: int, number: int, low: int, high: int) -> str:
        if shown in (Shown.HIDDEN, Shown.ABSENT):
            return "x" if shown == Shown.HIDDEN else ""
        return f"{show(low)} to {show(high)}" if table.from_shares and low < high else show(number)

    return list(map(text, table.shown.tolist(), table.numbers.tolist(), table.low.tolist(), table.high.tolist()))


def _shares(release: Release, shares: Conditional) -> list[str]:
    """By cell of its cross."""
    texts = np.full((release.lattice.size(shares.given), shares.low.shape[1]), "", dtype=object)
    middles = 50 * (shares.low + shares.high) / shares.denominator[:, None]
    is_withheld = (shares.low <= 0) & (shares.high >= shares.denominator[:, None])
    texts[shares.occupied] = np.where(is_withheld, "x", np.char.mod("%.6g%%", middles))
    return list(texts.ravel().tolist())
