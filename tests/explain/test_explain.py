import re

import numpy as np
import pandas as pd
import plain
import pytest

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
    assert "column=x: 0.63, give or take 0.005" in text and "sample size of 48, which leaves this row exactly 8" in text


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


@pytest.mark.parametrize("name", ["energy-rounded", "industry-hierarchy", "linked-tables", "czech-margins"])
def test_the_numbers_that_are_cited_come_to_the_bound(example, tmp_path, name):
    rows, checked = cellbounds.audit(example(name), tmp_path / "out").to_pandas(), 0
    for cell in rows.head(9).loc[:, :"shown"].drop(columns="shown").to_dict("records"):
        text = cellbounds.explain(tmp_path / "out", cell)
        for side, bound, lines in re.findall(r"Why at (least|most) (\S+): add and subtract.*\n((?:  [-+].*\n)+)", text):
            total = 0
            for line in lines.splitlines():
                sign, said = int(line[2] + "1"), line.split("  [")[0].rpartition(" is ")[2]
                ends = [float(number) for number in re.findall(r"[\d.]+", said)][-2:]
                total += (max if side == "most" else min)(sign * end for end in ends)
            assert max(total, 0) == float(bound), text
            checked += 1
    assert checked > 5
