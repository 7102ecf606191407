"""Any other solver that Pyomo drives."""

from math import ceil, isfinite
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import TerminationCondition as Ended

from plsp.caller import option
from plsp.errors import InputError, quoted
from plsp.solving.mip.highs import Program, cost_scale
from plsp.solving.mip.quiet import no_logging
from plsp.solving.result import Outcome, SolverLimits


class _OptionNames(NamedTuple):
    """What a family of solvers calls each option. None where we know of none."""

    time_limit: str | None = None
    gap: str | None = None
    threads: str | None = None


_OPTIONS = {
    "cbc": _OptionNames("sec", "ratio", "threads"),
    "glpk": _OptionNames("tmlim", "mipgap"),
    "gurobi": _OptionNames("TimeLimit", "MIPGap", "Threads"),
    "cplex": _OptionNames("timelimit", "mip_tolerances_mipgap", "threads"),
    "scip": _OptionNames("limits/time", "limits/gap"),
    "highs": _OptionNames("time_limit", "mip_rel_gap"),
}
_STOPPED = (Ended.maxTimeLimit, Ended.intermediateNonInteger, Ended.userInterrupt, Ended.feasible)


def find(name: str, limits: SolverLimits) -> Any:
    """The solver of that name, if it is installed and can do what is asked."""
    # A persistent interface serves many solves of one model. For one, its direct twin does the same.
    if name.endswith("_persistent"):
        name = name.removesuffix("_persistent") + "_direct"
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
    names = _option_names(name)
    if limits.gap and not names.gap:
        raise InputError(f"{option('gap')} cannot be set for {name}. Leave it out.")
    if limits.threads > 1 and not names.threads:
        raise InputError(f"{option('threads')} cannot be set for {name}. Leave it out.")
    return solver


def solve(name: str, model: Any, program: Program, limits: SolverLimits) -> Outcome:
    """Solve, and leave the best solution in the model's variables."""
    solver = find(name, limits)
    if not limits.seconds_left:
        return Outcome("no-plan-yet")
    keywords = _keywords(_option_names(name), limits)
    scale = cost_scale(program.costs)
    model.cost.deactivate()
    model.scaled_cost = pyo.Objective(expr=model.cost.expr / scale)
    try:
        with no_logging():
            results = solver.solve(model, load_solutions=False, **keywords)
            ended = results.solver.termination_condition
            if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
                return Outcome("infeasible")
            found = len(results.solution) > 0 and ended in (Ended.optimal, *_STOPPED)
            if found:
                model.solutions.load_from(results)
    except Exception as error:
        return Outcome("error", detail=f"{name}: {error}")
    finally:
        model.del_component("scaled_cost")
        model.cost.activate()
    bound = results.problem.lower_bound
    bound = float(bound) * scale if isinstance(bound, int | float) and isfinite(bound) else None
    # A stopped solver may hand back its relaxation, and any may print few digits.
    values = np.array([each.value or 0.0 for each in program.columns])
    whole = found and np.abs(values - np.round(values))[program.integer].max(initial=0) < 1e-4
    if whole and (settled := program.settled(values)) is not None:
        program.store(settled)
        cost = program.cost(program.values)
        # GLPK calls a plan within the gap "feasible", as it does one at the time limit, and gives no bound.
        reached_gap = ended == Ended.feasible and limits.gap and limits.seconds_left
        if ended != Ended.optimal and not reached_gap:
            return Outcome("feasible", bound)
        return Outcome("optimal", max(bound or 0.0, cost * (1 - limits.gap)))
    if ended in _STOPPED or not limits.seconds_left:
        return Outcome("no-plan-yet", bound)
    return Outcome("error", detail=f"{name} ended as '{ended}', with no usable solution")


def _option_names(name: str) -> _OptionNames:
    for family, names in _OPTIONS.items():
        if family in name:
            return names
    return _OptionNames()


def _keywords(names: _OptionNames, limits: SolverLimits) -> dict[str, Any]:
    """The arguments of Pyomo's `solve` that pass the limits on."""
    options: dict[str, float] = {}
    keywords: dict[str, Any] = {"options": options}
    if names.gap:
        options[names.gap] = limits.gap
    if names.threads and limits.threads > 1:
        options[names.threads] = limits.threads
    if isfinite(limits.seconds_left) and names.time_limit:
        options[names.time_limit] = ceil(limits.seconds_left)
    elif isfinite(limits.seconds_left):
        keywords["timelimit"] = ceil(limits.seconds_left)
    return keywords
