"""Exact search over whole-number tables, on CP-SAT; on SCIP where a cell has no upper bound, which CP-SAT needs.

Good for any part, at a cost that can be exponential. Only a search that ran to its end bounds a cell, and such a
bound has no certificate.
"""

from dataclasses import replace

import numpy as np

from .._arrays import UNBOUNDED, UPPER, Array
from .._errors import NoTableError
from .._model.evidence import Way, Witnesses
from .._model.presolve import System
from .bench import Bench
from .lp import Program, Status


def solve(system: System, objective: dict[int, float], seconds: float, seed: int = 0) -> tuple[Status, Array | None]:
    """OPTIMAL and INFEASIBLE mean that the search ran to its end; a FAILED one may still have a table."""
    if (system.low > system.high).any():
        return Status.INFEASIBLE, None
    widest = abs(system.matrix) @ (system.high - system.low).astype(float)
    if (system.high >= UNBOUNDED).any() or widest.max(initial=0) >= UNBOUNDED / 4:
        answer = Program.around(system, system.low, integer=True).maximise(objective, seconds)
        return answer.status, system.low + np.rint(answer.x).astype(np.int64) if len(answer.x) else None
    return _cp_sat(system, objective, seconds, seed)


def _cp_sat(system: System, objective: dict[int, float], seconds: float, seed: int) -> tuple[Status, Array | None]:
    from ortools.sat.python import cp_model

    model, matrix = cp_model.CpModel(), system.matrix
    for width in (system.high - system.low).tolist():
        model.proto.variables.add().domain.extend([0, width])
    columns, coefficients, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    for first, last, right in zip(starts, starts[1:], (system.right - matrix @ system.low).tolist()):
        row = model.proto.constraints.add().linear
        row.vars.extend(columns[first:last])
        row.coeffs.extend(coefficients[first:last])
        row.domain.extend([right, right])
    if objective:
        model.proto.objective.vars.extend([int(column) for column in objective])
        model.proto.objective.coeffs.extend([-int(weight) for weight in objective.values()])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(seconds, 0.01)
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = seed
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    outcome = solver.solve(model)
    status = {cp_model.OPTIMAL: Status.OPTIMAL, cp_model.INFEASIBLE: Status.INFEASIBLE}.get(outcome, Status.FAILED)
    found = outcome in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return status, system.low + np.array(list(solver.response_proto.solution)) if found else None


def narrowed(bench: Bench) -> System:
    """The part within all that is proved of it so far."""
    outer = np.minimum(bench.brackets.outer, UNBOUNDED).astype(np.int64)
    return replace(bench.system, low=outer[0], high=outer[1])


def first_table(bench: Bench, seconds: float, seed: int) -> bool:
    status, table = solve(bench.system, {}, seconds, seed)
    if status is Status.INFEASIBLE:
        raise NoTableError
    return table is not None and bench.begin(Witnesses.of_table(table, bench.origin))


def close_gap(bench: Bench, column: int, side: int, goal: float, seconds: float, seed: int) -> None:
    """Finds the best table past the best one known or, for a goal short of the bound, any that reaches it."""
    sign, system = 2 * side - 1, narrowed(bench)
    sharpening = goal == bench.brackets.outer[side, column]
    least = int(bench.brackets.attained[side, column]) + sign if sharpening else int(goal)
    (system.low if side == UPPER else system.high)[column] = least
    status, table = solve(system, {column: sign} if sharpening else {}, seconds, seed)
    fits = table is not None and bench.offer(Witnesses.of_table(table, bench.origin), Way.SOLVER)[0]
    if status is Status.INFEASIBLE:
        bench.exhaust(column, side, least - sign)
    elif status is Status.OPTIMAL and sharpening and fits and table is not None:
        bench.exhaust(column, side, table[column])
