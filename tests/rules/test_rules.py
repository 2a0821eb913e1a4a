"""The rules for amounts and the insiders, against their plain definition: one program for each cell and contributor."""

import itertools
import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import cellbounds

CLOSE = 1e-6
POLICIES = [{"p_percent": 25}, {"dominance": [[1, 70], [2, 92.5]]}, {"threshold": 3}]
POLICIES.append({key: value for each in POLICIES for key, value in each.items()})
NODES = {
    "a": {"0": [0], "1": [1], "2": [2], "S": [0, 1], "Total": [0, 1, 2]},
    "b": {"0": [0], "1": [1], "2": [2], "Total": [0, 1, 2]},
    "c": {"0": [0], "1": [1], "Total": [0, 1]},
}
CHILDREN = {"a": {"S": ["0", "1"], "Total": ["S", "2"]}, "b": {"Total": list("012")}, "c": {"Total": list("01")}}


def levels(parts, policy):
    """By rule that these pooled contributions fail: its level."""
    sizes, value, found = [*sorted(parts.values(), reverse=True), 0, 0], sum(parts.values()), {}
    if "p_percent" in policy:
        found["p_percent"] = Fraction(policy["p_percent"], 100) * sizes[0] - (value - sizes[0] - sizes[1])
    if "dominance" in policy:
        found["dominance"] = max(100 / Fraction(k) * sum(sizes[:n]) - value for n, k in policy["dominance"])
    found = {rule: level for rule, level in found.items() if level > 0}
    return found | ({"threshold": Fraction(value, 10)} if 0 < len(parts) < policy.get("threshold", 0) else {})


