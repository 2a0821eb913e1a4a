"""A doubt about the reading stands in the headline, and its advice settles it."""

import json

import pytest

import cellbounds

LEGEND = 'legend = { c = "hidden" }\n'
BY_REGION = f'[[table]]\nvariables = ["sex", "region"]\nfile = "a.csv"\nacross = "region"\n{LEGEND}'
BY_AGE = f'[[table]]\nvariables = ["sex", "age"]\nfile = "b.csv"\nacross = "age"\n{LEGEND}'
REGIONS = "sex,North,South,Total\nMale,c,20,c\nFemale,c,30,c\nTotal,12,50,62\n"
AGES = "sex,Young,Old,Total\nMale,10,12,22\nFemale,15,25,40\nTotal,25,37,62\n"
ONE_WAY = f'[[table]]\nvariables = ["a"]\nfile = "t.csv"\n{LEGEND}'
AMOUNTS = f'measure = "amount"\n{ONE_WAY}round = 1\n'
DATA = '[data]\nfile = "d.csv"\nvalue = "n"\n'
SHARES = (
    'sample_size = 900\n[[conditional]]\ngiven = ["a"]\nresponse = ["b"]\nfile = "t.csv"\nacross = "b"\ndigits = 1\n'
)

DOUBTS = [
    ("unbounded", ONE_WAY, {"t_csv": "a,n\np,c\nq,9\n"}, "nothing bounds the hidden cell a=p"),
    (
        "same-levels",
        BY_REGION + BY_AGE.replace("sex", "Gender"),
        {"a_csv": REGIONS, "b_csv": AGES.replace("sex", "Gender")},
        "'sex' and 'Gender'",
    ),
    ("blank-row", SHARES, {"t_csv": "a,x,y\np,.4,.6\nq,.3,.7\nr,,\n"}, "a=r has no shares"),
    ("empty-column", DATA + 'blank = "missing"', {"d_csv": "a,b,n\np,,1\nq,,9\n"}, "every label of 'b' is empty"),
    ("empty-column", DATA, {"d_csv": "a,,n\np,x,1\nq,y,9\n"}, "column 2 holds labels but has no heading"),
    ("similar-labels", DATA, {"d_csv": "a,n\nSt Ives,1\nSt. Ives,9\n"}, "'St Ives' and 'St. Ives'"),
    ("similar-labels", DATA, {"d_csv": "a,n\nA1,1\n\uff21\uff11,9\n"}, "width of their script"),
    ("no-level", AMOUNTS, {"t_csv": "a,n\np,c\nq,900\nTotal,2000\n"}, "1 of the 1 tested are known to within 1%"),
    ("nothing-sensitive", DATA, {"d_csv": "a,n\np,5\nq,9\n"}, "threshold of 3, so nothing was tested"),
    (
        "nothing-sensitive",
        f'measure = "amount"\n{DATA}[[table]]\nvariables = ["a"]',
        {"d_csv": "a,b,n\np,x,5\nq,x,9\n"},
        "2 of the 2 unprinted cells",
    ),
    (
        "unused-key",
        AMOUNTS + "[policy]\nthreshold = 3\nmin_width = 1",
        {"t_csv": "a,n\np,c\nq,9\nTotal,20\n"},
        "`threshold` counts an amount's contributors",
    ),
]


@pytest.mark.parametrize(("kind", "release", "files", "words"), DOUBTS, ids=[each[-1] for each in DOUBTS])
def test_a_caution_stands_everywhere_until_its_kind_is_accepted(cli, folder, tmp_path, kind, release, files, words):
    out = tmp_path / "out"
    ran = cli("audit", folder(release, **files), "--out", out, "--gate")
    headline, caution = ran.said.splitlines()[:2]
    assert ran.code == 0 and "Safe" in headline and caution.startswith("Caution: ") and words in caution
    assert cellbounds.audit(folder(release)).cautions == (caution,)
    assert json.loads((out / "summary.json").read_text())["cautions"] == {kind: 1}
    assert f"accept = [&#34;{kind}&#34;]" in (out / "report.html").read_text()
    checked = cli("verify", out)
    assert checked.code == 0 and f'accept = ["{kind}"]' in checked.said
    assert cli("audit", folder(release), "--strict").code == 4
    accepted = cli("audit", folder(f'accept = ["{kind}"]\n{release}'), "--strict")
    assert accepted.code == 0 and "Caution" not in accepted.said


