"""The JJ format of tau-Argus and sdcTable: cells with their protection levels, then linear relations."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import UNBOUNDED, offsets
from .._errors import InputError, at
from .._release import limits
from .._release.lattice import Variable
from .._release.records import Marks, Relations, Release, Shown, Table
from .files.numbers import parse
from .files.text import Files

_PUBLISHED, _SENSITIVE, _SECONDARY = "sz", "u", "mxw"
_DIGITS = 15


class _Cell(NamedTuple):
    line: int
    status: str
    value: Decimal
    low: Decimal
    high: Decimal | None
    levels: list[Decimal]


class _Relation(NamedTuple):
    line: int
    right: Decimal
    cells: list[int]
    coefficients: list[Decimal]


class _Tokens:
    """The file is in free format: only the order of its words counts."""

    def __init__(self, text: str, source: str) -> None:
        self.source, self.line = source, 0
        self._words = self._split(text)
        # Commas part nothing in this format, so one can only be a decimal mark.
        self._mark = "," if "," in text and "." not in text else "."

    def _split(self, text: str) -> Iterator[str]:
        for self.line, line in enumerate(text.splitlines(), 1):
            yield from re.sub(r"[():;\ufeff]", " ", line).split()

    def fault(self, cause: str, mend: str = "Write the file again from the tool that made it.") -> InputError:
        return InputError(at(self.source, self.line), cause, mend)

    def word(self, what: str) -> str:
        if (word := next(self._words, None)) is None:
            raise self.fault(f"the file ends where {what} should be.")
        return word

    def bound(self, what: str) -> Decimal | None:
        word = self.word(what)
        if word.lower().lstrip("+") in ("inf", "infinity"):
            return None
        number = None if "," in word and self._mark == "." else parse(word, self._mark)
        if number is None:
            raise self.fault(f"{what} should stand here, but this is no number.")
        return number

    def number(self, what: str) -> Decimal:
        if (number := self.bound(what)) is None or abs(number) > limits.NUMBER:
            raise self.fault(f"{what} is over the limit of 15 digits.")
        return number

    def whole(self, what: str, below: int) -> int:
        number = self.number(what)
        if number != number.to_integral() or not 0 <= number < below:
            raise self.fault(f"{what} must be a whole number from 0 to {below - 1:,}.")
        return int(number)

    def end(self) -> None:
        if next(self._words, None) is not None:
            raise self.fault("there is more after the last relation.", "Check the number of relations.")


def _cells(tokens: _Tokens) -> list[_Cell]:
    if tokens.word("the opening 0") != "0":
        raise tokens.fault("a JJ file opens with 0.", "If this is a release file, give it the ending .toml.")
    count = tokens.whole("the number of cells", limits.CELLS + 1)
    if not count:
        raise tokens.fault("the file has no cells.")
    cells: dict[int, _Cell] = {}
    for _ in range(count):
        index = tokens.whole("a cell's index", count)
        line, value = tokens.line, tokens.number("the value")
        tokens.bound("the cost")
        status = tokens.word("the status").lower()
        if len(status) != 1 or status not in _PUBLISHED + _SENSITIVE + _SECONDARY:
            raise tokens.fault(f"the status of cell {index} is none of s, z, u, m, x and w.")
        low, high = tokens.number("the lower bound"), tokens.bound("the upper bound")
        levels = [tokens.number("a protection level") for _ in range(3)]
        if index in cells:
            raise tokens.fault(f"cell {index} is listed twice; it also stands on line {cells[index].line}.")
        if high is not None and value > high:
            mend = "sdcTable can write an upper bound that is too low for a total: raise it and write the file again."
            raise tokens.fault(f"the value of cell {index} is above its own upper bound (ub).", mend)
        if value < low:
            raise tokens.fault(f"the value of cell {index} is below its own lower bound (lb).", "Lower the bound.")
        if min(levels) < 0:
            raise tokens.fault(f"cell {index} has a negative protection level.", "Levels are distances from the value.")
        cells[index] = _Cell(line, status, value, low, high, levels)
    return [cells[index] for index in range(count)]


def _relations(tokens: _Tokens, cells: int) -> list[_Relation]:
    relations = []
    for _ in range(tokens.whole("the number of relations", limits.TERMS)):
        right = tokens.number("a relation's right-hand side")
        relation = _Relation(tokens.line, right, [], [])
        for _ in range(tokens.whole("the number of terms", limits.TERMS)):
            relation.cells.append(tokens.whole("a term's cell", cells))
            relation.coefficients.append(tokens.number("a term's coefficient"))
        relations.append(relation)
    tokens.end()
    return relations


def read_jj(path: Path, whole: bool) -> Release:
    files = Files(Path())
    return parse_jj(files.read(files.find(path)), str(path), whole, files)


def parse_jj(text: str, source: str, whole: bool, files: Files) -> Release:
    tokens = _Tokens(text, source)
    cells = _cells(tokens)
    relations = _relations(tokens, len(cells))
    if whole and (cell := next((cell for cell in cells if cell.value != cell.value.to_integral()), None)):
        raise InputError(at(source, cell.line), "the value is not a whole number.", "Leave out --integer.")
    hidden = [cell for cell in cells if cell.status not in _PUBLISHED]
    # Programs print floats with noise in the last digits; 15 digits of the largest value are kept.
    largest = max(Decimal(1), *(abs(number) for cell in cells for number in (cell.value, cell.low)))
    unit = Decimal(1).scaleb(min(largest.adjusted() + 1 - _DIGITS, 0))
    numbers = {cell.value for cell in cells}
    numbers |= {bound for cell in hidden for bound in (cell.low, cell.high) if bound is not None}
    kept = {number: (number / unit).to_integral() * unit for number in numbers}
    scale = 1 if whole else math.lcm(*(number.as_integer_ratio()[1] for number in kept.values()))
    values = np.array([round(kept[cell.value] * scale) for cell in cells])
    low, high, shown = values.copy(), values.copy(), np.full(len(cells), Shown.EXACT, dtype=np.int8)
    for index, cell in enumerate(cells):
        if cell.status not in _PUBLISHED:
            top = UNBOUNDED if cell.high is None else math.floor(kept[cell.high] * scale)
            low[index], high[index] = math.ceil(kept[cell.low] * scale), top if top <= 4 * limits.NUMBER else UNBOUNDED
            shown[index] = Shown.HIDDEN
    keys, withheld = np.arange(len(cells)), np.flatnonzero(shown == Shown.HIDDEN)
    sensitive = np.array([cell.status == _SENSITIVE for cell in hidden], dtype=bool)
    levels = np.array([[float(level * scale) for level in cell.levels] for cell in hidden]).reshape(-1, 3).T
    equations = _equations(relations, values, scale, unit, source, files)
    return Release(
        name=Path(source).stem,
        source=source,
        whole=whole,
        scale=scale,
        variables=(Variable("cell", (*map(str, keys), "Total"), (tuple(range(len(cells))),)),),
        tables=(Table(source, (0,), keys, low, high, shown, values, np.array([cell.line for cell in cells])),),
        marks=Marks(withheld, values[withheld].astype(float), sensitive, levels),
        relations=equations,
        inputs=files.hashes,
        notes=tuple(files.notes),
    )


def _equations(
    relations: list[_Relation], values: np.ndarray, scale: int, unit: Decimal, source: str, files: Files
) -> Relations:
    coefficients, rights, known = [], [], values.tolist()
    for relation in relations:
        place = at(source, relation.line)
        factor = math.lcm(*(each.as_integer_ratio()[1] for each in set(relation.coefficients)))
        whole = [int(each * factor) for each in relation.coefficients]
        if max(map(abs, whole), default=0) > 10**6:
            raise InputError(place, "a coefficient has more than 6 digits, which is over the limit.", "Shorten it.")
        right = sum(coefficient * known[cell] for coefficient, cell in zip(whole, relation.cells))
        limits.check_number(right, place)
        miss = abs(right - relation.right * factor * scale)
        if miss > 10 * unit * scale * sum(map(abs, whole)) * (scale > 1):
            mend = "A JJ file holds exact values; for a rounded table, write a release file with `round`."
            raise InputError(place, "the cells' values do not add up in this relation.", mend)
        if miss:
            files.note(source, "some relations miss in the 15th digit, and are taken to hold exactly.")
        coefficients += whole
        rights.append(right)
    cells = np.array([cell for relation in relations for cell in relation.cells], dtype=np.int64)
    starts = offsets([len(relation.cells) for relation in relations])
    matrix = sparse.csr_array((np.array(coefficients, dtype=np.int64), cells, starts), (len(relations), len(known)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lines = np.array([relation.line for relation in relations], dtype=np.int64)
    return Relations(matrix, np.array(rights, dtype=np.int64), lines)