class Definition:
    def __init__(self, seed, names, policy, base):
        random, self.names, self.policy = np.random.default_rng(seed), names, policy
        shape = [len(NODES[name]["Total"]) for name in names]
        leaves = list(np.ndindex(*shape))
        self.rows = [
            (f"firm {random.integers(4 * len(leaves))}", *leaf, int(random.lognormal(3, 1.2)) + 1)
            for leaf in leaves
            for _ in range(random.choice([1, 1, 2, 4, 7, 9]))
        ]
        self.cells = list(itertools.product(*(NODES[name] for name in names)))
        self.holds = {cell: np.array([self.inside(leaf, cell) for leaf in leaves], float) for cell in self.cells}
        self.parts = {cell: Counter() for cell in self.cells}
        for cell, (firm, *leaf, amount) in itertools.product(self.cells, self.rows):
            if self.inside(leaf, cell):
                self.parts[cell][firm] += amount
        self.value = {cell: sum(parts.values()) for cell, parts in self.parts.items()}
        chance = {
            cell: 0.95 if levels(self.parts[cell], policy) else 0.6 - 0.2 * cell.count("Total") for cell in self.cells
        }
        self.hidden = {cell for cell in self.cells if random.random() < chance[cell] + 0.1 * (len(names) - 2)}
        self.base = base
        self.printed = {
            cell: base * round(value / base) for cell, value in self.value.items() if cell not in self.hidden
        }

    def inside(self, leaf, cell):
        return all(level in NODES[name][label] for name, level, label in zip(self.names, leaf, cell))

    def release(self, **policy):
        data = pd.DataFrame(self.rows, columns=["firm", *self.names, "amount"])
        table = pd.DataFrame(
            [(*cell, str(self.printed.get(cell, "x"))) for cell in self.cells], columns=[*self.names, "n"]
        )
        return cellbounds.Release(
            {"file": data, "value": "amount", "contributor": "firm"},
            measure="amount",
            variables={"a": {"hierarchy": CHILDREN["a"]}},
            table=[
                {"variables": list(self.names), "file": table, "legend": {"x": "hidden"}}
                | ({"round": self.base} if self.base > 1 else {})
            ],
            policy=self.policy | policy,
        )

    def ends(self, target, insider=None):
        slack = self.base / 2 if self.base > 1 else 0
        known = [(cell, number - slack, number + slack) for cell, number in self.printed.items()]
        for cell, parts in self.parts.items():
            if insider in parts:
                known.append((cell, parts[insider], parts[insider] if len(parts) == 1 else 1e9))
        rows = [sign * self.holds[cell] for cell, _, _ in known for sign in (-1, 1)]
        limits = [end for _, low, high in known for end in (-low, high)]
        found = [linprog(sign * target, A_ub=rows or None, b_ub=limits or None, bounds=(0, 1e9)) for sign in (1, -1)]
        return found[0].fun, -found[1].fun

    def is_safe_from_outsiders(self, parts, target):
        (lower, upper), value, level = self.ends(target), sum(parts.values()), max(levels(parts, self.policy).values())
        return upper - lower > CLOSE and upper > value + level - CLOSE and lower < max(value - level, 0) + CLOSE

    def breakers(self, cell):
        parts, value, failed = self.parts[cell], self.value[cell], levels(self.parts[cell], self.policy)
        (leader, first), *others = parts.most_common(2)
        for firm in sorted({row[0] for row in self.rows}):
            if firm != leader or (others and others[0][1] == first):
                needs = {rule: value + level for rule, level in failed.items()}
                if "p_percent" in failed:
                    needs["p_percent"] = (1 + Fraction(self.policy["p_percent"], 100)) * first + parts.get(firm, 0)
                lower, upper = self.ends(self.holds[cell], firm)
                if upper - lower < CLOSE or upper < max(needs.values()) - CLOSE:
                    yield firm

    def line(self, cell, axis):
        """The cells under this one that have no exact number, through any subtotal that has none at all."""
        members = []
        for label in CHILDREN[self.names[axis]].get(cell[axis], []):
            child = (*cell[:axis], label, *cell[axis + 1 :])
            if child in self.hidden:
                members += self.line(child, axis) or [child]
            elif self.base > 1:
                members.append(child)
        return members

    def sums(self):
        """Whether each sensitive sum is safe, by its cells."""
        found = {}
        for cell, axis in itertools.product(self.cells, range(len(self.names))):
            line = self.line(cell, axis) if cell not in self.hidden or cell[axis] == "Total" else []
            for cells in (each for size in (2, 3) for each in itertools.combinations(line, size)):
                if levels(pooled := sum((self.parts[each] for each in cells), Counter()), self.policy):
                    is_safe = self.is_safe_from_outsiders(pooled, sum(self.holds[each] for each in cells))
                    found[frozenset(cells)] = "safe" if is_safe else "unsafe"
        return found


@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: "+".join(policy))
@pytest.mark.parametrize(("names", "base", "seeds"), [("ab", 1, range(5)), ("ab", 10, [5]), ("abc", 1, [6])])
def test_verdicts_are_those_of_the_definition(tmp_path, policy, names, base, seeds):
    for seed in seeds:
        plainly = Definition(seed, names, policy, base)
        result = cellbounds.audit(plainly.release(), tmp_path / "out")
        assert cellbounds.verify(tmp_path / "out").faults == ()
        rows = {tuple(row[name] for name in names): row for row in result.to_pandas().to_dict("records")}
        outsider = cellbounds.audit(plainly.release(insiders=False)).to_pandas().set_index(list(names)).verdict
        for cell, parts in plainly.parts.items():
            if not (failed := levels(parts, policy)):
                assert cell not in rows or rows[cell]["verdict"] == "exempt"
                continue
            row, is_safe = rows[cell], plainly.is_safe_from_outsiders(parts, plainly.holds[cell])
            assert outsider[cell] == ("safe" if is_safe else "unsafe")
            assert failed[row["rule"]] == max(failed.values())
            assert row["upper_needed"] == pytest.approx(float(plainly.value[cell] + max(failed.values())))
            if row["insider"]:
                assert row["insider"] in plainly.breakers(cell)
            assert (row["verdict"] == "safe") == (is_safe and not row["insider"] and not any(plainly.breakers(cell)))
            assert row["verdict"] == "safe" or (row["verdict"] == "unsafe" and bool(row["insider"]) == is_safe)
        sums = {}
        for row in result.sums().to_dict("records"):
            cells = ((row | {row["pooled_over"]: label}) for label in row["hidden_cells"].split(" + "))
            sums[frozenset(tuple(cell[name] for name in names) for cell in cells)] = row["verdict"]
        assert sums == plainly.sums()


