"""Finds the cells that python-calamine gives as empty though they are not: errors, and formulas with no result.

The XML is read here because openpyxl reads no ods, and gives the same for a formula whose result is the empty text as
for a text formula that has none. It is parsed only if a search of its bytes shows that it may hold such a cell.
"""

import itertools
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

Flaws = dict[tuple[int, int], str | None]  # by row and column from 0: the error's text, or None for no result

_BLOCK = 2**20
_XLSX_SIGNS = (b'"e"', b"'e'", b"<f", b":f")  # the type of an error cell, and the tag of a formula
_ODS_SIGNS = (b":formula", b'"error"', b"'error'")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_ODS_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_ODS_VALUES = [f"{_OFFICE}{name}" for name in ("value", "string-value", "date-value", "time-value", "boolean-value")]
_ODS_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|Err:\d+")
_UNNAMED_ERROR = "#ERROR!"


def _may_hold(archive: ZipFile, member: str, signs: tuple[bytes, ...]) -> bool:
    overlap, tail = max(map(len, signs)), b""
    with archive.open(member) as stream:
        while block := stream.read(_BLOCK):
            text = tail + block
            if any(sign in text for sign in signs):
                return True
            tail = text[-overlap:]
    return False


def xlsx_flaws(path: Path, sheet: str) -> Flaws:
    with ZipFile(path) as archive:
        book_member = next(member for kind, member in _related(archive, "").values() if kind == "officeDocument")
        book = fromstring(archive.read(book_member))
        entry = next(each for each in book.iterfind("{*}sheets/{*}sheet") if each.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        _, member = _related(archive, book_member)[link]
        if not _may_hold(archive, member, _XLSX_SIGNS):
            return {}
        uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
        return dict(_xlsx_sheet_flaws(archive, member, uncalculated))


def _related(archive: ZipFile, member: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each member of the archive that this one links to, by the link's id."""
    folder, name = posixpath.split(member)
    spelled = {each.lower(): each for each in archive.namelist()}  # letter case does not count in a link
    links = {}
    for link in fromstring(archive.read(spelled[posixpath.join(folder, "_rels", f"{name}.rels").lower()])):
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        links[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), spelled.get(target.lower(), target)
    return links


def _xlsx_sheet_flaws(
    archive: ZipFile, member: str, uncalculated: bool
) -> Iterator[tuple[tuple[int, int], str | None]]:
    """`uncalculated` says that the workbook asks to be calculated when it is opened."""
    row = -1
    with archive.open(member) as stream:
        for _, element in iterparse(stream):
            if not element.tag.endswith("}row"):
                continue
            namespace = element.tag.removesuffix("row")
            # A row or cell that does not state its place follows the one before it.
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _position(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                formula = cell.find(f"{namespace}f")
                if formula is not None and not _xlsx_has_result(cell, namespace, uncalculated):
                    area = _area(formula.attrib["ref"]) if formula.get("t") == "array" else [(row, column)]
                    yield from ((position, None) for position in area)
                elif cell.get("t") == "e":
                    yield (row, column), cell.findtext(f"{namespace}v") or _UNNAMED_ERROR
            element.clear()


def _xlsx_has_result(cell: Element, namespace: str, uncalculated: bool) -> bool:
    result = cell.findtext(f"{namespace}v")
    if result is None:
        return cell.find(f"{namespace}is") is not None
    if result == "":
        return cell.get("t") == "str"
    return not (uncalculated and result == "0")  # XlsxWriter and its like store 0 for every formula


def _position(reference: str) -> tuple[int, int]:
    """The row and column, from 0, of a cell such as B7."""
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _area(reference: str) -> list[tuple[int, int]]:
    """The cells of a range such as B7:C9."""
    first, _, last = reference.partition(":")
    (top, left), (bottom, right) = _position(first), _position(last or first)
    return list(itertools.product(range(top, bottom + 1), range(left, right + 1)))


def ods_flaws(path: Path, sheet: str) -> Flaws:
    flaws: Flaws = {}
    with ZipFile(path) as archive:
        if not _may_hold(archive, "content.xml", _ODS_SIGNS):
            return {}
        with archive.open("content.xml") as stream:
            row = 0
            for _, element in iterparse(stream):
                if element.tag == f"{_TABLE}table-row":
                    repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    for column, error in _ods_row_flaws(element):
                        flaws |= {(each, column): error for each in range(row, row + repeats)}
                    row += repeats
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    if element.get(f"{_TABLE}name") == sheet:
                        return flaws
                    flaws, row = {}, 0
    return {}


def _ods_row_flaws(row: Element) -> Iterator[tuple[int, str | None]]:
    """Each flawed cell's column and error, or None for a formula with no stored result."""
    end = 0
    for cell in row:
        if cell.tag not in _ODS_CELLS:
            continue
        start, end = end, end + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        is_formula = f"{_TABLE}formula" in cell.attrib
        is_error = any(value == "error" and key.endswith("}value-type") for key, value in cell.items())
        if not (is_formula or is_error):
            continue
        paragraph = cell.find("{*}p")
        shown = None if paragraph is None else "".join(paragraph.itertext())
        # Some programs store an error as the number 0, and only its text tells.
        if is_error or _ODS_ERROR.fullmatch(shown or ""):
            error = shown or cell.get(f"{_OFFICE}string-value") or _UNNAMED_ERROR
            yield from ((column, error) for column in range(start, end))
        elif not _ods_has_result(cell, shown):
            yield from ((column, None) for column in range(start, end))


def _ods_has_result(cell: Element, shown: str | None) -> bool:
    if any(name in cell.attrib for name in _ODS_VALUES):
        return True
    kind = cell.get(f"{_OFFICE}value-type")
    return (kind == "string" and shown is not None) or (kind is None and shown == "")
