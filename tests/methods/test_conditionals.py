import numpy as np
import pandas as pd
import plain
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cellbounds
from cellbounds._methods.conditionals import sumsets
from cellbounds._methods.conditionals.progressions import Progressions
from cellbounds._methods.conditionals.row_sums import Row
from cellbounds._model.conditional_rows import ConditionalRows

SHAPES = [(2, 2), (3, 2), (2, 3), (1, 4), (4, 2), (2, 2, 2), (2, 1)]


@st.composite
def with_shares(draw):
    table = draw(plain.small_tables(SHAPES, lambda size: 40 if size < 5 else 18 if size < 7 else 11))
    given_, response = draw(
        st.sampled_from([((0,), (1,))] + [((0, 1), (2,)), ((2,), (1, 0)), ((), (1,))] * (table.ndim > 2))
    )
    digits, tolerance = draw(
        st.sampled_from([(None, None), (0, None), (1, None), (2, None), (1, 100), (2, 10), (None, 50)])
    )
    strict = bool(tolerance) and draw(st.booleans())
    spec = {"given": plain.names(given_), "response": plain.names(response), "digits": digits, "strict": strict}
    tables = plain.same_shares(
        plain.all_tables(table.shape, table.sum()), table, given_, response, digits, tolerance, strict
    )
    priors = []
    for _ in range(draw(st.integers(0, 2))):
        axes = draw(st.sampled_from([given_, given_ + response]))
        cell = tuple(draw(st.integers(0, table.shape[axis] - 1)) for axis in axes)
        true = plain.summed(table[None], axes)[(0, *cell)]
        low, high = max(true - draw(st.integers(0, 4)), 0), true + draw(st.integers(0, 4))
        priors.append({"cell": dict(zip(plain.names(axes), map(str, cell))), "min": int(low), "max": int(high)})
        values = plain.summed(tables, axes)[(slice(None), *cell)]
        tables = tables[(values >= low) & (values <= high)]
    return table, {"conditional": [spec | {"tolerance": tolerance and tolerance / 1000}], "prior": priors}, tables


@given(with_shares())
def test_the_three_phases_give_every_value_of_enumeration(case):
    table, keys, tables = case
    plain.assert_sharp(plain.checked_audit(plain.release(table, **keys), values=True), tables)


@given(with_shares())
def test_the_reference_method_agrees_with_enumeration(case):
    table, keys, tables = case
    plain.assert_sharp(plain.checked_audit(plain.release(table, **keys), method="solver"), tables)


@given(with_shares(), st.sampled_from(["lp", "lp-star"]))
def test_the_closed_forms_are_honest(case, method):
    table, keys, tables = case
    assume(all(prior["cell"] for prior in keys["prior"]))
    plain.assert_honest(plain.checked_audit(plain.release(table, **keys), method=method), tables)


@pytest.mark.usefixtures("every_engine")
@given(with_shares(), st.integers(0, 1), st.sampled_from([None, 2, 5]))
def test_shares_margins_and_priors_are_solved_together(case, axis, base):
    table, keys, tables = case
    true, margin = plain.summed(table[None], (axis,)), plain.summed(tables, (axis,))
    printed = true if base is None else (2 * true + base) // (2 * base) * base
    tables = tables[(2 * np.abs(margin - printed) <= (base or 0)).all(axis=1)]
    release = plain.release(table, table=[{"variables": plain.names([axis]), "round": base}], **keys)
    plain.assert_sharp(plain.checked_audit(release, cells="all"), tables)


@given(st.integers(0, 10**6))
def test_admissible_sums_found_by_spans_are_those_found_one_by_one(seed):
    random = np.random.default_rng(seed)
    width, unit, size = random.integers(2, 7), int(random.choice([20, 200, 2000])), 30_000
    centre = 2 * np.rint(random.dirichlet(np.full(width, 0.5)) * unit / 2).astype(int)
    least = np.where(random.random(width + 1) < 0.2, random.integers(0, 900, width + 1), 0)
    most = np.where(random.random(width + 1) < 0.2, random.integers(500, size, width + 1), size)
    open_ends = random.integers(0, 2, (2, 1, width))
    row = Row(
        ConditionalRows(
            centre[None] - 1, centre[None] + 1, *open_ends, np.array([unit]), least[None], most[None], size
        ),
        0,
    )
    sums = np.flatnonzero(row.admits(np.arange(size + 1)))
    admissible = row.admissible()
    assert admissible.numbers().tolist() == sums.tolist()
    feasible = Progressions(admissible.step, admissible.step * admissible.runs)
    for side, extreme in enumerate((np.min, np.max)) if len(sums) else ():
        assert row.extremes(0, feasible, side)[0].tolist() == extreme(row.ranges(sums)[side], axis=0).tolist()