@given(seed=st.integers(0, 10**6), small_counts=st.sampled_from(["threshold", "unpinned"]))
def test_a_person_knows_that_their_own_cell_holds_someone(seed, small_counts):
    random, shape = np.random.default_rng(seed), [(2, 3), (2, 2, 2)][seed % 2]
    true = np.bincount(random.integers(0, np.prod(shape), 9), minlength=np.prod(shape)).reshape(shape)
    scopes = [(0,), (1,)] if len(shape) == 2 else [(0, 1), (2,)]
    policy = {"insiders": True, "small_counts": small_counts}
    rows = plain.checked_audit(plain.release(true, table=plain.margins(*scopes), policy=policy))
    tables = plain.same_margins(plain.all_tables(shape, 9), true, scopes)
    for row in rows[rows.verdict != "exempt"].to_dict("records"):
        views = [tables]
        for person in map(tuple, np.argwhere(true)):
            only_this = np.zeros_like(true)
            only_this[person] = 1
            if row["value"] > 1 or not plain.cell_values(only_this[None], row)[0]:
                views.append(tables[tables[(slice(None), *person)] > 0])
        values = [plain.cell_values(view, row) for view in views]
        is_safe = all(each.max() >= 3 if small_counts == "threshold" else each.max() > each.min() for each in values)
        assert row["verdict"] == ("safe" if is_safe else "unsafe"), row


def test_the_example_names_its_insider_only_where_it_is_confidential(cli, example, tmp_path):
    out = tmp_path / "out"
    ran = cli("audit", example("firms"), "--out", out, "--gate")
    assert ran.code == 3 and "industry=Mining, region=North (to an insider)" in ran.said
    explained = cellbounds.explain(out, "industry=Mining,region=North")
    assert all(words in explained for words in ("the 10% rule", "reach 947", "Dunlin Gravel", "at most 885", "alone"))
    assert all("Dunlin Gravel" in (out / name).read_text() for name in ("bounds.csv", "report.html"))
    assert "Dunlin" not in ran.said + (out / "summary.json").read_text()
    assert json.loads((out / "summary.json").read_text())["exposed_to_insiders"] == 1


def test_the_store_keeps_only_the_contributions_that_the_evidence_needs(example, tmp_path):
    from cellbounds._store import trees

    release = example("firms")
    cellbounds.audit(release, tmp_path / "out")
    stored = trees.read_group(tmp_path / "out/bounds.zarr/evidence")
    assert "Haulier" not in str(stored) and "Shop" not in str(stored)
    assert 0 < stored["evidence"]["insiders"]["contributions"]["parts"].nnz < 6
    (release / "firms.csv").unlink()
    assert cellbounds.verify(tmp_path / "out").faults == ()


FIRMS = 'measure = "amount"\n[data]\nfile = "d.csv"\nvalue = "v"\ncontributor = "firm"\n'
TABLE = '[[table]]\nvariables = ["a"]\ntotals = "same"\nhide = "sensitive"\n'
ROWS = "firm,a,v\nF,p,100\nf1,p,3\nf2,p,2\nF,q,30\nf3,q,1\nf4,q,1\n" + "".join(f"g{i},r,50\n" for i in range(6))


