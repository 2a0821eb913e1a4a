"""What `protect` puts in publish/ must be what was audited, in the workbook too."""

import re
import shutil

import openpyxl
import pytest
from conftest import ROOT

import cellbounds

KEYS = '[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = ["a", "b"]\ntotals = "same"\n'
KEYS += '[[table]]\nvariables = ["a"]\nround = 5\n'
ROWS = "a,b,n\n=p,u,2\n=p,+v,10\n=p,w,11\nq,u,12\nq,+v,13\nq,w,14\n"


@pytest.fixture(scope="module")
def protected(tmp_path_factory):
    root = tmp_path_factory.mktemp("protected")
    (root / "release.toml").write_text(KEYS)
    (root / "d.csv").write_text(ROWS)
    assert cellbounds.protect(root, root / "counts") and cellbounds.protect(ROOT / "data/jj/table.jj", root / "jj")
    return root


def copy(protected, name, tmp_path):
    """Without the hashes that would show any change, as when `protect` verifies its own work."""
    out = shutil.copytree(protected / name, tmp_path / "out")
    (out / ".protected.json").unlink()
    return out


def faults(out):
    return " ".join(cellbounds.verify(out).faults)


def hidden_cell(book):
    return next(cell for row in book["Table 1"].iter_rows() for cell in row if cell.value == "x")


CHANGES = {
    "nothing": lambda book: None,
    "a hidden cell": lambda book: setattr(hidden_cell(book), "value", 2),
    "a symbol": lambda book: setattr(hidden_cell(book), "value", "X"),
    "a missing cell": lambda book: setattr(hidden_cell(book), "value", None),
    "a label": lambda book: book["Table 1"].cell(4, 1, "other"),
    "the title": lambda book: book["Table 1"].cell(1, 1, "Two people"),
    "beside the title": lambda book: book["Table 1"].cell(1, 2, 2),
    "under the title": lambda book: book["Table 1"].cell(2, 1, 2),
    "a heading": lambda book: book["Table 1"].cell(3, 1, "two"),
    "a further heading": lambda book: book["Table 1"].cell(3, 9, "two"),
    "a further row": lambda book: book["Table 1"].cell(7, 1, "two"),
    "a note": lambda book: book["Table 1"].cell(12, 1, "The x is 2."),
    "beside a note": lambda book: book["Table 1"].cell(8, 2, 2),
    "a rounded number": lambda book: book["Table 2"].cell(4, 2, 23),
    "a sheet": lambda book: book.create_sheet("Data").cell(1, 1, 2),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_cell_of_the_workbook_is_checked(protected, tmp_path, change):
    out = copy(protected, "counts", tmp_path)
    book = openpyxl.load_workbook(out / "publish/tables.xlsx")
    CHANGES[change](book)
    book.save(out / "publish/tables.xlsx")
    assert faults(out) == ("" if change == "nothing" else "publish/tables.xlsx is not what was audited")


def test_any_change_to_the_workbook_shows_by_its_hash(protected, tmp_path):
    out = shutil.copytree(protected / "counts", tmp_path / "out")
    book = openpyxl.load_workbook(out / "publish/tables.xlsx")
    hidden_cell(book).comment = openpyxl.comments.Comment("2", "")
    book.save(out / "publish/tables.xlsx")
    assert "tables.xlsx" in faults(out)


@pytest.mark.parametrize("name", ["counts", "jj"])
def test_the_tables_are_checked_and_no_other_file_may_lie_beside_them(protected, tmp_path, name):
    out = copy(protected, name, tmp_path)
    (out / "publish/tables.xlsx").unlink()
    assert faults(out) == ""
    table = out / "publish/table-1.csv"
    text = table.read_text()
    for entry in (",2\n", ",y\n", ",x,2\n"):
        table.write_text(text.replace(",x\n", entry, 1))
        assert "table-1.csv is not what was audited" in faults(out)
    table.write_text(re.sub(r",(\d+)\n", r",1\1\n", text, count=1))
    assert "table-1.csv is not what was audited" in faults(out)
    table.write_text(text)
    shutil.copy(out / "pattern.csv", out / "publish")
    assert "publish/pattern.csv is not what was audited" in faults(out)
    (out / "publish/tables.xlsx").write_text("no workbook")
    assert "tables.xlsx" in faults(out)
