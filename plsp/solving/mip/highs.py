"""A Pyomo model in HiGHS.

highspy takes the matrix directly, since Pyomo's own interface gives no way to report progress, to interrupt, or to
complete a starting plan.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any

import highspy
import numpy as np

from plsp.errors import InputError
from plsp.limits import MAX_NUMBER
from plsp.solving.mip.matrix import FalseConstraint, LinearForm, Vector, linear_form
from plsp.solving.result import Outcome, SolverLimits

_Ended = highspy.HighsModelStatus
_STOPPED = (_Ended.kTimeLimit, _Ended.kInterrupt, _Ended.kSolutionLimit)
TIGHT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
# These cost more than they find where the search runs to its end.
NO_HEURISTICS: dict[str, object] = dict.fromkeys(
    (
        "mip_heuristic_run_rins",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost",
        "mip_heuristic_run_feasibility_jump",
        "mip_allow_restart",
    ),
    False,
)


class Program:
    """The matrix of a linear model, which is minimised. It is given as a Pyomo model, or as a `LinearForm`."""

    def __init__(self, model: Any) -> None:
        form = model if isinstance(model, LinearForm) else linear_form(model)
        self.columns, self.rows, self.matrix = form.columns, form.rows, form.matrix
        self.row_lower, self.row_upper = form.row_lower, form.row_upper
        self.costs, self.offset = form.costs, form.offset
        self.lower, self.upper, self.integer = form.lower, form.upper, form.integer
        self.values = np.zeros(len(self.columns))
        sides = np.concatenate([self.row_lower[self.row_lower != -np.inf], self.row_upper[self.row_upper != np.inf]])
        if not np.all(np.abs(np.concatenate([self.matrix.data, sides])) < MAX_NUMBER):
            raise InputError(f"the model has a number of {MAX_NUMBER:g} or more, which HiGHS drops. Check the units.")

    def solve(self, limits: SolverLimits, options: Mapping[str, object], start: Vector | None = None) -> Outcome:
        """Solve, and leave the best solution in the model's variables."""
        for tolerances in self._tolerances_to_try():
            highs, scale = self.load(self.lower, self.upper, limits.threads, {**options, **tolerances})
            highs.setOptionValue("mip_rel_gap", limits.gap)
            highs.setOptionValue("time_limit", limits.seconds_left)
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            run(highs, limits, scale)
            ended, info = highs.getModelStatus(), highs.getInfo()
            scaled_bound = info.mip_dual_bound if self.integer.any() else info.objective_function_value
            bound = _known(scaled_bound * scale)
            found = info.primal_solution_status == highspy.kSolutionStatusFeasible
            if not found or ended not in (_Ended.kOptimal, *_STOPPED):
                found = False
                break
            values = self.settled(np.array(highs.getSolution().col_value), limits.threads)
            if values is not None:
                self.store(values)
                return Outcome("optimal" if ended == _Ended.kOptimal else "feasible", bound)

        # HiGHS has no solution that holds.
        was_stopped = ended in _STOPPED
        if start is not None:
            self.store(start)
            return Outcome("feasible", bound if was_stopped else None)
        if ended == _Ended.kInfeasible:
            return Outcome("infeasible")
        if was_stopped:
            return Outcome("no-plan-yet", bound)
        if found:
            return Outcome("error", detail="HiGHS: its solution holds only within its tolerances")
        return Outcome("error", detail=f"HiGHS: {highs.modelStatusToString(ended)}")

    def _tolerances_to_try(self) -> list[dict[str, float]]:
        """HiGHS's own, and tight ones if its solution held only thanks to those."""
        sizes = np.abs(self.matrix.data)
        if np.any((sizes > 1e-9) & (sizes < 1e-5)):
            # Presolve can lose the optimum where a coefficient is about as small as its tolerance.
            return [TIGHT]
        return [{}, TIGHT]

    def settled(self, values: Vector, threads: int = 1, may_fall: Sequence[int] = ()) -> Vector | None:
        """The best solution with the same integers, rounded. None where they held only thanks to a tolerance.

        The integers in the columns `may_fall` may also be lower.
        """
        lower, upper = (np.where(self.integer, np.round(values), bound) for bound in (self.lower, self.upper))
        lower[list(may_fall)] = self.lower[list(may_fall)]
        return self.best_within(lower, upper, threads)

    def completed(self, fixed: Iterable[tuple[Any, float]], threads: int = 1, seconds: float = np.inf) -> Vector | None:
        """The best solution in which these variables have these values. They should leave little to search."""
        position = {id(each): index for index, each in enumerate(self.columns)}
        lower, upper = self.lower.copy(), self.upper.copy()
        for variable, value in fixed:
            # One that is in no constraint has no column.
            if id(variable) in position:
                lower[position[id(variable)]] = upper[position[id(variable)]] = value
        return self.best_within(lower, upper, threads, seconds)

    def cost(self, values: Vector) -> float:
        """The objective at a solution."""
        return float(self.costs @ values) + self.offset

    def store(self, values: Vector) -> None:
        """Give the model's variables these values, less the noise around 0."""
        self.values = np.where(np.abs(values) < 1e-11, 0.0, values)
        for variable, value in zip(self.columns, self.values.tolist(), strict=True):
            if not isinstance(variable, str):
                variable.set_value(value, skip_validation=True)

    def best_within(self, lower: Vector, upper: Vector, threads: int, seconds: float = np.inf) -> Vector | None:
        """The best solution within these bounds that is found in time, at a tolerance of 1e-9."""
        options = NO_HEURISTICS | TIGHT | {"mip_rel_gap": 0.0, "time_limit": seconds}
        highs, _ = self.load(lower, upper, threads, options)
        highs.run()
        return solution_in(highs)

    def load(
        self, lower: Vector, upper: Vector, threads: int, options: Mapping[str, object], relaxed: bool = False
    ) -> tuple[Any, float]:
        """A solver that holds the program, or its LP if it is `relaxed`, and what its costs were divided by."""
        # HiGHS keeps one pool of threads for the process, and fails if a solve asks for another size.
        highspy.Highs.resetGlobalScheduler(True)
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in {"output_flag": False, "threads": threads, **options}.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"HiGHS does not accept {name} = {value}. Use another value, or upgrade highspy.")
        scale, matrix = cost_scale(self.costs), self.matrix
        highs.passModel(
            len(self.columns),
            len(self.rows),
            len(matrix.data),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            self.offset / scale,
            self.costs / scale,
            lower,
            upper,
            self.row_lower,
            self.row_upper,
            matrix.starts,
            matrix.indices,
            matrix.data,
            (self.integer & (lower != upper) & (not relaxed)).astype(np.int32),
        )
        return highs, scale


