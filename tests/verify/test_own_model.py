"""`verify` shares no equation, need or verdict with the audit, so it catches a slip in any of them."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import plain
import pytest
from conftest import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import cellbounds
from cellbounds._model import conditional_rows, constraints, model, outcome, verdicts
from cellbounds._model.cells import ListedCells
from cellbounds._model.requirement import Requirement
from cellbounds._model.rules.counts import SmallCounts
from cellbounds._model.rules.marks import MarkedCells
from cellbounds._release.contributions import Tops
from cellbounds._release.records import Policy
from cellbounds._tabulate.load import load
from cellbounds._verify import requirement as own
from cellbounds._verify.verdicts import verdicts_of

FIELDS = "value", "sensitivity", "unpinned", "down_to", "up_to", "width", "width_percent", "large"


def printed(numbers, **keys):
    table = pd.DataFrame({"a": ["p", "q", "r", "Total"], "n": numbers})
    return cellbounds.Release(table=[{"variables": ["a"], "file": table, "legend": {"x": "hidden"}}], **keys)


def without_totals(patch):
    patch.setattr(constraints._Builder, "_totals", lambda *_: None)
    return printed(["x", 5, 9, 16])


def without_margins(patch):
    patch.setattr(constraints._Builder, "_margin", lambda *_: None)
    rows = pd.DataFrame({"a": ["p", "q"], "n": [7, 9]})
    cells = pd.DataFrame({"a": list("ppqq"), "b": list("uvuv"), "n": ["x", 5, 4, 5]})
    hidden = {"variables": ["a", "b"], "file": cells, "legend": {"x": "hidden"}}
    return cellbounds.Release(table=[{"variables": ["a"], "file": rows}, hidden])


def without_shares(patch):
    equations = constraints._Builder._equations
    patch.setattr(
        constraints._Builder,
        "_equations",
        lambda self, terms, names, defining: equations(
            self, [(0, terms[0][1]), (0, terms[1][1]), *terms[2:]], names, defining=defining
        ),
    )
    shares = [{"given": ["a"], "response": ["b"], "digits": 2}]
    return plain.release([[2, 9], [5, 7]], table=plain.margins((0,)), conditional=shares)


def without_a_prior(patch):
    as_rows = conditional_rows.as_rows
    patch.setattr(
        model,
        "as_rows",
        lambda release: as_rows(replace(release, tables=[each for each in release.tables if not each.axes])),
    )
    prior = [{"cell": {"a": "0", "b": "0"}, "max": 2}]
    return plain.release([[2, 4], [9, 9]], conditional=[{"given": ["a"], "response": ["b"]}], prior=prior)


def with_wider_numbers(patch):
    bound = constraints._Builder._bound
    patch.setattr(constraints._Builder, "_bound", lambda self, columns, low, high: bound(self, columns, low, high + 1))
    return printed(["x", 5, 9, 16])


def with_a_need_lowered_by_one(patch):
    require = SmallCounts.require
    patch.setattr(SmallCounts, "require", lambda *given: replace(cells := require(*given), up_to=cells.up_to - 1))
    return printed(["x", "x", 9, 11])


def with_a_cell_taken_for_harmless(patch):
    patch.setattr(MarkedCells, "applies", lambda _: False)
    return printed(["x", 5, 9, 26], measure="amount")


def with_lenient_verdicts(patch):
    patch.setattr(outcome, "judge", lambda *given: np.maximum(verdicts.judge(*given), verdicts.Verdict.SAFE))
    return printed(["x", 5, 9, 16])


@pytest.mark.parametrize(
    "slip",
    [
        without_totals,
        without_margins,
        without_shares,
        without_a_prior,
        with_wider_numbers,
        with_a_need_lowered_by_one,
        with_a_cell_taken_for_harmless,
        with_lenient_verdicts,
    ],
)
def test_a_slip_that_makes_a_leak_safe_is_caught_even_while_it_is_in_the_code(tmp_path, slip):
    with pytest.MonkeyPatch.context() as patch:
        release = slip(patch)
        assert cellbounds.audit(release, tmp_path).verdict == "safe"
        faults = cellbounds.verify(tmp_path).faults
    assert faults and "could not be completed" not in " ".join(faults)
    assert cellbounds.audit(release).verdict == "unsafe"


POLICIES = [
    {},
    {"threshold": 7, "min_width": Decimal("2.5")},
    {"small_counts": "unpinned", "min_width_percent": Decimal(30)},
    {"lower_percent": Decimal("33.3"), "upper_percent": Decimal("1e-17")},
    {"lower_percent": Decimal("1e-17"), "upper_percent": Decimal(250), "min_width": Decimal("3.00000000000000000001")},
    {"least_contributors": 9, "threshold_percent": Decimal(40)},
]
MIXED = "r,n\np,x\nq,?\ns,2\nt,0\nu,<5\nv,3\nw,1 S\ny,9 C\nG,20\nh,4\ni,2 C\nTotal,60\n"
LEGEND = '{ x = "hidden", "?" = "unknown", "<5" = [1, 4]%s }'


def variety(folder):
    """Releases of every kind that the rule tells apart."""
    yield from (load(ROOT / "data" / name) for name in ("clinical-rates", "energy-rounded", "firms", "linked-tables"))
    yield load(ROOT / "data/jj/table.jj")
    table = '[[table]]\nvariables = ["r"]\nfile = "t.csv"\nlegend = %s\n'
    table += '[variables.r]\nhierarchy = { G = ["h", "i"] }\npartial = true\n'
    for measure in ('measure = "count"\n', 'measure = "amount"\n'):
        yield load(folder(measure + table % (LEGEND % ', S = "sensitive", C = "secondary"'), t_csv=MIXED))
        unmarked = MIXED.replace(" S", "").replace(" C", "")
        yield load(folder(measure + table % (LEGEND % ""), t_csv=unmarked))
        yield load(folder(measure + table % '{ "?" = "unknown" }', t_csv=unmarked.replace("x", "?").replace("<5", "?")))
        data = '[data]\nfile = "d.csv"\nvalue = "n"\n'
        data += '[[table]]\nvariables = ["r"]\nfile = "t.csv"\nlegend = { x = "hidden" }\n'
        yield load(
            folder(measure + data, d_csv="r,n\np,1\nq,2\ns,3\nt,0\nu,9\n", t_csv="r,n\np,x\nq,2\ns,x\nt,x\nu,9\n")
        )


def test_the_requirements_are_the_same_by_both_codes(folder):
    for release in variety(folder):
        tables = [table.keys for table in release.tables] + [release.lattice.cross(release.lattice.axes)[:300]]
        keys = np.unique(np.concatenate(tables))[::-1]
        for policy in POLICIES if release.relations is None else [{}]:
            if "small_counts" in policy and not release.integer:  # which the readers refuse
                continue
            varied = replace(release, policy=replace(release.policy, **policy))
            theirs, ours = ListedCells.of(varied, keys), own.requirement_of(varied, keys)
            np.testing.assert_array_equal(ours.shown, theirs.shown)
            for name in FIELDS:
                np.testing.assert_array_equal(
                    getattr(ours, name), getattr(theirs.requirement, name), f"{release.name}: {name}"
                )


def test_a_level_is_never_rounded_onto_a_whole_number_that_falls_short():
    tops = Tops(np.array([10**15]), counts=np.array([1]), largest=np.array([[10**15], [0]]), leader=np.array([0]))
    found = own.requirement_of_sums(tops, Policy(least_contributors=3, threshold_percent=Decimal("1e-16")))
    assert found.down_to[0] < 10**15 < found.up_to[0] and found.unpinned[0]


@settings(max_examples=3 * settings.default.max_examples)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 25.0, 50.0]), st.sampled_from([0, 3, np.inf]))
def test_the_verdicts_are_the_same_by_both_codes(seed, percent, large):
    random, count = np.random.default_rng(seed), 500
    ends = np.sort(random.choice([0, 0, 1, 2, 3, 4, 6, 8], (4, count)), axis=0).astype(float)
    ends[3, random.random(count) < 0.1] = np.inf
    outer, attained = ends[[0, 3]], np.where(random.random(count) < 0.5, ends[[0, 3]], ends[[1, 2]])
    attained[random.random((2, count)) < 0.1] = np.nan
    asked = {
        "value": np.zeros(count),
        "sensitivity": random.integers(4, size=count),
        "unpinned": random.random(count) < 0.5,
        "down_to": random.choice([0, 1, np.inf, np.inf], count),
        "up_to": random.choice([3, 4, -np.inf], count),
        "width": random.choice([0, 0, 1, 3], count),
        "large": large,
    }
    either = random.random(count) < 0.3
    theirs = verdicts.judge(
        Requirement(np.arange(count), width_percent=np.full(count, percent), either=either, **asked), outer, attained
    )
    requirement = own.OwnRequirement(np.zeros(count), width_percent=percent, **asked)
    requirement.either = either
    ours = verdicts_of(requirement, outer, attained)
    assert ours.tolist() == [verdicts.Verdict(each).word for each in theirs]
