import re
from fractions import Fraction

import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cellbounds

TABLE = np.random.default_rng(8).poisson(1.2, (2, 2, 2, 2))
SHARES = {"given": ["a", "b"], "response": ["c"], "digits": 1}


@pytest.mark.parametrize(
    ("scopes", "shares"),
    [
        ([(0, 1), (1, 2), (2, 3)], False),
        ([(0, 1), (1, 2), (0, 2), (2, 3)], False),
        ([(0, 1), (1, 2), (0, 2)], False),
        ([], True),
        ([(2, 3)], True),
    ],
)
@pytest.mark.parametrize("cell", ["a=0,b=0,c=0,d=0", "a=1,b=0,c=1,d=1"])
def test_the_extreme_tables_agree_with_the_release_and_attain_the_bounds(cli, tmp_path, scopes, shares, cell):
    release = plain.release(TABLE, table=plain.margins(*scopes), conditional=[SHARES] * shares)
    index = tuple(int(pair[2]) for pair in cell.split(","))
    row = cellbounds.audit(release, tmp_path / "out").to_pandas().iloc[np.ravel_multi_index(index, TABLE.shape)]
    assert cli("explain", tmp_path / "out", "--cell", cell, "--tables", tmp_path / "t.csv").code == 0
    listed, tables = pd.read_csv(tmp_path / "t.csv"), np.zeros((2, *TABLE.shape), dtype=int)
    tables[(slice(None), *listed[list("abcd")].to_numpy().T)] = listed[["lowest", "highest"]].to_numpy().T
    assert tables[(slice(None), *index)].tolist() == [row.lower, row.upper]
    fitting = plain.same_margins(tables, TABLE, [(), *scopes])
    assert len(plain.same_shares(fitting, TABLE, (0, 1), (2,), digits=1) if shares else fitting) == 2


def test_a_pinned_cell_is_traced_to_the_printed_numbers(example, tmp_path):
    cellbounds.audit(example("linked-tables"), tmp_path / "out")
    text = cellbounds.explain(tmp_path / "out", {"specialty": "fertility"})
    assert "specialty=fertility: unsafe" in text and "it is exactly 2" in text
    assert "+ specialty=Total, owner=private is 20  [" in text and "- specialty=general, owner=private is 18  [" in text
    assert "by_owner.csv, line 2]" in text


def test_a_conditional_is_explained_by_its_shares_and_the_sample_size(example, tmp_path):
    cellbounds.audit(example("rates-precision"), tmp_path / "out")
    text = cellbounds.explain(tmp_path / "out", "row=b,column=y")
    assert "row=c holds one of: 5, 10, 15, 20, 25, 30, 35, 40, 42 to 43, 45, 47 to 48\n" in text
    assert (
        "column=x: 0.63 (give or take 0.005)" in text and "sample size of 48, which leaves this row exactly 8" in text
    )


def test_labels_with_commas_and_equals_signs_can_be_named(example, tmp_path):
    cellbounds.audit(example("czech-margins"), tmp_path / "out")
    text = cellbounds.explain(
        tmp_path / "out", "family=pos,lipoprotein=>=3,pressure=>=140, physical=yes,mental=yes,Smokes=no"
    )
    assert "it is 0 to 20" in text and "It lies inside" in text


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("size=20-49,regoin=West", "no level"),
        ("regoin=West", "Did you mean 'region'"),
        ("size=50-99,region=West", "does not list"),
        ("West", "variable=label"),
    ],
)
def test_a_cell_that_is_not_there_is_refused(example, tmp_path, cli, cell, words):
    cellbounds.audit(example("energy-rounded"), tmp_path / "out")
    ran = cli("explain", tmp_path / "out", "--cell", cell)
    assert ran.code == 2 and words in ran.said


