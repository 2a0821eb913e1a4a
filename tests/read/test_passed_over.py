"""Hierarchies, statuses and numbers that a reader could misread or pass over, and so make a leak look safe."""

import json

import pytest

import cellbounds

TABLE = '[[table]]\nvariables = ["r"]\nfile = "t.csv"\nlegend = { x = "hidden" }\n'
WITH_HRC = TABLE + '[variables.r]\nhierarchy = "r.hrc"\n'
NESTED = "r,n\nTotal,70\nA,x\n1,x\n2,29\nB,39\n"


def bounds(release):
    return {row.r: (row.lower, row.upper) for row in cellbounds.audit(release).to_pandas().itertuples()}


def cautions(release):
    return cellbounds.audit(release).summary["cautions"]


@pytest.mark.parametrize(
    ("lead", "key"),
    [("@", ""), ("#", ""), ("--", ""), ("+ ", ""), ("  ", 'lead = "  "'), ("\t", 'lead = "\\t"'), ("z", 'lead = "z"')],
)
def test_an_hrc_file_may_have_any_lead_string(folder, lead, key):
    assert bounds(folder(WITH_HRC + key, t_csv=NESTED, r_hrc=f"A\n{lead}1\n{lead}2\nB\n"))["1"] == (2, 2)


@pytest.mark.parametrize("hrc", ["A\n  1\n  2\nB\n", "A\nz1\nz2\nB\n"])
def test_a_lead_that_cannot_be_told_is_asked_for(folder, hrc):
    with pytest.raises(cellbounds.InputError, match="`lead`"):
        cellbounds.audit(folder(WITH_HRC, t_csv=NESTED, r_hrc=hrc))


@pytest.mark.parametrize("hrc", [" 1\n 2\n10\n", "1\n2\n10\n<0\n"])
def test_a_flat_hrc_file_stays_flat(folder, hrc):
    assert bounds(folder(WITH_HRC, t_csv="r,n\n1,x\n2,5\n10,9\nTotal,16\n", r_hrc=hrc))["1"] == (2, 2)


def test_a_label_that_is_nearly_an_unused_code_is_a_caution(folder):
    files = {"t_csv": "r,n\nA,x\n1,x\n2,20\n3,9\nB,39\nTotal,90\n", "r_hrc": "A\n@01\n@2\n@3\nB\n"}
    assert "hierarchy" in cautions(folder(WITH_HRC, **files))


def px(hierarchies):
    return (
        'STUB="r";\nVALUES("r")="Total","1-2","1","2","3+";\nCODES("r")="0","1","2","3","4";\n'
        f'HIERARCHIES("r")={hierarchies};\nDATA=\n70 ".." ".." 29 39;'
    )


PX = TABLE.replace("t.csv", "t.px").replace("x =", '".." =')


@pytest.mark.parametrize(
    "hierarchies",
    [
        '"0","0":"1","1":"2","1":"3","0":"4"',
        '"0","0:1","1:2","1:3","0:4"',
        '"Total","Total":"1-2","1-2":"1","1-2":"2","Total":"3+"',
    ],
)
def test_a_px_hierarchy_names_codes_before_labels(folder, hierarchies):
    assert bounds(folder(PX, t_px=px(hierarchies))) == {"1": (2, 2), "1-2": (31, 31)}


def test_a_px_hierarchy_with_an_unknown_code_is_refused_unless_another_is_given(folder):
    file = px('"0","0":"1","1":"2","1":"9"')
    with pytest.raises(cellbounds.InputError, match='"1":"9"'):
        cellbounds.audit(folder(PX, t_px=file))
    assert bounds(folder(PX + '[variables.r]\nhierarchy = { "1-2" = ["1", "2"] }', t_px=file))["1"] == (2, 2)


def json_stat(values, status):
    dimension = {"r": {"category": {"index": ["p", "q", "s", "Total"]}}}
    return json.dumps({"id": ["r"], "size": [4], "dimension": dimension, "value": values, "status": status})


def with_legend(legend):
    return TABLE.replace("t.csv", "t.json").replace('x = "hidden"', legend)


@pytest.mark.parametrize(("status", "key"), [("9", '"9"'), (9, '"status 9"'), (0, '"0"')])
def test_a_status_is_never_a_value_and_no_value_is_a_status(folder, status, key):
    file = json_stat([None, 9, 0, 11], {"0": status})
    with pytest.raises(cellbounds.InputError, match=f"status {status}"):
        cellbounds.audit(folder(with_legend(""), t_json=file))
    assert bounds(folder(with_legend(f'{key} = "hidden"'), t_json=file)) == {"p": (2, 2)}


def test_a_status_beside_a_number_is_no_part_of_it(folder):
    release = with_legend('"1" = "shown", c = "hidden"')
    assert bounds(folder(release, t_json=json_stat([None, 5, 4, 11], {"0": "c", "1": "1"}))) == {"p": (2, 2)}
    with pytest.raises(cellbounds.InputError, match="not one number beside it"):
        cellbounds.audit(folder(release, t_json=json_stat([None, None, 4, 11], {"0": "c", "1": "1"})))


