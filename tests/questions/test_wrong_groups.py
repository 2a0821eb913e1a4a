"""`verify` must refuse a store whose groups, weights or differences are not what the rules make of its release."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plain import release

import cellbounds
from cellbounds._model.evidence import START
from cellbounds._store import results
from cellbounds._verify import checks, workbook

TRUE = np.array([[0, 14], [20, 11], [17, 9]])


def faults(model, evidence):
    """Of all checks that need no files."""
    audit = checks.StoredAudit(Path.cwd(), results.Record.of(results.record_fields(model, evidence, report_hash=None)))
    pieces = (piece for piece in audit.checklist().pieces if piece.check != "answers")
    return " ".join(fault for piece in pieces for fault in audit.check(piece).faults)


def rounded(method):
    """The group's size is not known, and its zero may be 2."""
    table = [{"variables": ["a", "b"], "round": 5}, {"variables": ["a", "c"], "round": 5}]
    given = release(TRUE[..., None] * [1, 0], table=table, policy={"confidential": ["b"], "threshold": 1})
    outcome = cellbounds.audit(given, method=method)._outcome
    assert outcome.overall == "safe" and (outcome.evidence.groups.witness >= 0).all()
    assert not faults(outcome.model, outcome.evidence)
    return outcome.model, outcome.evidence


@pytest.mark.parametrize("method", ["auto", "records"])
@pytest.mark.parametrize("witness", [START, 10**6, -3])
def test_a_witness_must_leave_doubt(method, witness):
    model, evidence = rounded(method)
    wrong = replace(evidence, groups=replace(evidence.groups, witness=np.array([witness])))
    assert "leaves no doubt" in faults(model, wrong)


@pytest.mark.parametrize("change", ["none", "left out", "size", "rest"])
def test_the_stored_groups_must_be_the_rules(change):
    model, evidence = rounded("auto")
    groups = model.release.groups
    groups = {
        "none": None,
        "left out": replace(groups, **{name: array[:0] for name, array in vars(groups).items()}),
        "size": replace(groups, sizes=np.array([99])),
        "rest": replace(groups, least_rest=np.array([0])),
    }[change]
    wrong = replace(model, release=replace(model.release, groups=groups))
    assert "not those that the rule finds" in faults(wrong, replace(evidence, groups=None))


@pytest.mark.parametrize(
    "keys",
    [
        {
            "table": [{"variables": ["b"]}, {"variables": ["b"], "where": {"a": "1"}}],
            "policy": {"combinations": "published"},
        },
        {"table": [{"variables": ["a", "b"]}], "variables": {"b": {"harmless": ["1"]}}},
    ],
)
def test_an_unprinted_cell_that_must_be_judged_may_not_be_left_out(keys):
    outcome = cellbounds.audit(release(np.array([[0, 2], [20, 11]]), **keys))._outcome
    assert outcome.overall == "unsafe"
    others = np.setdiff1d(np.arange(len(outcome.verdict)), outcome.failing())
    assert "must be judged" in faults(outcome.model.reporting(others), outcome.evidence)


@pytest.mark.parametrize(
    ("note", "is_allowed"),
    [
        ("Only those with work = job or sick or disabled and sex = f.", True),
        ("Only those with work = job or 17.", False),
        ("Only those with work = sick.", False),
    ],
)
def test_a_note_on_a_filter_holds_only_names_and_labels(note, is_allowed):
    assert workbook._says_whom([note, ""], ["work", "job", "sick or disabled", "sex", "f"]) == is_allowed
