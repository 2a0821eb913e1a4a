"""What a person is told besides the verdict: the next step, the causes, the sign-off sheet, and help."""

import re
import shlex

import numpy as np
import pandas as pd
import plain
import pytest

import cellbounds
from cellbounds._cli.main import app


def advised(said):
    return [shlex.split(line)[1:] for line in said.splitlines() if line.startswith("  cellbounds ")]


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("clinical-rates", ["explain", "protect", "sweep", "sweep"]),
        ("industry-hierarchy", ["explain", "sweep"]),
        ("jj/table.jj", ["explain", "protect"]),
        ("czech-margins", []),
    ],
)
def test_an_unsafe_result_ends_with_commands_that_run(cli, example, tmp_path, monkeypatch, name, commands):
    monkeypatch.chdir(tmp_path)
    example(name.split("/")[0])
    steps = advised(cli("audit", name, "--out", "my results").said)
    assert [step[0] for step in steps] == commands
    assert all(cli(*step).code in (0, 3) for step in steps)
    assert (tmp_path / "my results/report.html").read_text().count("<td><code>cellbounds ") == len(commands)


def test_an_undecided_result_says_how_to_go_on(cli, example, tmp_path):
    ran = cli(
        "audit", example("energy-rounded"), "--out", tmp_path / "out", "--time-limit", 0, "--cells", "all", "--gate"
    )
    step = advised(ran.said)[0]
    assert ran.code == 4 and step[-4:] == ["--cells", "all", "--time-limit", "600"] and cli(*step, "--gate").code == 0


def test_many_exposed_cells_are_first_put_down_to_tables_and_levels(tmp_path):
    """Twelve people are each alone in their a and b, all with c = 1; the table of c and d gives nobody away."""
    table = np.zeros((6, 4, 2, 2), dtype=int)
    table[:, :2, 0], table[:, 2:, 1, 0], table[0, 0, 0, 0], table[0, 0, 1] = 9, 1, 1, 9
    cellbounds.audit(plain.release(table, table=plain.margins((0, 1), (2, 3))), tmp_path)
    page = (tmp_path / "report.html").read_text()
    causes, cells = page.split("<h2>What gives them away</h2>")[1].split("<h2>Exposed cells</h2>")
    assert "a x b</td><td>prints 12 of them, and small totals that hold the rest, such as a=0, b=2</td>" in causes
    assert "c x d" not in causes and "<b>b: 2</b> (12 of its 12 sensitive cells)" in causes
    assert "<tr><th>a</th><th>b</th>" in cells.split("</table>")[0] and "a=" not in cells.split("</table>")[0]


def test_the_sign_off_sheet_states_the_rule_the_attacker_the_hashes_and_whether_verify_held(cli, example, tmp_path):
    release, out = example("firms"), tmp_path / "out"

    def sheet():
        return (out / "report.html").read_text().split('id="sign-off"')[1].split("</table>")[0]

    result = cellbounds.audit(release, out)
    assert all(words in sheet() for words in ("the 10% rule", "Any one contributor", "Not when this page was written"))
    assert all(digest in sheet() for digest in result.summary["inputs"].values())
    assert not re.search(r"<h\d>[^<]*/", (out / "report.html").read_text())
    assert (
        cli("audit", release, "--out", out, "--verify").code == 0
        and "<b>Yes.</b>" in sheet()
        and cellbounds.verify(out)
    )
    assert cli("audit", release, "--verify").code == 2


def test_a_result_that_does_not_verify_is_never_put_in_place(cli, example, tmp_path, monkeypatch):
    monkeypatch.setattr("cellbounds._audit.files.write_csv", lambda path, _: path.write_text("wrong"))
    assert cli("audit", example("firms"), "--out", tmp_path / "out", "--verify").code == 1
    assert not (tmp_path / "out/report.html").exists() and not (tmp_path / "out/.staging").exists()


def test_answers_show_in_a_notebook_with_labels_as_text():
    frame = pd.DataFrame({"a": ["<b>", "<b>", "q", "q"], "b": list("uvuv"), "n": [1, 9, 8, 7]})
    whole, margin = (cellbounds.Release(frame, value="n", table=[{"variables": each}]) for each in (["a", "b"], ["a"]))
    for answer, words in (
        (cellbounds.audit(whole), "<td>&lt;b&gt;</td><td>u</td><td>exactly 1</td>"),
        (cellbounds.request(margin, table="a,b"), "<td>&lt;b&gt;</td><td>u</td><td>0 to 10</td><td>exactly 1</td>"),
        (cellbounds.sweep(whole, round=[1, 10]), "<td>rounded to 10</td><td>safe</td>"),
        (cellbounds.protect(whole), "Hidden: 1 sensitive cell"),
    ):
        assert words in answer._repr_html_()


def test_a_result_has_its_notes_and_its_bounds_as_a_grid(folder, example):
    printed = folder('[[table]]\nvariables = ["a"]\nfile = "t.csv"', t_csv="a,n\np,4\nq,5\nAll,9\n")
    assert "All" in cellbounds.audit(printed).notes[0]
    result = cellbounds.audit(example("industry-hierarchy"))
    grid, rows = result.to_xarray(grid=True), result.to_pandas()
    assert grid.upper.dims == ("industry", "region") and int(grid.upper.notnull().sum()) == len(rows) < grid.upper.size
    assert all(grid.upper.sel(industry=row.industry, region=row.region) == row.upper for row in rows.itertuples())


@pytest.mark.parametrize("function", [cellbounds.audit, cellbounds.protect, cellbounds.sweep])
def test_a_dataframe_in_place_of_a_release_is_shown_the_way(function):
    with pytest.raises(cellbounds.InputError, match=r"cellbounds\.Release\(frame"):
        function(pd.DataFrame({"a": [1]}))


def test_each_commands_help_has_an_example_and_no_line_is_cut_off(cli):
    assert "..." not in cli("--help").said.split("Commands:")[1]
    for name in (each.callback.__name__ for each in app.registered_commands):
        said = cli(name, "--help").said
        example = shlex.split(said.split("Example:")[1])
        assert example[:2] == ["cellbounds", name] and max(map(len, said.splitlines())) <= 80
        assert all(f"{word} " in said.split("Example:")[0] for word in example if word.startswith("--"))