@pytest.mark.parametrize(
    "name", ["clinical-rates", "czech-margins", "energy-rounded", "industry-hierarchy", "linked-tables", "jj/table.jj"]
)
def test_an_ordinary_release_has_none(example, name):
    folder, _, file = name.partition("/")
    assert cellbounds.audit(example(folder) / file).cautions == ()


@pytest.mark.parametrize(
    ("release", "files"),
    [
        (DATA, {"d_csv": "a,n\n1.1,1\n11,9\n"}),
        (DATA, {"d_csv": ",a,n\n0,p,1\n1,q,9\n"}),
        (SHARES, {"t_csv": "a,x,y\np,.4,.6\nq,.3,.7\nr,0,0\n"}),
        (
            ONE_WAY + ONE_WAY.replace('"a"', '"b"').replace("t.csv", "u.csv"),
            {"t_csv": "a,n\nyes,5\nno,9", "u_csv": "b,n\nyes,8\nno,6"},
        ),
    ],
)
def test_what_only_looks_alike_raises_none(folder, release, files):
    assert cellbounds.audit(folder(release, **files)).cautions == ()


def test_strict_keeps_the_exit_code_of_an_unsafe_release(cli, folder):
    assert cli("audit", folder(ONE_WAY, t_csv="a,n\np,c\nq,1\n"), "--strict").code == 3


def test_headings_and_aliases_link_tables_as_the_messages_advise(cli, folder):
    ages = AGES.replace("Male", "M").replace("Female", "F")
    ran = cli("audit", folder(BY_REGION + BY_AGE, a_csv=REGIONS, b_csv=ages))
    assert ran.code == 2 and all(word in ran.said for word in ("'Male', 'Female'", "'M', 'F'", "aliases", "hierarchy"))
    keys = '[variables.sex]\nheadings = ["Gender"]\naliases = { M = "Male", F = "Female" }\n'
    for by_age in (BY_AGE, BY_AGE.replace("sex", "Gender")):
        result = cellbounds.audit(folder(keys + BY_REGION + by_age, b_csv=ages.replace("sex", "Gender")))
        rows = result.to_pandas().set_index(["sex", "region", "age"])
        assert rows.upper["Male", "North", "Total"] == 2 and not result.cautions


def test_labels_that_differ_from_the_datas_are_named(cli, folder):
    ran = cli("audit", folder(DATA + ONE_WAY, d_csv="a,n\nMale,4\nFemale,5\n", t_csv="a,n\nM,4\nF,5\n"))
    assert ran.code == 2 and "the data has 'Male', 'Female'" in ran.said and "aliases" in ran.said


def test_a_request_and_a_sweep_tell_the_cautions(cli, folder):
    release = folder(DATA + '[[table]]\nvariables = ["b"]', d_csv="a,b,n\nSt Ives,x,1\nSt. Ives,x,9\nSt Ives,y,8\n")
    assert "Caution" in cli("sweep", release, "--round", "5").said
    ran = cli("request", release, "--table", "a")
    assert ran.code == 0 and "Caution" in ran.said
    ran = cli("request", release, "--table", "a", "--strict", "--record")
    assert ran.code == 4 and "a caution stands" in ran.said and not (release / "release.ledger.json").exists()


@pytest.mark.parametrize(
    ("release", "words"),
    [
        (AMOUNTS + "[policy]\nthreshold = 5", "`threshold` counts an amount's contributors"),
        (AMOUNTS + 'ties = "up"', "can't apply to amounts"),
        (ONE_WAY + 'ties = "up"', "there is no `round`"),
        (SHARES.replace("digits = 1", 'ties = "up"'), "there is no `digits`"),
        (SHARES + 'ties = "up"\nstrict = true', "can't have `strict`"),
        (ONE_WAY + '[variables.a]\nencoding = "cp1252"', "`hierarchy` file, and there is none"),
        (ONE_WAY + "[policy]\nmin_width_percent = 101", "at most 100"),
        ('accept = ["unbound"]\n' + ONE_WAY, "Did you mean 'unbounded'"),
        (ONE_WAY + 'accept = ["total"]', "top of the file"),
    ],
)
def test_a_key_that_cannot_apply_is_an_error(cli, folder, release, words):
    ran = cli("audit", folder(release, t_csv="a,n\np,c\nq,9\n"))
    assert ran.code == 2 and words in ran.said
