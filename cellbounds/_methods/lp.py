"""Linear programs on GLOP: good for any part, and the source of rays.

Needs nothing of a part's structure. Its floats count only once the bench has made them exact. A reused model
re-solves from its last basis, about ten times faster than a fresh one.
"""

import time
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp
from scipy import sparse

from .._arrays import UNBOUNDED, Array, as_float
from .._errors import NoTableError
from .._model.evidence import Way, Witnesses
from .._model.presolve import System
from . import exact
from .bench import Bench

# Floats lose the cents of a large table, so it is solved again in a window this wide round the first answer.
_WINDOW = 10**6


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    FAILED = auto()


_STATUSES = {pywraplp.Solver.OPTIMAL: Status.OPTIMAL, pywraplp.Solver.INFEASIBLE: Status.INFEASIBLE}


@dataclass(frozen=True)
class Answer:
    status: Status
    x: Array
    duals: Array


class Program:
    """Maximises over least <= matrix @ x <= most and low <= x <= high."""

    def __init__(
        self, matrix: sparse.csr_array, least: Array, most: Array, low: Array, high: Array, integer: bool = False
    ) -> None:
        # GLOP can cycle for ever on numbers in the trillions. Dividing by a power of two loses nothing.
        ends = np.abs(np.concatenate([least, most, low, high]))
        self._unit = 1 if integer else 2 ** max(int(ends[np.isfinite(ends)].max(initial=0)).bit_length() - 26, 0)
        least, most, low, high = (each / self._unit for each in (least, most, low, high))
        model = linear_solver_pb2.MPModelProto(maximize=True)
        for lower, upper in zip(low.tolist(), high.tolist()):
            model.variable.add(lower_bound=lower, upper_bound=upper, is_integer=integer)
        columns, coefficients, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
        for first, last, lower, upper in zip(starts, starts[1:], least.tolist(), most.tolist()):
            terms = {"var_index": columns[first:last], "coefficient": coefficients[first:last]}
            model.constraint.add(lower_bound=lower, upper_bound=upper, **terms)
        self._solver = pywraplp.Solver.CreateSolver("SCIP" if integer else "GLOP")
        self._solver.LoadModelFromProto(model)
        self._parameters = pywraplp.MPSolverParameters()
        self._parameters.SetDoubleParam(self._parameters.RELATIVE_MIP_GAP, 0)
        self._options = (
            "misc/catchctrlc = FALSE" if integer else f"max_number_of_iterations:{100 * sum(matrix.shape) + 1000}"
        )
        self._solver.SetSolverSpecificParametersAsString(self._options)

    @classmethod
    def around(cls, system: System, centre: Array, integer: bool = False) -> "Program":
        """The system in differences from `centre`."""
        right = (system.right - system.matrix @ centre).astype(float)
        low, high = (system.low - centre).astype(float), as_float(system.high) - centre
        return cls(system.matrix, right, right, low, high, integer)

    def stay_warm(self) -> "Program":
        self._solver.SetSolverSpecificParametersAsString(f"{self._options} use_preprocessing:false")
        return self

    def maximise(self, objective: dict[int, float], seconds: float) -> Answer:
        goal = self._solver.Objective()
        goal.Clear()
        for column, weight in objective.items():
            goal.SetCoefficient(self._solver.variable(int(column)), float(weight))
        goal.SetMaximization()
        self._solver.SetTimeLimit(int(min(max(seconds, 0.01), 1e6) * 1000))
        status = _STATUSES.get(self._solver.Solve(self._parameters), Status.FAILED)
        response = linear_solver_pb2.MPSolutionResponse()
        if status is Status.OPTIMAL:
            self._solver.FillSolutionResponseProto(response)
        return Answer(status, np.array(response.variable_value) * self._unit, np.array(response.dual_value))


def _sparse(changes: Array) -> tuple[Array, Array]:
    columns = np.flatnonzero(np.abs(changes) > exact.TOLERANCE)
    return columns, changes[columns]


def first_table(bench: Bench) -> bool:
    """Finds a table for a part that has none. False means only that none was found."""
    system, size, count = bench.system, len(bench.origin), len(bench.system.right)
    answer = Program.around(system, bench.origin).maximise({}, bench.seconds_left)
    if answer.status is Status.OPTIMAL and bench.begin(exact.guessed_table(*_sparse(answer.x))):
        return True
    # Let the rows be missed, as little as possible: that gives a table, or Farkas's proof that there is none.
    identity, extra = sparse.eye_array(count, dtype=np.int64), np.zeros(2 * count, dtype=np.int64)
    matrix = sparse.hstack([system.matrix, identity, -identity], format="csr")
    elastic = System(matrix, system.right, np.append(system.low, extra), np.append(system.high, extra + UNBOUNDED))
    misses = dict.fromkeys(range(size, size + 2 * count), -1.0)
    table, duals = _refined(elastic, np.append(bench.origin, extra), misses, bench.deadline)
    if table is not None and (table.columns < size).all():
        return bench.begin(table)
    if len(duals) and _proves_empty(system, duals):
        raise NoTableError
    return False