@pytest.mark.parametrize(
    ("heading", "column", "keys", "is_cautioned"),
    [
        ("percent", "2.0 18.0 80.0 100", "", True),
        ("No. per year", "1 9 40 50", "", True),
        ("percent", "2% 18% 80% 100%", 'ignore = ["percent"]', True),
        ("percent", "x x 80.0 100", "", False),
        ("area code", "11 12 13 10", "", False),
        ("year", "2020 2020 2020 2020", "", False),
    ],
)
def test_unread_numbers_beside_a_hidden_cell_are_a_caution(folder, heading, column, keys, is_cautioned):
    rows = "".join(f"{row},{other}\n" for row, other in zip(["A,x", "B,x", "C,40", "Total,50"], column.split()))
    found = cautions(folder(TABLE + f'value = "n"\n{keys}', t_csv=f"r,n,{heading}\n{rows}"))
    assert ("unread-numbers" in found) == is_cautioned


def test_shares_that_are_read_too_raise_no_caution_and_give_the_cell_away(folder):
    shares = '[[conditional]]\ngiven = []\nresponse = ["r"]\nfile = "t.csv"\nvalue = "percent"\npercent = true\n'
    rows = "r,n,percent\nA,x,2.0\nB,x,18.0\nC,40,80.0\nTotal,50,100.0\n"
    result = cellbounds.audit(folder(TABLE + 'value = "n"\n' + shares, t_csv=rows))
    assert result.verdict == "unsafe" and "unread-numbers" not in result.summary["cautions"]


def test_rows_of_shares_that_where_passes_over_are_a_caution(folder):
    rows = "r,unit,n\nA,count,x\nA,percent,2\nB,count,x\nB,percent,98\nTotal,count,50\n"
    assert "unread-numbers" in cautions(folder(TABLE + 'where = { unit = "count" }', t_csv=rows))


@pytest.mark.parametrize(
    ("first", "keys", "is_cautioned"),
    [(50, "", True), (45, "", False), (50, "[variables.r]\ntotal = false", False), (50, 'totals = "none"', False)],
)
def test_a_level_that_could_be_the_total_is_a_caution(folder, first, keys, is_cautioned):
    found = cautions(folder(TABLE + keys, t_csv=f"r,n\nUK,{first}\nEngland,40\nWales,x\nScotland,9\n"))
    assert ("total" in found) == is_cautioned


HEADED = "r,n\nTotal,502\nMainland,\nNorth,300\nSouth,150\nIslands,\nIsle,50\nUnknown,x\n"


def test_heading_rows_are_advised_to_be_captions_and_are_a_caution_as_levels(folder):
    with pytest.raises(cellbounds.InputError, match="`captions`"):
        cellbounds.audit(folder(TABLE, t_csv=HEADED))
    assert "empty-level" in cautions(folder(TABLE.replace("x =", '"" = "unknown", x ='), t_csv=HEADED))
    assert bounds(folder(TABLE + 'captions = ["Mainland", "Islands"]', t_csv=HEADED)) == {"Unknown": (2, 2)}
    with pytest.raises(cellbounds.InputError, match="no row without numbers"):
        cellbounds.audit(folder(TABLE + 'captions = ["North"]', t_csv=HEADED))


@pytest.mark.parametrize(
    ("firms", "keys", "is_cautioned"),
    [
        ("FFFFGH", "", True),
        ("FfGHIJ", 'variables = ["r"]', True),
        ("FGHIJK", "", False),
        ("FFFFGH", "contributor = false", False),
        ("FFFFGH", 'contributor = "firm"', False),
    ],
)
def test_a_column_of_firms_that_is_not_named_is_a_caution(folder, firms, keys, is_cautioned):
    release = f'measure = "amount"\n[data]\nfile = "d.csv"\nvalue = "v"\n{keys}\n'
    release += '[[table]]\nvariables = ["r"]\n[policy]\np_percent = 10'
    result = cellbounds.audit(folder(release, d_csv="firm,r,v\n" + "".join(f"{firm},A,30\n" for firm in firms)))
    assert any("labels repeat" in each and "'firm'" in each for each in result.cautions) == is_cautioned


def test_what_init_leaves_unsettled_stays_a_caution_until_it_is_deleted(cli, folder):
    path = folder("", t_csv="r,n,flag\nA,5,\nB,9,c\nC,40,\nTotal,54,\n")
    (path / "release.toml").unlink()
    assert cli("init", path / "t.csv", "--out", path / "release.toml", "--draft").code == 0
    assert "may say which numbers are withheld" in " ".join(cellbounds.audit(path).cautions)
    text = (path / "release.toml").read_text()
    (path / "release.toml").write_text("\n".join(line for line in text.splitlines() if "withheld" not in line))
    assert "unsettled" not in cautions(path)
