"""`ties` says which ends of a rounded number's range are possible."""

from fractions import Fraction

import numpy as np
import pandas as pd
import plain
from hypothesis import given
from hypothesis import strategies as st

import cellbounds

TIES = st.sampled_from(["up", "even", "either"])


def printed(number, ties):
    return round(number) if ties == "even" else int(number + Fraction(1, 2))


def may_print_as(number, shown, ties):
    return abs(number - shown) <= Fraction(1, 2) if ties == "either" else printed(number, ties) == shown


@given(st.lists(st.integers(0, 40), min_size=2, max_size=4), st.sampled_from([2, 4, 5, 10]), TIES, st.booleans())
def test_a_rounded_count_can_be_just_those_that_print_as_it(counts, base, ties, from_a_file):
    shown = [printed(Fraction(count, base), ties) for count in counts]
    table = {"variables": ["a"], "round": base, "ties": ties}
    if from_a_file:
        table["file"] = plain.frame(np.array(shown) * base)
    rows = cellbounds.audit(plain.release(counts, table=[table], variables={"a": {"total": False}})).to_pandas()
    for row, number in zip(rows.itertuples(), shown):
        possible = [count for count in range(60) if may_print_as(Fraction(count, base), number, ties)]
        assert (row.lower, row.upper) == (min(possible), max(possible))


def test_a_tabulated_count_has_its_ties_up_and_a_printed_one_either_way():
    table = {"variables": ["a"], "round": 10}
    tabulated, from_a_file = (
        cellbounds.audit(plain.release([2, 41], table=[table | keys])).to_pandas().upper.tolist()
        for keys in ({}, {"file": plain.frame(np.array([0, 40]))})
    )
    assert (tabulated, from_a_file) == ([4, 44], [5, 45])


@given(st.integers(0, 10**6), TIES, st.booleans(), st.sampled_from(["auto", "solver"]))
def test_rounded_shares_agree_with_enumeration(seed, ties, from_a_file, method):
    random = np.random.default_rng(seed)
    table = np.array([random.multinomial(random.choice([4, 8, 12]), [0.3, 0.7]) for _ in range(2)])
    shown = [[printed(Fraction(10 * int(count), int(row.sum())), ties) for count in row] for row in table]

    def fits(other):
        return other.any(axis=1).all() and all(
            may_print_as(Fraction(10 * int(count), int(row.sum())), number, ties)
            for row, numbers in zip(other, shown)
            for count, number in zip(row, numbers)
        )

    shares = {"given": ["a"], "response": ["b"], "digits": 1, "ties": ties}
    if from_a_file:
        shares["file"] = pd.DataFrame([[a, b, f"{n / 10}"] for (a, b), n in np.ndenumerate(shown)], columns=[*"abp"])
    tables = np.array([each for each in plain.all_tables((2, 2), table.sum()) if fits(each)])
    plain.assert_sharp(plain.checked_audit(plain.release(table, conditional=[shares]), method=method), tables)
