"""Any other solver that Pyomo drives."""

from math import ceil, isfinite
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ended

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.solving.mip.highs import Program, cost_scale
from plsp.solving.mip.quiet import no_logging
from plsp.solving.result import Outcome, SolverLimits

# What each family of solvers calls its time limit, relative gap and threads.
_OPTIONS = {
    "cbc": ("sec", "ratio", "threads"),
    "glpk": ("tmlim", "mipgap", None),
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "threads"),
    "scip": ("limits/time", "limits/gap", None),
    "highs": ("time_limit", "mip_rel_gap", None),
}
_STOPPED = (Ended.maxTimeLimit, Ended.intermediateNonInteger, Ended.userInterrupt, Ended.feasible)


def find(name: str, effort: SolverLimits) -> Any:
    """The solver of that name, if it is installed and can do what is asked."""
    # Pyomo would run any program that it does not know as an AMPL solver, and logs pages about one that is missing.
    try:
        with no_logging():
            solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
            available = solver is not None and solver.available(exception_flag=False)
    except Exception:
        available = False
    if not available:
        raise InputError(
            f"Pyomo finds no solver {quoted(name)}. Install it, or leave {option('solver')} out to use HiGHS."
        )
    _, gap, threads = _option_names(name)
    if effort.gap and not gap:
        raise InputError(f"{option('gap')} cannot be set for {name}. Leave it out.")
    if effort.threads > 1 and not threads:
        raise InputError(f"{option('threads')} cannot be set for {name}. Leave it out.")
    return solver


def solve(solver: Any, name: str, model: Any, program: Program, effort: SolverLimits) -> Outcome:
    """Solve, and leave the best solution in the model's variables."""
    if not effort.seconds_left:
        return Outcome("no-plan-yet")
    time_limit, gap, threads = _option_names(name)
    options: dict[str, float] = {gap: effort.gap} if gap else {}
    keywords: dict[str, float] = {}
    if threads and effort.threads > 1:
        options[threads] = effort.threads
    if isfinite(effort.seconds_left):
        (options if time_limit else keywords)[time_limit or "timelimit"] = ceil(effort.seconds_left)
    scale = cost_scale(program.costs)
    model.cost.deactivate()
    model.scaled_cost = pyo.Objective(expr=model.cost.expr / scale)
    try:
        with no_logging():
            results = solver.solve(model, options=options, load_solutions=False, **keywords)
            ended = results.solver.termination_condition
            if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
                return Outcome("infeasible")
            found = len(results.solution) > 0 and ended in (Ended.optimal, *_STOPPED)
            if found:
                model.solutions.load_from(results)
    except Exception as error:
        return Outcome("error", detail=f"{name}: {error}")
    bound = results.problem.lower_bound
    bound = float(bound) * scale if isinstance(bound, int | float) and isfinite(bound) else None
    # A stopped solver may hand back its relaxation, and any may print few digits.
    values = np.array([each.value or 0.0 for each in program.columns])
    whole = found and np.abs(values - np.round(values))[program.integer].max(initial=0) < 1e-4
    if whole and (settled := program.settled(values)) is not None:
        program.store(settled)
        proved = ended == Ended.optimal and not effort.gap
        return Outcome("optimal" if ended == Ended.optimal else "feasible", pyo.value(model.cost) if proved else bound)
    if ended in _STOPPED or not effort.seconds_left:
        return Outcome("no-plan-yet", bound)
    return Outcome("error", detail=f"{name} ended as '{ended}', with no usable solution")


def _option_names(name: str) -> tuple[str | None, str | None, str | None]:
    return next((names for family, names in _OPTIONS.items() if family in name), (None, None, None))
