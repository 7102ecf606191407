"""Solving an instance. Pyomo and HiGHS are imported only when that happens."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from time import perf_counter

from plsp import limits, models
from plsp.errors import InputError
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.io import as_instance
from plsp.solving.result import Outcome, Progress, Solution, SolverLimits, Status, relative_gap

# The usual meaning of "optimal" among solvers. A plan that stops at a wider --gap is only feasible.
_OPTIMAL_GAP = 1e-4


def solve(
    instance: Instance | FilePath,
    model: str | None = None,
    *,
    time_limit: float | None = None,
    gap: float = 0.0,
    threads: int = 1,
    solver: str = "highs",
    cuts: bool = True,
    as_printed: str | Sequence[str] = (),
    export: FilePath | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find the cheapest plan that a model's rule admits; by default with `flow`. Ctrl-C keeps the best plan so far."""
    from plsp.solving import diagnosis, run
    from plsp.solving.mip import export as exporting
    from plsp.solving.mip import highs, other_solvers, read_back

    instance = as_instance(instance)
    began = perf_counter()
    printed = (as_printed,) if isinstance(as_printed, str) else tuple(as_printed)
    name = models.choose(model, printed)
    effort = _effort(began, time_limit, gap, threads, progress)
    other = None if solver == "highs" else other_solvers.find(solver, effort)
    build = partial(models.build, model=name, cuts=cuts, as_printed=printed)
    if export is not None:
        exporting.check_name(export)

    # Another solver would not hand over its best plan, so there Ctrl-C simply aborts.
    with run.stop_on_ctrl_c(effort) if other is None else nullcontext():
        built = build(instance)
        m = built.pyomo
        program = highs.compiled(m)
        if export is not None:
            exporting.export(m, instance, export)
        if program is None:
            outcome = Outcome("infeasible")
        elif other is None:
            outcome = run.with_highs(built, program, effort)
        else:
            outcome = other_solvers.solve(other, solver, m, program, effort)
        if outcome.status == "infeasible":
            period, only_rule, message = diagnosis.diagnose(instance, name, build, bool(printed), effort)
            return Solution("infeasible", None, None, None, perf_counter() - began, name, message, period, only_rule)
        plan = read_back.read_back(m, instance) if outcome.status in ("optimal", "feasible") else None

    cost = plan.claimed_cost if plan else None
    # No cost is below 0, and no bound above a cost that was reached.
    bound = (
        None
        if outcome.status == "error"
        else min(max(outcome.bound or 0.0, 0.0), float("inf") if cost is None else cost)
    )
    status = outcome.status
    if status == "optimal" and not gap:
        bound = cost
    elif status == "optimal" and (relative_gap(cost, bound) or 0.0) > _OPTIMAL_GAP:
        status = "feasible"
    return Solution(status, plan, cost, bound, perf_counter() - began, name, _message(status, outcome, effort, name))


def _effort(
    began: float, time_limit: float | None, gap: float, threads: int, progress: Progress | None
) -> SolverLimits:
    allowed = float("inf") if time_limit is None else limits.seconds(time_limit, "the time limit")
    if limits.non_negative(gap, "the gap") > 1:
        raise InputError(f"the gap is {gap:g}, but it is a share of the cost. Write 0.01 for 1%.")
    threads = limits.whole(threads, "threads", 1, 256)
    return SolverLimits(began + allowed, float(gap), threads, progress)


def _message(status: Status, outcome: Outcome, effort: SolverLimits, model: str) -> str:
    stop = "Ctrl-C" if effort.interrupted else "The time limit"
    if status == "optimal":
        return f"No plan is cheaper under the rule {models.FORMULATIONS[model].rule}."
    if status == "feasible":
        stop = "The gap asked for" if outcome.status == "optimal" else stop
        return f"{stop} ended the search; a cheaper plan may exist."
    if status == "no-plan-yet":
        remedy = "Allow more time" + ("." if model == "flow" else ", or use --model flow.")
        return f"{stop} came before any plan was found, though one may exist. {remedy}"
    return f"The solver failed ({outcome.detail}). That says nothing about the instance: try another --solver."