def solution_in(highs: Any) -> Vector | None:
    """The best that a solver has found, if any."""
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)


def compiled(model: Any) -> Program | None:
    """The model's matrix, or None where a row of constants already makes it infeasible."""
    try:
        return Program(model)
    except FalseConstraint:
        return None


def cost_scale(costs: Vector) -> float:
    """A power of two that brings costs to about 100, in any currency: solvers' tolerances are absolute."""
    sizes = np.abs(costs[costs != 0])
    if not sizes.size:
        return 1.0
    typical = np.sqrt(sizes.min() * sizes.max())
    # Where costs span many powers of ten, the largest must still stay within what a solver can take.
    scale = max(typical / 100, sizes.max() / 1e9)
    return float(2.0 ** np.round(np.log2(scale)))


def run(highs: Any, limits: SolverLimits, scale: float) -> None:
    """Python sees Ctrl-C only while it runs, so the callback is also what lets a signal handler in.

    HiGHS turns an exception in a callback into a failed solve. So there is none where Ctrl-C would raise one.
    """
    raised: list[BaseException] = []

    def on_search(event: Any) -> None:
        found = event.data_out
        try:
            if limits.progress is not None and not raised:
                limits.progress(_known(found.mip_primal_bound * scale), _known(found.mip_dual_bound * scale))
        except BaseException as error:
            raised.append(error)
        event.interrupt(limits.interrupted or bool(raised))

    if limits.catches_ctrl_c or limits.progress is not None:
        highs.cbMipInterrupt += on_search
    highs.run()
    if raised:
        raise raised[0]


def _known(value: float) -> float | None:
    return value if isfinite(value) else None
