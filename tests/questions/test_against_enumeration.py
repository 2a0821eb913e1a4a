"""Each rule against a list of all tables. That list is over the data's own columns, and knows of no added variable."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from plain import all_tables, checked_audit, frame, release, same_shares, small_tables

import cellbounds

METHODS = st.sampled_from(["auto", "records"])
SCOPES = st.sampled_from(["all", "published"])


def values_in(tables, flags):
    return (tables * flags).reshape(len(tables), -1).sum(axis=1)


def alike(tables, true, cells):
    for flags in cells:
        tables = tables[values_in(tables, flags) == (true * flags).sum()]
    return tables


def cell(shape, **levels):
    """Flags by base cell. A level is a leaf, a list of them, or "Total"."""
    flags = np.ones(shape, dtype=bool)
    for axis, level in enumerate(levels.get(name, "Total") for name in "abc"[: len(shape)]):
        if not isinstance(level, str) or level != "Total":
            flags &= np.isin(np.indices(shape)[axis], np.array(level, dtype=int))
    return flags


def assert_rows(rows, tables, flags_of, method, *, threshold=3):
    """The bounds hold; they are sharp and every cell is decided, unless only the records are searched."""
    for row in rows.to_dict("records"):
        values = values_in(tables, flags_of(row))
        assert row["lower"] <= values.min() and values.max() <= row["upper"], row
        assert row["verdict"] != ("safe" if values.max() < threshold else "unsafe"), row
        if method == "auto":
            assert (row["lower"], row["upper"]) == (values.min(), values.max()) and row["verdict"] != "undecided", row


def is_exposed(tables, true, flags):
    return 0 < (true * flags).sum() < 3 and values_in(tables, flags).max() < 3


def passes(rows):
    return not rows.verdict.isin(["unsafe", "undecided"]).any()


@given(
    small_tables([(4, 2)], lambda _: 11),
    st.lists(st.lists(st.integers(0, 2), min_size=4, max_size=4), min_size=2, max_size=3),
    METHODS,
    SCOPES,
)
def test_recodes_of_one_column_are_related_exactly(true, recodes, method, scope):
    named = {f"r{number}": np.array(groups) for number, groups in enumerate(recodes)}
    variables = {
        name: {"from": "a", "groups": {f"g{g}": [str(a) for a in np.flatnonzero(own == g)] for g in set(own)}}
        for name, own in named.items()
    }
    table = [{"variables": [name, "b"]} for name in named]
    rows = checked_audit(release(true, variables=variables, table=table, policy={"combinations": scope}), method=method)

    def flags_of(row):
        groups = [own == int(row[name][1:]) for name, own in named.items() if row.get(name, "Total") != "Total"]
        return cell(true.shape, a=np.flatnonzero(np.all([np.ones(4), *groups], axis=0)), b=row["b"])

    printed = [flags_of({name: f"g{g}", "b": b}) for name in named for g in range(3) for b in "01"]
    tables = alike(all_tables(true.shape, int(true.sum())), true, printed)
    assert_rows(rows, tables, flags_of, method)
    slivers = [one & other for one, other in itertools.combinations(printed, 2)]
    assert not (passes(rows) and any(is_exposed(tables, true, flags) for flags in slivers))


def test_three_recodes_can_rule_out_what_no_two_do():
    """Any two of the first groups share a value, but no value is in all three."""
    recodes = {"r0": "01", "r1": "12", "r2": "02"}
    variables = {
        name: {"from": "a", "groups": {"in": list(own), "out": [a for a in "0123" if a not in own]}}
        for name, own in recodes.items()
    }
    keys = {"variables": variables, "table": [{"variables": list(recodes), "order": 1}]}
    rows = checked_audit(release(np.array([5, 5, 5, 5]), **keys)).set_index(list(recodes))
    assert rows.upper["in", "in", "in"] == 0


@given(
    small_tables([(3, 2)], lambda _: 14),
    st.sets(st.integers(0, 2), min_size=1, max_size=2),
    st.booleans(),
    METHODS,
    SCOPES,
)
def test_a_filter_is_subtracted_from_the_whole(true, kept, as_shares, method, scope):
    assume(true[sorted(kept)].any())
    kept, others, where = sorted(kept), sorted({0, 1, 2} - kept), {"a": [str(each) for each in sorted(kept)]}
    keys = {"table": [{"variables": ["b"]}], "policy": {"combinations": scope}}
    tables = alike(all_tables(true.shape, int(true.sum())), true, [cell(true.shape, b=b) for b in (0, 1)])
    if as_shares:
        keys["conditional"] = [{"given": [], "response": ["b"], "where": where, "digits": 1}]
        tables = alike(tables, true, [cell(true.shape, a=kept)])
        inside = {each.tobytes() for each in same_shares(tables[:, kept], true[kept], (), (1,), digits=1)}
        tables = tables[[each[kept].tobytes() in inside for each in tables]]
    else:
        keys["table"].append({"variables": ["b"], "where": where})
        tables = alike(tables, true, [cell(true.shape, a=kept, b=b) for b in (0, 1)])
    rows = checked_audit(release(true, **keys), method=method)

    def flags_of(row):
        side = "Total" if row["a filter"] == "Total" else others if row["a filter"].startswith("n") else kept
        return cell(true.shape, a=row["a"], b=row["b"]) & cell(true.shape, a=side)

    assert_rows(rows, tables, flags_of, method)
    assert not (passes(rows) and any(is_exposed(tables, true, cell(true.shape, a=others, b=b)) for b in (0, 1)))


@given(
    st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1), st.integers(0, 4)), min_size=1, max_size=9),
    st.sampled_from([None, "a", "both"]),
    st.sampled_from([1, 10]),
)
def test_a_weighted_cell_must_reach_the_threshold_in_its_own_mean_weight(people, unweighted, scale):
    data = pd.DataFrame(people, columns=["a", "b", "w"])
    assume(data.a.nunique() == data.b.nunique() == 2 and math.gcd(scale, *data.groupby(["a", "b"]).w.sum()) == 1)
    assume(data.w.any())
    weights, counts, with_a_weight = np.zeros((3, 2, 2), dtype=int)
    for own, added in ((weights, data.w), (counts, 1), (with_a_weight, data.w > 0)):
        np.add.at(own, (data.a, data.b), added)
    margins = {name: [cell((2, 2), **{name: level}) for level in (0, 1)] for name in "ab"}
    table = [{"variables": ["a", "b"], "order": 1}]
    table += [{"variables": list("ab" if unweighted == "both" else "a"), "order": 1, "weighted": False}] * bool(
        unweighted
    )
    source = {"file": data.assign(w=data.w / scale), "weight": "w", "empty_pairs": "possible"}
    rows = checked_audit(cellbounds.Release(source, table=table))
    for row in rows.to_dict("records"):
        is_weighted, flags = row.get("measure") != "respondents", cell((2, 2), a=row["a"], b=row["b"])
        true, persons, unit = (weights, with_a_weight, scale) if is_weighted else (counts, counts, 1)
        printed = margins["a"] + (margins["b"] if is_weighted or unweighted == "both" else [])
        values = values_in(alike(all_tables((2, 2), int(true.sum())), true, printed), flags)
        respondents, value = (persons * flags).sum(), (true * flags).sum()
        reaches = values.max() * respondents >= 3 * value
        assert (row["lower"], row["upper"]) == (values.min() / unit, values.max() / unit), row
        assert row["verdict"] == ("exempt" if not 0 < respondents < 3 else "safe" if reaches else "unsafe"), row
    assert len(rows) >= 4 * (1 + bool(unweighted))


def is_given_away(tables, a, b, share):
    cells, sizes = (values_in(tables, cell(tables.shape[1:], a=a, b=level)) for level in (b, "Total"))
    return (100 * cells >= share * sizes).all() and cells.any()


@given(
    small_tables([(2, 2), (2, 3)], lambda _: 12),
    st.sampled_from(["margins", "rounded", "shares", "hidden"]),
    st.sampled_from([100, 80, 50]),
    st.booleans(),
    METHODS,
)
def test_a_group_is_exposed_just_if_every_table_gives_one_level_the_share(true, kind, share, has_data, method):
    tables, keys = all_tables(true.shape, int(true.sum())), {"sample_size": int(true.sum())}
    entries, width = frame(true), true.shape[1]
    if kind == "shares":
        tables, sums = same_shares(tables, true, (0,), (1,), digits=1), true.sum(axis=1).repeat(width)
        entries["n"] = (20 * true.ravel() + sums) // np.maximum(2 * sums, 1) / 10
        keys["conditional"] = [{"given": ["a"], "response": ["b"], "file": entries, "digits": 1}]
    elif kind == "rounded":
        tables = tables[((tables + 1) // 3 == (true + 1) // 3).all(axis=(1, 2))]
        keys["table"] = [{"variables": ["a", "b"], "file": entries.assign(n=(entries.n + 1) // 3 * 3), "round": 3}]
    else:
        shown = "ab" if kind == "margins" else "b"
        tables = alike(tables, true, [cell(true.shape, **{name: level}) for name in shown for level in range(3)])
        sums = [
            entries.groupby(name).n.sum().reset_index().assign(**{"ab".replace(name, ""): "Total"}) for name in shown
        ]
        file = pd.concat([entries.assign(n=".."), *sums])
        keys["table"] = [{"variables": ["a", "b"], "file": file, "legend": {"..": "unknown"}}]
    keys |= {"policy": {"threshold": 1, "confidential": ["b"], "max_share": share}}
    keys |= {
        "variables": {
            name: {"related": False} | ({} if kind in ("margins", "hidden") else {"total": False}) for name in "ab"
        }
    }
    rows = checked_audit(release(true, **keys) if has_data else cellbounds.Release(**keys), method=method)
    verdicts = {(row.a.replace("(total)", "Total"), row.b): row.verdict for row in rows.itertuples()}
    for a, b in itertools.product(["0", "1", "Total"], map(str, range(width))):
        found, expected = verdicts.get((a, b), "exempt"), is_given_away(tables, a, b, share)
        expected &= not has_data or is_given_away(true[None], a, b, share)  # the data may show the group to be empty
        assert found in (["unsafe"] if expected else ["safe", "exempt"]) + ["undecided"] * (method != "auto")


@given(small_tables([(2, 3, 2)], lambda _: 7), st.sampled_from([("ab", "c"), ("ab", "ac"), ("ac", "bc")]), METHODS)
def test_a_release_passes_just_if_no_cell_is_exposed_but_those_of_harmless_levels(true, scopes, method):
    printed = [cell(true.shape, **dict(zip(own, at))) for own in scopes for at in np.ndindex((3,) * len(own))]
    tables = alike(all_tables(true.shape, int(true.sum())), true, printed)
    keys = {"table": [{"variables": list(own)} for own in scopes], "variables": {"b": {"harmless": ["2"]}}}
    rows = checked_audit(release(true, **keys), method=method)
    assert (rows.verdict[rows.b == "2"] == "exempt").all()
    others = itertools.product([0, 1, "Total"], repeat=3)
    is_safe = not any(is_exposed(tables, true, cell(true.shape, a=a, b=b, c=c)) for a, b, c in others)
    assert passes(rows) == is_safe or (is_safe and method != "auto" and "unsafe" not in set(rows.verdict))


def test_a_person_who_gave_no_answer_is_still_found_by_the_other_variables():
    true = np.array([[0, 0, 1], [9, 9, 9]])
    keys = {"table": [{"variables": ["a", "b"]}], "variables": {"b": {"harmless": ["2"]}}}
    for given_release in (
        release(true, **keys),
        cellbounds.Release(**keys | {"table": [keys["table"][0] | {"file": frame(true)}]}),
    ):
        rows = checked_audit(given_release)
        assert rows[rows.verdict == "unsafe"][["a", "b"]].to_numpy().tolist() == [["0", "Total"]]


@given(st.lists(st.integers(0, 5), min_size=4, max_size=4), st.sets(st.integers(1, 2)), st.booleans(), SCOPES)
def test_the_steps_of_a_running_total_are_judged(steps, unknown, is_falling, scope):
    assume(any(steps[1:]))
    true, order = np.array(steps), slice(None, None, -1 if is_falling else 1)
    numbers = [".." if step in unknown else str(total) for step, total in enumerate(true.cumsum())]
    file = pd.DataFrame({"a": list("0123"), "n": numbers})[order]
    table = [{"variables": ["a"], "file": file, "legend": {"..": "unknown"}}]
    keys = {"table": table, "variables": {"a": {"cumulative": True}}, "policy": {"combinations": scope}}
    rows = checked_audit(cellbounds.Release(**keys))
    printed = [np.arange(4) <= step for step in range(4) if step not in unknown]
    tables = alike(all_tables((4,), int(true.sum())), true, printed)

    def flags_of(row):
        return (
            np.arange(4) == int(row["a"][0])
            if "minus" in row["a"]
            else np.arange(4) <= int(row["a"].replace("Total", "3"))
        )

    assert_rows(rows[rows.upper > 0], tables, flags_of, "auto")
    assert passes(rows) == (not any(0 < tables[:, step].max() < 3 for step in range(4)))


@given(
    st.lists(st.integers(3, 4), min_size=4, max_size=4),
    st.lists(st.integers(0, 3), max_size=4),
    st.lists(st.integers(0, 3), max_size=2),
    st.sampled_from([None, 1]),
    METHODS,
)
def test_a_small_change_must_be_able_to_be_zero_or_to_reach_the_threshold(stayers, added, dropped, order, method):
    assume(set(added).isdisjoint(dropped))
    both, gained, lost = (
        np.array(each).reshape(2, 2)
        for each in (stayers, *(np.bincount(np.array(own, int), minlength=4) for own in (added, dropped)))
    )
    source = {"file": frame(both + gained), "earlier": frame(both + lost), "value": "n"}
    table = [{"variables": ["a", "b"]} | ({"order": order} if order else {})]
    rows = checked_audit(cellbounds.Release(source, table=table), method=method)
    parts = [all_tables((2, 2), int(each.sum())) for each in (both, gained, lost)]
    tables = np.stack([own[at] for own, at in zip(parts, np.indices([*map(len, parts)]).reshape(3, -1))], axis=-1)
    true, editions = np.stack([both, gained, lost], axis=-1), {"now": [0, 1], "earlier": [0, 2]}
    cells = (
        [{name: level} for name in "ab" for level in (0, 1)]
        if order
        else [{"a": a, "b": b} for a, b in np.ndindex(2, 2)]
    )
    tables = alike(tables, true, [cell(true.shape, c=own, **each) for own in editions.values() for each in cells])
    verdicts = {
        (row["a"], row["b"], 1 if row["in the earlier edition"] == "no" else 2): row["verdict"]
        for row in rows.to_dict("records")
        if "no" in (row["in this edition"], row["in the earlier edition"])
    }
    for a, b, change in itertools.product(["0", "1", "Total"], ["0", "1", "Total"], (1, 2)):
        flags = cell(true.shape, a=a, b=b, c=change)
        values, expected = values_in(tables, flags), "exempt"
        if 0 < (true * flags).sum() < 3 and (a, b) != ("Total", "Total"):
            expected = "safe" if values.min() == 0 or values.max() >= 3 else "unsafe"
        assert verdicts.get((a, b, change), "exempt") in [expected] + ["undecided"] * (method != "auto")


@pytest.mark.parametrize(("totals", "count"), [("none", 4), ("same", 9)])
def test_a_table_stops_at_its_depth(totals, count):
    hierarchy = {"a": {"hierarchy": {"low": ["0", "1"]}}}
    table = [{"variables": ["a", "b"], "depth": {"a": 1}, "totals": totals}]
    rows = checked_audit(release(np.array([[1, 9], [8, 7], [5, 6]]), variables=hierarchy, table=table), cells="all")
    assert (rows.shown == "exact").sum() == count and set(rows.a[rows.shown == "exact"]) <= {"low", "2", "Total"}
    assert rows[(rows.a == "0") & (rows.b == "0")][["upper", "verdict"]].to_numpy().tolist() == [[9, "safe"]]