def test_sums_count_in_the_verdict_and_their_file_goes_when_they_do(folder, tmp_path):
    out = tmp_path / "out"
    result = cellbounds.audit(folder(FIRMS + TABLE + "[policy]\np_percent = 10", d_csv=ROWS), out)
    (row,) = pd.read_csv(out / "sums.csv").to_dict("records")
    assert (row["hidden_cells"], row["lower"], row["upper"], row["verdict"]) == ("p + q", 137, 137, "unsafe")
    assert result.verdict == "unsafe" and set(result.to_pandas().verdict) == {"safe"} and cellbounds.verify(out)
    (out / "sums.csv").write_text((out / "sums.csv").read_text().replace("unsafe", "safe"))
    assert "sums.csv" in cellbounds.verify(out).faults[0]
    assert cellbounds.audit(folder(FIRMS + TABLE + "[policy]\np_percent = 10\ninsiders = false"), out).verdict == "safe"
    assert sorted(each.name for each in out.glob("[!.]*")) == [
        "bounds.csv",
        "bounds.zarr",
        "report.html",
        "summary.json",
    ]


def test_sweep_and_request_apply_the_rules(folder):
    release = folder(FIRMS + TABLE + "[policy]\np_percent = 10", d_csv=ROWS)
    exact, rounded = cellbounds.sweep(release, round=[1, 100]).options
    assert exact.exposed == ("a=p + q",) and rounded.verdict == "safe"
    decision = cellbounds.request(folder(FIRMS + "[policy]\np_percent = 10"), table="a")
    assert decision.answer == "no" and sorted(each.cell["a"] for each in decision.cells) == ["p", "q"]


def test_an_unprinted_subtotal_is_judged_too(folder):
    keys = '[variables.a]\nhierarchy = { S = ["p", "q"] }\n[[table]]\nvariables = ["a"]\nfile = "t.csv"\n'
    keys += 'legend = { x = "hidden" }\n[policy]\np_percent = 10\ninsiders = false'
    rows = plain.checked_audit(folder(FIRMS + keys, d_csv=ROWS, t_csv="a,v\np,x\nq,x\nr,300\nTotal,437\n"))
    assert dict(zip(rows.a, rows.verdict)) == {"p": "safe", "q": "safe", "S": "unsafe"}


@pytest.mark.parametrize(
    "rows",
    [
        "firm,a,v\nF,p,1000.5\n f ,p,234\nG,p,0.25\nH,p,0\n",
        "firm;a;v\nF;p;1.000\nF;p;234,5\nG;p;0,25\n",
        'firm,a,v\nF,p,"1,234"\nF,p,5e-1\nG,p,0.2500000000000000000001\n',
    ],
)
def test_a_contributor_is_pooled_however_its_rows_are_written(folder, rows):
    keys = FIRMS + '[[table]]\nvariables = ["a"]\n[policy]\nthreshold = 3\ndominance = [[1, 50]]'
    row = cellbounds.audit(folder(keys, d_csv=rows)).to_pandas().iloc[0]
    assert (row.value, row.upper_needed) == (1234.75, 2469)


@pytest.mark.parametrize(
    ("keys", "rows", "words"),
    [
        (FIRMS + TABLE + "[policy]\np_percent = 10", ROWS.replace("f1,p,3", "f1,p,-3"), ["line 3", "negative"]),
        (FIRMS + TABLE + "[policy]\np_percent = 10", ROWS.replace("f1,p", ",p"), ["line 3", "'firm' is empty"]),
        (FIRMS + TABLE, ROWS, ["`contributor` needs a rule"]),
        (FIRMS.replace("amount", "count") + TABLE, ROWS, ["`contributor` is for amounts"]),
        (FIRMS + TABLE + "[policy]\ndominance = [1, 75]", ROWS, ["list of pairs"]),
        (FIRMS + TABLE + "[policy]\ndominance = [[1, 100]]", ROWS, ["between 0 and 100"]),
        ('[[table]]\nvariables = ["a"]\nfile = "d.csv"\n[policy]\ninsiders = true', "a,n\np,3", ["no [data]"]),
    ],
)
def test_a_rule_that_cannot_apply_is_refused(cli, folder, keys, rows, words):
    ran = cli("audit", folder(keys, d_csv=rows))
    assert ran.code == 2 and all(word in ran.said for word in words), ran.said