def _proves_empty(system: System, duals: Array) -> bool:
    weights = exact.whole_weights(system, duals, 0, solve=False)
    if weights is None:
        weights = np.rint(duals * 2**30).astype(np.int64)
    terms = (weights @ system.matrix).astype(object)
    ends = terms * system.low, terms * system.high
    return not np.minimum(*ends).sum() <= weights.astype(object) @ system.right <= np.maximum(*ends).sum()


def find_rays(bench: Bench) -> None:
    """Offers one direction in which every cell that nothing bounds grows without end."""
    endless = np.flatnonzero(bench.system.high >= UNBOUNDED)
    matrix, count = bench.system.matrix[:, endless], len(endless)
    zero = np.zeros(matrix.shape[0], dtype=np.int64)
    # Each column is split in two, and its first unit earns a reward: so every column that can grow does.
    doubled = sparse.hstack([matrix, matrix], format="csr")
    cone = System(doubled, zero, np.zeros(2 * count, dtype=np.int64), np.repeat([1, UNBOUNDED], count))
    answer = Program.around(cone, cone.low).maximise(dict.fromkeys(range(count), 1.0), bench.seconds_left)
    if answer.status is not Status.OPTIMAL:
        return
    changes = _sparse(answer.x)
    ray = exact.guessed_table(*changes) or exact.solved_table(cone, cone.low, *changes)
    if ray is not None:
        direction = np.zeros(count, dtype=np.int64)
        np.add.at(direction, ray.columns % count, ray.whole * ray.denominator[0] + ray.numerator)
        moved = np.flatnonzero(direction)
        bench.offer(Witnesses.of_integers(np.array([0, len(moved)]), endless[moved], direction[moved], True), Way.LP)


def optimise(bench: Bench, program: Program, column: int, side: int, way: Way) -> None:
    """One solve, whose table and dual solution then serve every cell. `program` is centred on the origin."""
    objective = {column: 2.0 * side - 1}
    answer = program.maximise(objective, bench.seconds_left)
    if answer.status is Status.OPTIMAL:
        bench.offer_floats([_sparse(answer.x)], way)
        if not bench.is_sharp(column, side):
            bench.prove_floats(answer.duals, column, side, bench.origin[column] + answer.x[column], way)
    if not bench.whole and not bench.is_sharp(column, side):
        table, duals = _refined(bench.system, bench.origin, objective, bench.deadline)
        if table is not None:
            bench.offer(table, way)
            bench.prove_floats(duals, column, side, bench.brackets.attained[side, column], way)


def _refined(
    system: System, origin: Array, objective: dict[int, float], deadline: float
) -> tuple[Witnesses | None, Array]:
    """Solves in ever smaller windows, each scaled to suit floats and centred exactly on the last answer."""
    centre = origin
    ends = np.abs(np.concatenate([system.low, system.high[system.high < UNBOUNDED], system.right, centre]))
    unit, window = float(2 ** max(int(ends.max()).bit_length() - 20, 0)), np.inf
    while True:
        right = (system.right - system.matrix @ centre) / unit
        low = np.maximum((system.low - centre) / unit, -window)
        high = np.minimum((as_float(system.high) - centre) / unit, window)
        give = 1e-4 if unit > 1 else 0  # a coarse round only has to come close
        answer = Program(system.matrix, right - give, right + give, low, high).maximise(
            objective, deadline - time.monotonic()
        )
        if answer.status is not Status.OPTIMAL:
            return None, answer.duals
        if unit == 1:
            break
        centre = np.clip(centre + np.rint(answer.x * unit).astype(np.int64), system.low, system.high)
        unit, window = max(unit / 2**14, 1), _WINDOW
    changes = _sparse(answer.x)
    if (step := exact.solved_table(system, centre, *changes)) is None:
        return None, answer.duals
    whole, numerator = centre - origin, np.zeros_like(centre)
    whole[step.columns] += step.whole
    numerator[step.columns] = step.numerator
    moved = np.flatnonzero(whole | numerator)
    starts = np.array([0, len(moved)])
    return Witnesses(starts, moved, whole[moved], numerator[moved], step.denominator, step.ray), answer.duals
