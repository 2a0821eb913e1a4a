"""What an outsider who knows how `protect` works could tell from its tables."""

import json

import pandas as pd
import plain
import pytest

import cellbounds

ROUNDED = '[data]\nfile = "d.csv"\nvalue = "n"\n[[table]]\nvariables = ["r"]\nround = 5\ntotals = "exact"\n'


def printed(out, number=1):
    table = pd.read_csv(out / f"publish/table-{number}.csv", dtype=str)
    return dict(zip(table.r, table.value))


def test_a_symbol_never_stands_alone(folder, tmp_path):
    assert cellbounds.protect(folder(ROUNDED, d_csv="r,n\nA,2\nB,12\nC,31\n"), tmp_path / "out")
    assert printed(tmp_path / "out") == {"A": "x", "B": "x", "C": "30", "Total": "45"}


def test_symbols_with_no_secondary_are_audited_as_small_counts(folder, tmp_path):
    keys = ROUNDED.replace("round = 5\n", "") + '[policy]\nthreshold = 5\nsmall_counts = "unpinned"'
    assert cellbounds.protect(folder(keys, d_csv="r,n\nA,3\nB,4\nC,31\n"), tmp_path / "out").loss == 0
    rows = pd.read_csv(tmp_path / "out/bounds.csv")
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([3, 3], [4, 4])
    # Two fours would be pinned, so a decoy is hidden.
    assert cellbounds.protect(folder(keys, d_csv="r,n\nA,4\nB,4\nC,31\n")).loss == 31


def test_a_small_count_that_can_have_no_decoy_is_exposed(folder):
    assert cellbounds.protect(folder(ROUNDED, d_csv="r,n\nA,2\n")).verdict == "unsafe"


def test_protecting_again_never_prints_the_confidential_lists(folder, tmp_path):
    keys = ROUNDED.replace("round = 5\n", "") + '[policy]\nthreshold = 5\nsmall_counts = "unpinned"'
    cellbounds.protect(folder(keys, d_csv="r,n\nA,3\nB,4\nC,31\n"), tmp_path / "first")
    assert "small" in (tmp_path / "first/inputs/1.csv").read_text()
    assert cellbounds.protect(tmp_path / "first", tmp_path / "second")
    assert [file.name for file in (tmp_path / "second/publish").glob("*.csv")] == ["table-1.csv"]


@pytest.mark.parametrize(
    ("keys", "order"),
    [("", ["A", "B", "C9", "C10"]), ('[variables.r]\nhierarchy = { Total = ["C9", "B"] }', ["C9", "B", "A", "C10"])],
)
def test_levels_are_never_printed_in_a_files_own_order(folder, tmp_path, keys, order):
    by_size = "r,n\nC10,40\nB,12\nC9,7\nA,2\n"
    release = ROUNDED.replace('round = 5\ntotals = "exact"', 'file = "t.csv"') + keys
    cellbounds.protect(folder(release, d_csv=by_size, t_csv=by_size + "Total,61\n"), tmp_path / "out")
    assert list(printed(tmp_path / "out")) == [*order, "Total"]


TABLE = plain.release([[2, 10, 11], [12, 13, 14], [15, 16, 17]], table=[{"variables": ["a", "b"], "totals": "same"}])


def test_varied_costs_give_other_patterns_and_the_same_seed_the_same():
    patterns = [tuple(cellbounds.protect(TABLE, vary=seed).pattern().status) for seed in (1, "1", 2, 3, 4)]
    assert patterns[0] == patterns[1] and len(set(patterns)) > 1


def test_the_sign_off_sheet_says_whether_costs_were_varied_and_nothing_holds_the_seed(cli, folder, tmp_path):
    release, seed = folder(ROUNDED, d_csv="r,n\nA,2\nB,12\nC,31\nD,1\n"), "wombat-lantern-quartz"
    plainly, varied = (
        cli("protect", release, "--out", tmp_path / name, *more) for name, more in (("a", []), ("b", ["--vary", seed]))
    )
    assert plainly.code == varied.code == 0 and seed not in varied.said and "guessed" not in varied.said
    assert "were not varied" in (tmp_path / "a/report.html").read_text()
    assert "varied at random" in (tmp_path / "b/report.html").read_text()
    assert json.loads((tmp_path / "b/summary.json").read_text())["protection"]["varied"]
    assert not any(seed.encode() in file.read_bytes() for file in (tmp_path / "b").rglob("*") if file.is_file())
    assert "can be guessed" in cli("protect", release, "--out", tmp_path / "c", "--vary", 7).said