@pytest.mark.parametrize(
    "key", ["p_percent", "min_width_percent", "lower_percent", "upper_percent", "threshold_percent"]
)
def test_a_fraction_for_a_percentage_is_a_caution(folder, key):
    def cautions(percent):
        keys = FIRMS + TABLE + f"[policy]\nthreshold = 3\n{key} = {percent}"
        return cellbounds.audit(folder(keys, d_csv="firm,a,v\nx,p,5\ny,p,2\nz,q,7\n")).cautions

    assert any(f"`{key}` has only 0.1%. For 10%, write 10." in each for each in cautions(0.1))
    assert not any(key in each for each in cautions(10))


def test_a_fraction_in_a_dominance_rule_is_a_caution(folder):
    result = cellbounds.audit(folder(FIRMS + TABLE + "[policy]\ndominance = [[1, 0.75]]", d_csv=ROWS))
    assert any("`dominance` has only 0.75%. For 75%, write 75." in each for each in result.cautions)


def test_explain_names_only_the_dominance_rule_that_failed(folder, tmp_path):
    cellbounds.audit(folder(FIRMS + TABLE + "[policy]\ndominance = [[1, 90], [2, 99.5]]", d_csv=ROWS), tmp_path / "out")
    explained = cellbounds.explain(tmp_path / "out", "a=p")
    assert "(1, 90)" in explained and "99.5" not in explained


@pytest.mark.parametrize(("percent", "verdict"), [("", "unsafe"), ("threshold_percent = 0", "safe")])
def test_rounding_to_one_does_not_protect_two_firms(folder, percent, verdict):
    keys = FIRMS + f'[[table]]\nvariables = ["a"]\nround = 1\n[policy]\nthreshold = 3\ninsiders = false\n{percent}'
    rows = plain.checked_audit(folder(keys, d_csv="firm,a,v\nF,p,600.2\nG,p,400.1\n"))
    assert set(rows.verdict) == {verdict}


def test_a_line_with_too_many_sums_is_a_caution_and_its_whole_sum_is_still_judged(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("cellbounds._release.sums.MOST_SUMS", 4)
    rows = (
        "firm,a,v\n"
        + "".join(f"F,{label},100\n" for label in "pqrst")
        + ROWS.partition("f4,q,1\n")[2].replace("r", "z")
    )
    result = cellbounds.audit(folder(FIRMS + TABLE + "[policy]\np_percent = 10", d_csv=rows), tmp_path / "out")
    assert len(result.sums()) == 5 and result.verdict == "unsafe" and result.summary["cautions"]["many-sums"] == 1
    assert cellbounds.verify(tmp_path / "out").faults == ()


def test_data_with_one_row_a_cell_is_a_caution(folder):
    keys = FIRMS.replace('contributor = "firm"\n', "") + TABLE + "[policy]\nthreshold = 3"
    assert any(
        "one row for each cell" in each for each in cellbounds.audit(folder(keys, d_csv="a,v\np,5\nq,7\n")).cautions
    )


def test_insiders_are_attacked_on_dask_in_a_night_and_never_named_to_prefect(server, example, tmp_path):
    from nights import by_name

    example("firms")
    code, said = server.night(tmp_path, tmp_path / "out", "--cluster", "local", "--gate")
    assert code == 3 and by_name(tmp_path / "out")["firms"]["unsafe"] == 2 and cellbounds.verify(tmp_path / "out/firms")
    home = type(tmp_path)(server.environment["PREFECT_HOME"])
    stored = b"".join(file.read_bytes() for file in home.rglob("*") if file.is_file()).decode("latin-1")
    assert "Dunlin" not in said + stored + (tmp_path / "out/summary.json").read_text()
