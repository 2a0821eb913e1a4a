"""Sets of whole numbers kept as runs, and their sums up to a cap.

Past about 1/tolerance every row sum is admissible, so the sets collapse to a few runs and their sums cost the same
for any sample size. Periodic sets fall back on bitmaps.
"""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, spans

Runs = Array  # rows of (first, last), sorted and apart

_BITS_A_PAIR, _FEW_PAIRS = 8, 4096  # adding runs in pairs beats a bitmap while there are no more pairs than this


@dataclass(frozen=True)
class Steps:
    """The numbers step * k, for k in the runs."""

    step: int
    runs: Runs

    def numbers(self) -> Array:
        return self.step * spans(self.runs[:, 0], self.runs[:, 1] - self.runs[:, 0] + 1)

    def within(self, runs: Runs) -> "Steps":
        coarse = np.column_stack([-(-runs[:, 0] // self.step), runs[:, 1] // self.step])
        return Steps(self.step, intersection(self.runs, coarse[coarse[:, 0] <= coarse[:, 1]]))


def merged(first: Array, last: Array) -> Runs:
    """The union of intervals that may overlap."""
    if not len(first):
        return np.zeros((0, 2), dtype=np.int64)
    order = np.argsort(first, kind="stable")
    first, last = first[order], np.maximum.accumulate(last[order])
    apart = np.flatnonzero(first[1:] > last[:-1] + 1)
    return np.column_stack([first[np.append(0, apart + 1)], last[np.append(apart, -1)]])


def of_mask(mask: Array, offset: int = 0) -> Runs:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return edges + np.array([offset, offset - 1])


def _mask(runs: Runs, size: int) -> Array:
    edges = np.zeros(size + 1, dtype=np.int8)
    edges[runs[:, 0]], edges[runs[:, 1] + 1] = 1, -1
    return np.cumsum(edges[:-1], dtype=np.int8).astype(bool)


def intersection(one: Runs, other: Runs) -> Runs:
    first = np.searchsorted(other[:, 1], one[:, 0])
    counts = np.searchsorted(other[:, 0], one[:, 1], side="right") - first
    mine, theirs = np.repeat(one, counts, axis=0), other[spans(first, counts)]
    return np.column_stack([np.maximum(mine[:, 0], theirs[:, 0]), np.minimum(mine[:, 1], theirs[:, 1])])


def holds(runs: Runs, number: int) -> bool:
    at = runs[:, 0].searchsorted(number, side="right")
    return bool(at and number <= runs[at - 1, 1])


def mirrored(runs: Runs, about: int) -> Runs:
    return about - runs[::-1, ::-1]


def plus(sums: Runs, more: Steps, cap: int) -> Runs:
    """All a + b up to `cap`. Both sets hold 0, so a run that reaches the cap stays and needs no work."""
    size = int(sums[-1, 0]) if sums[-1, 1] >= cap else cap + 1
    if size == 0:
        return sums
    window = np.array([[0, size - 1]])
    head, more = intersection(sums, window), more.within(window)
    count = int(more.runs[-1, 1]) + 1
    if len(head) * (len(more.runs) if more.step == 1 else count) <= max(size // _BITS_A_PAIR, _FEW_PAIRS):
        runs = more.runs if more.step == 1 else np.repeat(more.numbers()[:, None], 2, axis=1)
        pairs = (head[:, None] + runs).reshape(-1, 2)
    elif len(more.runs) == 1:
        mask, covered = _mask(head, size), 1
        while covered < count:
            jump = min(covered, count - covered)
            mask[jump * more.step :] |= mask[: -jump * more.step].copy()
            covered += jump
        pairs = of_mask(mask)
    else:
        from scipy.fft import irfft, next_fast_len, rfft

        length = next_fast_len(2 * size, real=True)
        spectra = (rfft(_mask(each, size), length) for each in (head, more.runs))
        pairs = of_mask(irfft(next(spectra) * next(spectra), length)[:size] > 0.5)
    pairs = np.concatenate([pairs[pairs[:, 0] <= cap], sums[-1:]])
    return merged(pairs[:, 0], np.minimum(pairs[:, 1], cap))
