"""What a printed number means, against every table that could have been printed so."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cellbounds

SEEDS = st.integers(0, 10**6)
ROUNDINGS = [
    {"round": 4, "ties": "up"},
    {"round": 4, "ties": "even"},
    {"round": 3, "rounding": "random"},
    {"round": 4, "rounding": "down"},
    {"round": 3, "rounding": "up"},
    {"round": 4, "rounding": "midpoint"},
    {"round": 3, "rounding": "midpoint"},
    {"noise": 1},
    {"noise": 1, "round": 3},
]
BY_CHANCE = [keys for keys in ROUNDINGS if "noise" in keys or keys.get("rounding") == "random"]


def printable(value, keys):
    """Every number that an agency could print for this count."""
    base, way = keys.get("round", 1), keys.get("rounding", "nearest")
    found = set()
    for noisy in range(value - keys.get("noise", 0), value + keys.get("noise", 0) + 1):
        down, up = base * math.floor(Fraction(noisy, base)), base * math.ceil(Fraction(noisy, base))
        steps = Fraction(noisy, base)
        nearest = base * (round(steps) if keys.get("ties") == "even" else math.floor(steps + Fraction(1, 2)))
        midpoint = up - base // 2 if noisy else 0
        found |= {"nearest": {nearest}, "random": {down, up}, "down": {down}, "up": {up}, "midpoint": {midpoint}}[way]
    return sorted(found)


def grid(shape, most):
    return np.array(list(itertools.product(range(most + 1), repeat=math.prod(shape)))).reshape(-1, *shape)


def where(tables, test):
    return tables[[test(table) for table in tables]]


def one_way(texts, total=None):
    rows = [[str(level), str(text)] for level, text in enumerate(texts) if text is not None]
    return pd.DataFrame(rows + ([] if total is None else [["Total", str(total)]]), columns=["a", "n"])


def audited(**keys):
    keys.setdefault("variables", {"a": {"hierarchy": False}})
    return plain.checked_audit(cellbounds.Release(**keys), cells="all")


@pytest.mark.parametrize("keys", ROUNDINGS, ids=str)
@given(seed=SEEDS, totals=st.sampled_from(["same", "exact", "summed", "none"]))
def test_every_rounding_and_every_kind_of_total(keys, seed, totals):
    random = np.random.default_rng(seed)
    true = random.integers(0, 7, 2).tolist()
    printed = [int(random.choice(printable(value, keys))) for value in true]
    total = {"same": random.choice(printable(sum(true), keys)), "exact": sum(true), "summed": sum(printed)}.get(totals)

    def fits(table):
        has_total = totals in ("summed", "none") or total in printable(table.sum(), keys if totals == "same" else {})
        return has_total and all(number in printable(value, keys) for number, value in zip(printed, table))

    if total is None or total >= -keys.get("noise", 0):
        table = {"variables": ["a"], "file": one_way(printed, total), "totals": totals} | keys
        plain.assert_sharp(audited(table=[table]), where(grid((2,), 14), fits))


@pytest.mark.parametrize("keys", [keys for keys in ROUNDINGS if keys not in BY_CHANCE], ids=str)
@pytest.mark.parametrize("totals", ["same", "exact", "summed"])
def test_a_table_is_tabulated_as_it_would_be_printed(keys, totals):
    true = np.array([[0, 2], [6, 1]])
    cells = [np.s_[row, column] for row in (0, 1, slice(None)) for column in (0, 1, slice(None))]
    tables = grid((2, 2), 10)
    for cell in cells:
        is_total = true[cell].ndim > 0
        if not (is_total and totals == "summed"):
            own = {} if is_total and totals == "exact" else keys
            values = [value for value in range(40) if printable(value, own) == printable(true[cell].sum(), own)]
            tables = tables[np.isin(tables[(slice(None), *cell)].reshape(len(tables), -1).sum(axis=1), values)]
    release = plain.release(true, table=[{"variables": ["a", "b"], "totals": totals} | keys])
    plain.assert_sharp(plain.checked_audit(release, cells="all"), tables)


@pytest.mark.parametrize(
    ("rounding", "printed", "ends"),
    [("random", 10, (5, 15)), ("down", 10, (10, 15)), ("up", 10, (5, 10)), ("midpoint", 7.5, (5, 10))],
)
def test_for_amounts_both_ends_are_included(rounding, printed, ends):
    table = {"variables": ["a"], "file": one_way([printed]), "round": 5, "rounding": rounding}
    assert tuple(audited(measure="amount", table=[table]).loc[0, ["lower", "upper"]]) == ends


@given(SEEDS)
def test_absent_rows_lie_in_their_range(seed):
    true = np.random.default_rng(seed).integers(0, 6, (2, 2))
    true[0, 0] = true[1, 1] = 5
    rows = plain.frame(true)
    tables = [{"variables": ["a", "b"], "file": rows[rows.n > 3], "absent": [0, 3]}]
    tables.append({"variables": ["a"], "file": one_way(true.sum(axis=1))})
    fitting = where(
        grid((2, 2), 5),
        lambda table: np.where(true > 3, table == true, table <= 3).all() and (table - true).sum(axis=1).any() == 0,
    )
    plain.assert_sharp(audited(table=tables), fitting)


@given(SEEDS)
def test_a_parent_holds_more_than_its_of_which_rows(seed):
    true = np.random.default_rng(seed).integers(0, 4, 4)  # two children of P, the rest of P, and one more level
    file = pd.DataFrame(
        {"a": ["P", "0", "1", "3", "Total"], "n": ["x", "x", *map(str, [true[1], true[3], true.sum()])]}
    )
    rows = audited(
        table=[{"variables": ["a"], "file": file, "legend": {"x": "hidden"}}],
        variables={"a": {"hierarchy": {"Total": ["P", "3"], "P": ["0", "1"]}, "partial": ["P"]}},
    )
    assert sorted(rows.a) == ["0", "1", "3", "P", "Total"]
    fitting = where(grid((4,), 6), lambda table: (table[[1, 3]] == true[[1, 3]]).all() and table.sum() == true.sum())
    plain.assert_sharp(rows[rows.a != "P"], fitting)


@given(seed=SEEDS, with_data=st.booleans())
def test_an_unpinned_small_count_is_safe_once_it_takes_two_values(seed, with_data):
    true = np.random.default_rng(seed).integers(0, 5, (2, 2))
    true[0, 0] = 1
    margins = [
        {"variables": [name], "file": one_way(true.sum(axis=1 - axis)).rename(columns={"a": name})}
        for axis, name in enumerate("ab")
    ]
    keys = {"table": margins, "policy": {"threshold": 4, "small_counts": "unpinned"}, "accept": ["same-levels"]}
    rows = plain.checked_audit(plain.release(true, **keys) if with_data else cellbounds.Release(**keys), cells="all")
    tables = plain.same_margins(plain.all_tables((2, 2), int(true.sum())), true, [(0,), (1,)])
    for row in rows.to_dict("records"):
        values = set(plain.cell_values(tables, row).tolist())
        assert (row["verdict"] == "unsafe") == (len(values) == 1 and 0 < min(values) < 4), row
        assert row["verdict"] != "undecided"


def percent(count, size):
    return math.floor(Fraction(100 * count, size) + Fraction(1, 2))


def as_published(count, size):
    """A rate as a school would have it: withheld in a tiny row, and in bands at the ends."""
    if size < 3:
        return "PS"
    share = percent(count, size)
    return "LE20" if share <= 20 else "GE80" if share >= 80 else str(share)


BANDS = {"PS": "hidden", "LE20": [0, 20], "GE80": [80, 100]}


@given(seed=SEEDS, sizes=st.sampled_from(["column", "ranges", "table", "sample"]), only=st.booleans())
def test_bands_withheld_rows_and_one_rate_beside_its_size(seed, sizes, only):
    true = np.random.default_rng(seed).integers(0, 5, (2, 2))
    true[0, 0] += 3
    sums, responses = true.sum(axis=1), [0] if only else [0, 1]
    size_text = {"column": str, "ranges": lambda size: "<6" if size < 6 else str(size)}.get(sizes, lambda _: "")

    def page(table):
        return [
            [str(row), str(b), as_published(int(table[row, b]), int(size)), size_text(size)]
            for row, size in enumerate(table.sum(axis=1))
            for b in responses
        ]

    file = pd.DataFrame(page(true), columns=["a", "b", "rate", "N"])
    conditional = {"given": ["a"], "response": ["b"], "file": file, "value": "rate", "percent": True, "digits": 2}
    conditional |= {"ties": "up", "legend": BANDS | {"<6": [0, 5]}} | ({"only": "0"} if only else {})
    conditional |= {"sizes": "N"} if sizes in ("column", "ranges") else {}
    tables = [{"variables": ["a"], "file": one_way(sums)}] if sizes == "table" else []
    rows = audited(conditional=[conditional], table=tables, sample_size=int(true.sum()))

    def fits(table):
        """A symbol says only what the legend does: PS says nothing, and the others not that the row is large."""
        for (row, b, rate, size), own in zip(page(true), page(table)):
            count, total = int(table[int(row), int(b)]), int(table[int(row)].sum())
            low, high = BANDS[rate] if rate in ("LE20", "GE80") else (0, 100) if rate == "PS" else [int(rate)] * 2
            if size != own[3] or not (rate == "PS" or (total and low <= percent(count, total) <= high)):
                return False
        return sizes != "table" or (table.sum(axis=1) == sums).all()

    plain.assert_sharp(rows.replace("(other)", "1"), where(plain.all_tables((2, 2), int(true.sum())), fits))


@given(seed=SEEDS, of=st.sampled_from([(), (0,), (1,)]), with_total=st.booleans())
def test_counts_with_their_percentages(seed, of, with_total):
    true = np.random.default_rng(seed).integers(1, 6, (2, 2))
    summed = tuple(axis for axis in (0, 1) if axis not in of)

    def errors(table):
        sizes = np.maximum(table.sum(axis=summed, keepdims=True), 1)
        return np.abs(200 * table - 2 * printed * sizes) - sizes

    printed = np.vectorize(percent)(true, true.sum(axis=summed, keepdims=True))
    file = plain.frame(true)
    file["n"] = [f"{'<4' if n < 4 else n} ({share}%)" for n, share in zip(true.ravel(), printed.ravel())]
    if with_total:
        file.loc[len(file)] = ["Total", "Total", str(true.sum())]
    table = {"variables": ["a", "b"], "file": file, "legend": {"<4": [1, 3]}, "percent_of": plain.names(of)}

    def fits(each):
        counts = np.where(true < 4, (each >= 1) & (each <= 3), each == true).all()
        return counts and (errors(each) <= 0).all() and (not with_total or each.sum() == true.sum())

    plain.assert_sharp(audited(table=[table]), where(grid((2, 2), 5), fits))


def test_a_rate_per_100000_gives_its_withheld_count_away():
    file = pd.DataFrame({"a": ["0", "1"], "deaths": ["x", "40"], "rate": ["8.1", "36.4"], "people": [24700, 110000]})
    rates = {"given": ["a"], "response": ["b"], "file": file, "value": "rate", "only": "died", "sizes": "people"}
    counts = {"variables": ["a", "b"], "file": file, "value": "deaths", "only": {"b": "died"}, "legend": {"x": [0, 9]}}
    rows = audited(conditional=[rates | {"per": 100000, "digits": 6}], table=[counts]).set_index(["a", "b"])
    assert rows.loc[("0", "died"), ["lower", "upper", "verdict"]].tolist() == [2, 2, "unsafe"]
    assert rows.loc[("1", "(other)"), "upper"] == 109960


@given(seed=SEEDS)
def test_one_response_is_tabulated_from_the_data(seed):
    true = np.random.default_rng(seed).integers(1, 3, (2, 3))
    release = plain.release(true, conditional=[{"given": ["a"], "response": ["b"], "only": "1"}])
    tables = plain.all_tables((2, 3), int(true.sum()))
    sums = tables.sum(axis=2)
    fits = ((tables[:, :, 1] * true.sum(axis=1) == true[:, 1] * sums) & (sums > 0)).all(axis=1)
    plain.assert_sharp(plain.checked_audit(release), tables[fits])


STATUSES = "a,n,status\n0,30,u\n1,90,m\n2,7 p,s\nTotal,127,s\n"
LEGEND = 'legend = { u = "sensitive", m = "secondary", s = "shown", p = "shown" }'
FLAGGED = f'measure = "amount"\n[[table]]\nvariables = ["a"]\nfile = "t.csv"\nvalue = "n"\nflag = "status"\n{LEGEND}\n'


def test_statuses_say_which_cells_are_sensitive_and_what_they_hold(folder):
    rows = plain.checked_audit(folder(FLAGGED + "[policy]\nupper_percent = 400", t_csv=STATUSES))
    assert rows[["value", "upper", "verdict"]].to_numpy().tolist() == [[30, 120, "unsafe"], [90, 120, "exempt"]]


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        ('legend = { c = "hidden" }', "a,n\n0,12c\n1,c\n", ["line 2", "holds a number", '"12c" = "shown"']),
        ("", "a,n\n0,12a\n", ['"a" = "shown"']),
        ("", "a,n\n0,12 (40.0%)\n", ["percent_of"]),
        ("percent_of = []", "a,n\n0,12\n", ["Remove `percent_of`"]),
        ("percent_of = []", "a,n\n0,12 (10%)\n1,8 (90%)\n", ["line 2", "Check `percent_of`"]),
        ("round = 5", "a,n\n0,5\n1,10\nTotal,16\n", ["line 4", 'totals = "exact"']),
        ('round = 5\ntotals = "summed"', "a,n\n0,5\n1,10\nTotal,20\n", ["line 4", "not the sum"]),
        ('totals = "none"', "a,n\n0,5\n1,10\nTotal,15\n", ["line 4", "this is a total"]),
        ('round = 6\nrounding = "midpoint"', "a,n\n0,6\n", ["no midpoint"]),
        ('rounding = "up"', "a,n\n0,6\n", ["no `round`"]),
        ('round = 2\nrounding = "up"\nties = "up"', "a,n\n0,6\n", ["no `ties`"]),
        (f'value = "n"\nflag = "status"\n{LEGEND}', STATUSES.replace("30", "0"), ["line 5", "not the true values"]),
    ],
)
def test_what_cannot_be_meant_is_refused(cli, folder, keys, table, words):
    ran = cli("audit", folder(f'[[table]]\nvariables = ["a"]\nfile = "t.csv"\n{keys}', t_csv=table))
    assert ran.code == 2 and all(word in ran.said for word in words), ran.said


@pytest.mark.parametrize("keys", BY_CHANCE, ids=str)
def test_chance_is_not_tabulated(keys):
    with pytest.raises(cellbounds.InputError, match="as it was drawn"):
        plain.release([1, 2], table=[{"variables": ["a"]} | keys])
