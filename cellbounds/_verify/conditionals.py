"""Checks a conditional's bounds and witnesses from the shares, with plain bitsets in place of the audit's runs.

A bound holds if every row sum that would break it is inadmissible, or leaves a remainder that the other rows
can't make up. A witness holds if its row sums are admissible and add up, and its row can be filled to the bound.
"""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from .._arrays import Array
from .._model.conditional_rows import ConditionalRows
from .._model.evidence import NO_WITNESS, START, Evidence

_STRETCH = 512


class Conditional:
    def __init__(self, rows: ConditionalRows, evidence: Evidence) -> None:
        self.rows, self.evidence = rows, evidence
        self.count, self.width = rows.least.shape
        published = rows.published()
        _, self.examples, self.kind = np.unique(published, axis=0, return_index=True, return_inverse=True)
        self._admissible = cache(self._admissible_excesses)

    def by_row(self, array: Array) -> Array:
        return array[..., : self.count * self.width].reshape(*array.shape[:-1], self.count, self.width)

    def cells(self, row: Array | int, sums: Array) -> tuple[Array, Array, Array]:
        """For each sum: whether the row admits it, and the least and most that each of its columns can then hold."""
        rows, total = self.rows, sums[:, None]
        unit = np.reshape(rows.denominator[row], (-1, 1))
        least = np.maximum((rows.low[row] * total + rows.open_low[row] + unit - 1) // unit, rows.least[row, :-1])
        most = np.minimum((rows.high[row] * total - rows.open_high[row]) // unit, rows.most[row, :-1])
        spare, short = total - least.sum(axis=1, keepdims=True), most.sum(axis=1, keepdims=True) - total
        admitted = (least <= most).all(axis=1) & (spare >= 0).ravel() & (short >= 0).ravel()
        admitted &= (sums >= np.maximum(rows.least[row, -1], 1)) & (sums <= rows.most[row, -1])
        return (
            admitted,
            np.hstack([np.maximum(least, most - short), total]),
            np.hstack([np.minimum(most, least + spare), total]),
        )

    def _stretches(self, first: int, last: int) -> Iterator[Array]:
        size = _STRETCH
        while first <= last:
            yield np.arange(first, min(first + size, last + 1))
            first, size = first + size, min(2 * size, max(2**20 // self.width, _STRETCH))

    @cached_property
    def smallest(self) -> Array:
        """By kind, the least admissible sum."""
        smallest = np.full(len(self.examples), self.rows.size + 1)
        for kind, row in enumerate(self.examples):
            for sums in self._stretches(int(self.rows.least[row, -1]), self.rows.size):
                if (admitted := self.cells(row, sums)[0]).any():
                    smallest[kind] = sums[admitted][0]
                    break
        return smallest

    @cached_property
    def slack(self) -> int:
        return self.rows.size - int(self.smallest[self.kind].sum())

    def _admissible_excesses(self, kind: int, cap: int) -> int:
        least = int(self.smallest[kind])
        admitted = np.concatenate(
            [self.cells(self.examples[kind], sums)[0] for sums in self._stretches(least, least + cap)]
        )
        return int.from_bytes(np.packbits(admitted, bitorder="little").tobytes(), "little")

    def _others(self, kind: int, cap: int, wanted: int) -> bool:
        """Whether the rows other than one of this kind can make up any of the `wanted` remainders, a bitset."""
        everything, sums = (2 << cap) - 1, 1
        for other, copies in enumerate(np.bincount(self.kind).tolist()):
            for _ in range(copies - (other == kind)):
                before, left = sums, self._admissible(other, cap) & ~1
                while left:
                    first = (left & -left).bit_length() - 1
                    length = ((left >> first) ^ ((left >> first) + 1)).bit_length() - 1
                    left, smeared, reach = left >> (first + length) << (first + length), before << first, 1
                    while reach < length:
                        smeared |= (smeared << min(reach, length - reach)) & everything
                        reach += min(reach, length - reach)
                    sums |= smeared & everything
                if sums & wanted:
                    return True
                if sums == before:
                    break
        return bool(sums & wanted)

    def _breaking(self, row: int, first: int, last: int, lower: Array, upper: Array) -> Iterator[Array]:
        """The admissible sums at which a column passes its bound. Spans where no real row could are skipped."""
        rows, unit = self.rows, int(self.rows.denominator[row])
        low, high = rows.low[row], rows.high[row]
        taken = np.maximum(low * last, rows.least[row, :-1] * unit)
        most = np.minimum(
            np.minimum(high * last - rows.open_high[row], last * unit - taken.sum() + taken) // unit,
            rows.most[row, :-1],
        )
        given = np.minimum(high * first, rows.most[row, :-1] * unit)
        least = np.maximum(
            -(-np.maximum(low * first + rows.open_low[row], first * unit - given.sum() + given) // unit),
            rows.least[row, :-1],
        )
        if first > last or ((np.append(least, first) >= lower).all() and (np.append(most, last) <= upper).all()):
            return
        if last - first > _STRETCH:
            for half in ((first, (first + last) // 2), ((first + last) // 2 + 1, last)):
                yield from self._breaking(row, *half, lower, upper)
            return
        sums = np.arange(first, last + 1)
        admitted, least, most = self.cells(row, sums)
        yield sums[admitted & ((least < lower) | (most > upper)).any(axis=1)]

    def bound_faults(self, kinds: Array) -> list[str]:
        outer, wrong = self.by_row(self.evidence.brackets.outer), 0
        order = np.argsort(self.kind, kind="stable")
        starts = np.searchsorted(self.kind[order], np.arange(len(self.examples) + 1))
        for kind in kinds.tolist() if self.slack >= 0 else ():
            alike, row, least = order[starts[kind] : starts[kind + 1]], self.examples[kind], int(self.smallest[kind])
            last = min(least + self.slack, int(self.rows.most[row, -1]))
            breaking = self._breaking(row, least, last, outer[0, alike].max(axis=0), outer[1, alike].min(axis=0))
            remainders = self.slack + least - np.concatenate([*breaking, np.zeros(0, dtype=np.int64)])
            if len(remainders):
                cap = (1 << int(remainders.max()).bit_length()) - 1
                wanted = np.packbits(np.bincount(remainders) > 0, bitorder="little").tobytes()
                wrong += self._others(kind, min(cap, self.slack), int.from_bytes(wanted, "little"))
        return [f"some table passes the bounds of {wrong:,} kinds of row"] * bool(wrong)

    def witness_faults(self) -> list[str]:
        brackets, plans, origin = self.evidence.brackets, self.evidence.witnesses, self.evidence.origin
        rest = slice(self.count * self.width, None)
        if brackets.outer[:, rest].any() or np.nan_to_num(brackets.attained[:, rest]).any():
            return ["an empty row is given bounds other than zero"]
        if (np.isnan(brackets.attained) != (brackets.witness == NO_WITNESS)).any() or np.isnan(brackets.outer).any():
            return ["a value is said to be attained, but has no witness"]
        witness, attained, base = self.by_row(brackets.witness), self.by_row(brackets.attained), self.by_row(origin)
        everyone = np.arange(self.count)
        if (witness == START).any():
            admitted, least, most = self.cells(everyone, base[:, -1])
            sound = (
                admitted.all()
                and ((least <= base) & (base <= most)).all()
                and (attained == base)[witness == START].all()
            )
            sound &= (base[:, :-1].sum(axis=1) == base[:, -1]).all() and base[:, -1].sum() == self.rows.size
            if not sound or len(plans):
                return ["the table that is given as a witness does not agree with the release"]
        elif not len(plans):
            return ["a value is said to be attained, but has no witness"] * bool((brackets.witness != NO_WITNESS).any())
        return self._plan_faults(witness, attained, base[:, -1]) if len(plans) else []

    def _plan_faults(self, witness: Array, attained: Array, base: Array) -> list[str]:
        plans = self.evidence.witnesses
        rows, owner = plans.columns // self.width, np.repeat(np.arange(len(plans)), np.diff(plans.starts))
        sums = base[rows] + plans.whole
        sound = self.cells(np.arange(self.count), base)[0].all() and (base == base[self.examples][self.kind]).all()
        sound &= (np.add.reduceat(plans.whole, plans.starts[:-1]) + base.sum() == self.rows.size).all()
        sound &= len(np.unique(owner * self.count + rows)) == len(rows) and (witness >= NO_WITNESS).all()
        for some in np.array_split(np.arange(len(rows)), len(rows) * self.width // 2**20 + 1):
            sound &= self.cells(rows[some], sums[some])[0].all()
        # A witness serves any row that looks like its first one, by swapping the two.
        own, own_sum = rows[plans.starts[:-1]], sums[plans.starts[:-1]]
        _, least, most = self.cells(own, own_sum)
        side, row, column = np.nonzero(witness >= 0)
        plan = witness[side, row, column]
        sound &= (self.kind[own[plan]] == self.kind[row]).all()
        sound &= (np.where(side, most[plan, column], least[plan, column]) == attained[side, row, column]).all()
        return ["a witness of the conditional does not agree with the release, or misses its value"] * (not sound)
