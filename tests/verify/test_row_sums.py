"""Each short cut by which `verify` passes over a conditional's row sums, against trying them one by one."""

import itertools

import numpy as np
import pytest

from cellbounds._verify import row_sums, sum_sets
from cellbounds._verify.row_sums import RowSums, cells
from cellbounds._verify.rows import Rows
from cellbounds._verify.sum_sets import Addend, SumSet, sum_of

SIZE = 400
SUMS = np.arange(SIZE + 1)


def random_row(random):
    width, unit = random.integers(2, 5), int(random.choice([4, 10, 20]))
    centre, error = random.multinomial(unit, random.dirichlet([0.7] * width)), random.choice([0, 1, 1, 1, 2])
    centre = centre + random.integers(-error, error + 1, width) * (random.random() < 0.3)
    open_low, open_high = (random.random((2, 1, width)) < error * random.choice([0, 0.5])).astype(int)
    least = np.where(random.random(width + 1) < 0.2, random.integers(0, 40, width + 1), 0)
    most = np.where(random.random(width + 1) < 0.25, random.choice([0, 1, 9, 60, 150], width + 1), SIZE)
    low, high = np.maximum(centre - error, -1)[None], np.maximum(centre + error, 0)[None]
    return Rows(low, high, open_low, open_high, np.array([unit]), least=least[None], most=most[None], size=SIZE)


def test_a_rows_cells_are_those_of_enumeration():
    random = np.random.default_rng(0)
    for rows, total in zip((random_row(random) for _ in range(150)), itertools.cycle(range(13))):
        every = np.indices((total + 1,) * (rows.width - 1)).reshape(rows.width - 1, -1).T
        every, unit = np.column_stack([every, every.sum(axis=1)]), rows.denominator[0]
        fits = (every[:, -1] == total) & (total > 0) & ((rows.least <= every) & (every <= rows.most)).all(axis=1)
        fits &= (unit * every[:, :-1] >= rows.low * total + rows.open_low).all(axis=1)
        fits &= (unit * every[:, :-1] <= rows.high * total - rows.open_high).all(axis=1)
        (admitted,), (least,), (most,) = cells(rows, 0, np.array([total]))
        assert admitted == fits.any()
        assert not admitted or np.array_equal([least, most], [every[fits].min(axis=0), every[fits].max(axis=0)])


@pytest.mark.parametrize("seed", range(3))
def test_no_sum_is_passed_over(monkeypatch, seed):
    monkeypatch.setattr(row_sums, "_STRETCH", 2)
    random = np.random.default_rng(seed)
    for rows in (random_row(random) for _ in range(60)):
        (admitted, least, most), sums = cells(rows, 0, SUMS), RowSums(rows, 0)
        expected = SUMS[admitted].tolist()
        assert sums.nearest(1, SIZE) == min(expected, default=None)
        assert sums.nearest(1, SIZE, descending=True) == max(expected, default=None)
        if not expected:
            continue
        assert SumSet(sums.step, sums.admissible(1, SIZE)).numbers().tolist() == expected
        for _ in range(4):
            first, last = sorted(random.choice(expected, 2).tolist())
            inside = admitted & (first <= SUMS) & (last >= SUMS)
            lower, upper = least[inside].min(axis=0), most[inside].max(axis=0)
            span = SumSet(1, np.array([[first, last]]))
            assert not sums.any_breaks(span, lower, upper)
            column, side = random.integers(rows.width), random.integers(2)
            lower[column], upper[column] = lower[column] + 1 - side, upper[column] - side
            suspects = list(sums.suspects(first, last, lower, upper))
            breaking = SUMS[inside & ((least < lower) | (most > upper)).any(axis=1)]
            assert sums.any_breaks(span, lower, upper)
            assert all(any(start <= each <= end for start, end in suspects) for each in breaking.tolist())


@pytest.mark.parametrize("is_by_bits", [True, False])
def test_what_rows_add_up_to_is_what_sets_do(monkeypatch, is_by_bits):
    for name in () if is_by_bits else ("_SHORT", "_BITS_A_PROGRESSION"):
        monkeypatch.setattr(sum_sets, name, 0)
    random = np.random.default_rng(0)
    for _ in range(100):
        cap, addends, expected = int(random.integers(90)), [], {0}
        for step, copies in random.integers(1, [8, 5], (random.integers(4), 2)).tolist():
            runs = (step * (np.sort(random.choice(14, 4, replace=False))).reshape(2, 2)).tolist()
            runs = [[first - runs[0][0], last - runs[0][0]] for first, last in runs]
            addends.append((Addend(step, runs), copies))
            choices = [each for first, last in runs for each in range(first, last + 1, step)]
            for _ in range(copies):
                expected = {total + each for total in expected for each in choices if total + each <= cap}
        found = sum_of(addends, cap).within(0, cap)
        assert set(found.numbers().tolist()) == expected
        assert set(found.multiples(3).numbers().tolist()) == {each for each in expected if not each % 3}


def test_the_ends_of_a_long_run_are_kept():
    kept = set(SumSet(3, np.array([[0, 90], [100, 106]])).near_ends(4).numbers().tolist())
    assert kept >= {0, 3, 6, 9, 12, 78, 81, 84, 87, 90, 100, 103, 106} and 45 not in kept