def check_by_hand(text):
    """Works out each sum in an explanation from its own lines, and returns how many there were."""
    sums = re.findall(
        r"at (least|most) (\S+): (?:it )?adds? and subtracts? these.\n((?: +[-+] .*\n)*) += ([-\d.]+)", text
    )
    for side, bound, lines, result in sums:
        total = 0
        for line in lines.splitlines():
            sign, weight, said = re.fullmatch(r" +([-+]) (?:([\d/]+) x )?(.*)", line.split("  [")[0]).groups()
            number = re.search(r"so take ([\d.]+)", said) or re.search(r".* is (?:at least |at most )?([\d.]+)", said)
            total += Fraction(sign + (weight or "1")) * Fraction(number[1])
        assert float(total) == pytest.approx(float(result)), text
        assert 0 <= (1 if side == "most" else -1) * (float(result) - float(bound)) < 1, text
    return len(sums)


@pytest.mark.parametrize("name", ["energy-rounded", "industry-hierarchy", "linked-tables", "firms", "jj"])
def test_the_numbers_that_are_cited_come_to_the_bound(example, name):
    result = cellbounds.audit(example(name) / ("table.jj" if name == "jj" else ""))
    cells = result.to_pandas().nlargest(5, "lower").loc[:, :"shown"].drop(columns="shown").to_dict("records")
    texts = [result.explain(cell) for cell in cells]
    assert sum(map(check_by_hand, texts)) >= 3 and not any("Why at least 0" in text for text in texts)


def test_a_base_cell_under_margins_is_at_least_what_they_leave():
    text = cellbounds.audit(plain.release(np.array([[9, 1], [2, 3]]), table=plain.margins((0,), (1,)))).explain(
        "a=0,b=0"
    )
    assert "Why at least 6: add and subtract these." in text and check_by_hand(text) == 1


def test_shares_and_margins_are_explained_in_a_few_steps_which_the_report_holds_too(example, tmp_path):
    result = cellbounds.audit(example("clinical-rates"), tmp_path / "out")
    text = result.explain("center=1,status=1,treatment=1,recovery=Poor")
    assert "0.11, 0.71 and 0.18, give or take 0.005" in text and "3 + 20 + 5 = 28" in text
    assert "Why at most 3: in 4 steps." in text and check_by_hand(text) == 1 and len(text.splitlines()) < 30
    assert "Why at most 3: in 4 steps." in (tmp_path / "out/report.html").read_text()


def test_an_insiders_sum_is_shown_with_its_own_part(example):
    text = cellbounds.audit(example("firms")).explain("industry=Mining,region=North")
    assert "- industry=Mining, region=South is 260, since it is alone there\n" in text and "\n  = 885\n" in text


def test_where_no_derivation_is_short_it_names_the_few_publications_that_suffice(example, monkeypatch):
    monkeypatch.setattr("cellbounds._explain.steps._ROUNDS", 0)
    text = cellbounds.audit(example("clinical-rates")).explain("center=1,status=1,treatment=1,recovery=Poor")
    lower, upper = (part.split("\n\n")[0].splitlines()[1:] for part in text.split("Why at ")[1:])
    assert (
        lower == ["  the shares of recovery"] and len(upper) <= 3 and "  the table of treatment x recovery" not in upper
    )


@given(st.integers(0, 2**32), st.sampled_from([None, 1, 2]), st.sampled_from([None, 3]))
def test_every_step_holds_in_every_table_that_fits(seed, digits, base):
    """Each bound that a step claims is checked against the audit's own, which are tested against enumeration."""
    table = np.random.default_rng(seed).poisson(2.5, (2, 2, 3))
    margin = {"variables": ["a", "c"]} | ({"round": base} if base else {})
    shares = {"given": ["a", "b"], "response": ["c"]} | ({"digits": digits} if digits else {})
    result = cellbounds.audit(plain.release(table, table=[margin], conditional=[shares]), cells="all")
    rows = result.to_pandas().set_index(list("abc"))
    for cell in ("a=0,b=0,c=0", "a=1,b=1,c=2"):
        check_by_hand(text := result.explain(cell))
        for name, side, bound in re.findall(r"\d\. (.*) is at (least|most) (\d+):", text):
            labels = dict(pair.split("=") for pair in name.split(", ") if "=" in pair)
            if (key := tuple(labels.get(each, "Total") for each in "abc")) in rows.index:
                assert rows.upper[key] <= int(bound) if side == "most" else rows.lower[key] >= int(bound), text
