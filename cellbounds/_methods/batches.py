"""The unit of work: a problem, a batch of its open bounds, and what came of them."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, spans
from .._model.evidence import Brackets, Duals, Witnesses
from .._model.presolve import Parts
from .._model.rows import Rows
from .structure import Structure


@dataclass(frozen=True)
class Problem:
    """What is left to search. Its columns are numbered afresh, part by part."""

    columns: Array  # as the model numbers them
    starts: Array  # of the parts
    whole: bool = True
    reference: bool = False  # one cold solve a bound
    rows: Rows | None = None  # for a conditional; a part is then a kind of row
    parts: Parts | None = None
    structure: Structure | None = None

    def span(self, parts: Array) -> Array:
        return spans(self.starts[parts], np.diff(self.starts)[parts])


@dataclass(frozen=True, repr=False)  # Dask logs the arguments of a task that fails
class Batch:
    parts: Array
    started: Array  # by part: whether it has a table
    columns: Array  # the bounds to pursue, in the order of the parts
    sides: Array
    goals: Array
    brackets: Brackets  # over the parts' columns, like the origin
    origin: Array
    fraction: Array  # what the first table adds to the origin, where it is not whole
    effort: int
    seed: int
    pause: float  # seconds after which to report back
    seconds: float  # left of the time limit


@dataclass(frozen=True, repr=False)
class Findings:
    columns: Array
    brackets: Brackets  # witnesses and duals are numbered within these findings
    witnesses: Witnesses
    duals: Duals
    started: Array  # the parts that got their first table
    origin: Array  # over those parts
    firsts: Array
    tried: Array  # in vain, as 2 * column + side
    tried_parts: Array  # in which a first table was sought
    seconds: float = 0.0
    contradiction: bool = False

    @classmethod
    def nothing(cls) -> "Findings":
        none = np.zeros(0, dtype=np.int64)
        return cls(none, Brackets.of_box(none, none, None), Witnesses.join([]), Duals.join([]), *[none] * 5)  # type: ignore[arg-type]


def renumbered(numbers: Array, by: int | Array) -> Array:
    """Witnesses' or duals' numbers, shifted or mapped; the negative codes stay."""
    mapped = numbers + by if isinstance(by, int) else np.append(by, 0)[np.maximum(numbers, 0)]
    return np.where(numbers >= 0, mapped, numbers).astype(np.int32)


def pruned(brackets: Brackets, witnesses: Witnesses, duals: Duals, firsts: Array) -> tuple[Witnesses, Duals, Array]:
    """Drops the evidence that no bracket rests on, and renumbers the brackets in place."""
    used = np.zeros(len(witnesses), dtype=bool)
    used[brackets.witness[brackets.witness >= 0]] = used[firsts] = True
    cited = np.zeros(len(duals), dtype=bool)
    cited[brackets.proof[brackets.proof >= 0]] = True
    brackets.witness = renumbered(brackets.witness, np.cumsum(used) - 1)
    brackets.proof = renumbered(brackets.proof, np.cumsum(cited) - 1)
    return witnesses.take(np.flatnonzero(used)), duals.take(np.flatnonzero(cited)), (np.cumsum(used) - 1)[firsts]
