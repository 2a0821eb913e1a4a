"""--values: every count that each listed cell can take."""

import time
from dataclasses import replace

import numpy as np

from .._arrays import LOWER, UNBOUNDED, UPPER
from .._errors import InputError
from .._methods.solver import Solver
from .._methods.structure import Kind
from .._methods.sumsets import Runs
from .._model.settings import Method, Settings
from .._release.records import Release
from .outcome import Outcome
from .search import Search

_MOST_SUMS = 2 * 10**9  # row sums times responses, for a conditional
_MOST_SEARCHES = 20_000


def _refusal(release: Release, cause: str, mend: str = "Leave out --values.") -> InputError:
    return InputError(release.source, f"--values can't be had: {cause}.", mend)


def check_possible(release: Release, settings: Settings) -> None:
    if not release.whole:
        raise _refusal(release, "amounts take every value between their bounds")
    if settings.method not in (Method.AUTO, Method.SOLVER):
        raise _refusal(release, f"--method {settings.method} only relaxes the bounds")


def _written(runs: Runs) -> str:
    return " ".join(str(first) if first == last else f"{first}..{last}" for first, last in runs.tolist())


def possible_values(outcome: Outcome, search: Search, seconds: float) -> list[str]:
    model, problem = outcome.model, search.problem
    if not outcome.sharp.all() or np.isinf(outcome.outer).any():
        raise _refusal(model.release, "some bounds are infinite or not sharp", "Raise --time-limit, or leave it out.")
    gapped = _of_rows(outcome, search) if problem.rows is not None else _of_parts(outcome, search, seconds)
    columns, reach = model.reach.columns.copy(), model.reach
    if len(reach.blocks) == 1 and not reach.spread:
        columns[reach.lifted] = reach.blocks[0]
    ends = outcome.outer.astype(np.int64).T
    return [gapped.get(column) or _written(ends[[cell]]) for cell, column in enumerate(columns.tolist())]


def _of_rows(outcome: Outcome, search: Search) -> dict[int, str]:
    problem, found = search.problem, dict[int, str]()
    phases = Solver(problem).phases
    kinds = range(len(problem.starts) - 1)
    if sum(int(np.diff(phases.feasible(kind).runs).sum()) for kind in kinds) * phases.width > _MOST_SUMS:
        raise _refusal(
            outcome.model.release, f"the rows have more than the limit of {_MOST_SUMS:,} sums and cells to try"
        )
    for kind in kinds:
        columns = problem.columns[problem.starts[kind] : problem.starts[kind + 1]].reshape(-1, phases.width)
        for like, runs in zip(columns.T, phases.values(kind)):
            found |= dict.fromkeys(like.tolist(), _written(runs))
    return found


def _of_parts(outcome: Outcome, search: Search, seconds: float) -> dict[int, str]:
    problem, release, found = search.problem, outcome.model.release, dict[int, str]()
    assert problem.parts is not None and problem.structure is not None
    outer, deadline = np.minimum(search.brackets.outer, UNBOUNDED).astype(np.int64), time.monotonic() + seconds
    doubtful = (
        search.agenda.wanted
        & (problem.structure.kinds == Kind.GENERAL)[search.part]
        & (outer[UPPER] > outer[LOWER] + 1)
    )
    if (outer[UPPER] - outer[LOWER])[doubtful].sum() > _MOST_SEARCHES:
        raise _refusal(release, f"it would take more than the limit of {_MOST_SEARCHES:,} exact searches")
    for part in set(search.part[doubtful].tolist()):
        from .._methods.gaps import possible_counts

        span = problem.parts.span(part)
        system, columns = (
            replace(problem.parts.part(part), low=outer[LOWER, span], high=outer[UPPER, span]),
            np.flatnonzero(doubtful[span]),
        )
        if (counts := possible_counts(system, columns, deadline)) is None:
            raise _refusal(release, "the searches did not end in time", "Raise --time-limit, or leave it out.")
        found |= dict(zip(problem.columns[span][columns].tolist(), map(_written, counts)))
    return found