@given(
    st.integers(0, 10**6),
    st.sampled_from([30, 3000]),
    st.sampled_from([0.01, 0.5, 0.99]),
    st.sampled_from([1, 1, 2, 7]),
)
def test_sums_of_runs_are_sums_of_sets(seed, cap, density, step):
    random = np.random.default_rng(seed)
    one, other = random.random((2, cap + 1)) < density
    one[0] = other[0] = True
    more = sumsets.Steps(step, sumsets.of_mask(other) if step == 1 else np.array([[0, random.integers(cap)]]))
    sums = np.unique(np.flatnonzero(one)[:, None] + more.numbers())
    found = sumsets.plus(sumsets.of_mask(one), more, cap)
    assert sumsets.Steps(1, found).numbers().tolist() == sums[sums <= cap].tolist()


def rates(rows, **keys):
    shares = pd.DataFrame([[str(number), *row] for number, row in enumerate(rows)], columns=["a", "0", "1"])
    return [{"given": ["a"], "response": ["b"], "file": shares, "across": "b", **keys}]


def test_the_papers_tolerance_gives_its_gaps():
    shares = rates([[".43", ".57"], [".63", ".37"], [".40", ".60"], [".44", ".56"]], digits=2, tolerance=0.01)
    rows = plain.checked_audit(cellbounds.Release(sample_size=48, conditional=shares), values=True)
    assert rows["values"][0] == "3 6..11"
    assert rows["values"][rows.b == "Total"].tolist() == [
        "7 14 16 19 21 23 26",
        "8 11 16 22 27",
        "5 10 15",
        "9 16 18 20 23 25",
    ]


def test_a_printed_zero_can_hide_a_positive_count():
    release = cellbounds.Release(sample_size=1000, conditional=rates([["1.00", "0.00"], ["0.50", "0.50"]], digits=2))
    for method in ("auto", "lp-star"):
        assert plain.checked_audit(release, method=method).upper[1] == 4


def test_without_a_sample_size_nothing_bounds_a_row_from_above():
    rows = plain.checked_audit(
        cellbounds.Release(conditional=rates([["0.43", "0.57"], ["1.00", "0.00"], ["", ""]], digits=2))
    )
    base = rows[rows.b != "Total"]
    assert base.lower.tolist() == [3, 4, 1, 0, 0, 0]
    assert base.upper.tolist() == base.upper_attained.tolist() == [np.inf] * 4 + [0, 0]


def test_a_total_row_of_shares_is_published_too():
    counts = np.array([[3, 4], [5, 3]])
    shares = pd.DataFrame(
        [["0", "0.4", "0.6", "1"], ["1", "0.6", "0.4", "1"], ["Total", "0.5", "0.5", "1"]],
        columns=["a", "0", "1", "Total"],
    )
    release = plain.release(
        counts, conditional=[{"given": ["a"], "response": ["b"], "file": shares, "across": "b", "digits": 1}]
    )
    tables = plain.same_shares(plain.all_tables((2, 2), 15), counts, (0,), (1,), digits=1)
    plain.assert_sharp(plain.checked_audit(release), plain.same_shares(tables, counts, (), (1,), digits=1))


def test_the_closed_forms_are_those_of_table_2(example):
    counts = pd.read_csv(example("clinical-rates") / "counts.csv")
    shares = {"given": ["center", "status", "treatment"], "response": ["recovery"]}
    for method, digits, first in (
        ("auto", None, [3, 6]),
        ("lp", None, [3 / 28, 186 * 3 / 28]),
        ("lp-star", 3, [1, 16]),
    ):
        release = cellbounds.Release(counts, value="count", conditional=[shares | {"digits": digits}])
        assert plain.checked_audit(release, method=method).loc[0, ["lower", "upper"]].tolist() == pytest.approx(first)


def test_a_large_sample_is_audited_and_verified():
    table = np.random.default_rng(1).integers(0, 10**6, (30, 8))
    rows = plain.checked_audit(plain.release(table, conditional=[{"given": ["a"], "response": ["b"], "digits": 2}]))
    assert rows.sharp.all() and (rows.lower <= rows.value).all() and (rows.value <= rows.upper).all()
