"""Solving an instance. Pyomo and HiGHS are imported only when that happens."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from time import perf_counter

from plsp import models
from plsp.errors import InputError
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.io import as_instance
from plsp.limits import non_negative, seconds, whole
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
    """Find the cheapest plan that a model's rule admits, with continuous quantities.

    The plan is the model's own word, and is not replayed here: pass it to `validate`. At the time limit, or at the
    first Ctrl-C, the best plan so far is returned. To solve in parallel, use spawned processes, since HiGHS hangs in
    threads and after a fork.

    Args:
        instance: The problem, or the path of its JSON file, workbook or folder.
        model: "flow", the default, or one of the paper's: "elst", "post1", "explicit" or "classic".
        time_limit: In seconds, from the start of building. Building, and a step that the solver cannot leave, may
            overrun it. By default there is none.
        gap: Stop within this share of the optimum; 0.01 is 1%.
        threads: For the solver.
        solver: "highs", or any other that Pyomo drives, such as "cbc". Another gets no starting plan and reports no
            progress.
        cuts: Whether to add the valid inequalities. They change no optimum.
        as_printed: Equations to use in their wrong printed form, such as "4w". That implies their model.
        export: A file ending in .lp or .mps, to which the model is also written.
        progress: Called now and then as `progress(cost, bound)`. Each is None until there is one.

    Returns:
        The status, and the plan and its cost if one was found. Finding none is a result, and raises nothing.

    Raises:
        Unsupported: If the model cannot express the instance, such as "elst" with unequal periods.
        InputError: If a file cannot be read, an argument is out of range, or the instance is too large.

    Examples:
        >>> solution = plsp.solve("instance.json", time_limit=60)
        >>> solution.status, solution.cost
        ('optimal', 1072.5)
        >>> plsp.validate("instance.json", solution.plan).valid
        True
    """
    from plsp.solving import diagnosis, run
    from plsp.solving.mip import export as exporting
    from plsp.solving.mip import highs, other_solvers, read_back

    instance = as_instance(instance)
    began = perf_counter()
    printed = (as_printed,) if isinstance(as_printed, str) else tuple(as_printed)
    name = models.choose(model, printed)
    limits = _limits(began, time_limit, gap, threads, progress)
    other = None if solver == "highs" else other_solvers.find(solver, limits)
    build = partial(models.build, model=name, cuts=cuts, as_printed=printed)
    if export is not None:
        exporting.check_name(export)

    # Another solver would not hand over its best plan, so there Ctrl-C simply aborts.
    with run.stop_on_ctrl_c(limits) if other is None else nullcontext():
        built = build(instance)
        m = built.pyomo
        program = highs.compiled(m)
        if export is not None:
            exporting.export(m, instance, export)
        if program is None:
            outcome = Outcome("infeasible")
        elif other is None:
            outcome = run.with_highs(built, program, limits)
        else:
            outcome = other_solvers.solve(other, solver, m, program, limits)
        if outcome.status == "infeasible":
            period, only_rule, message = diagnosis.diagnose(instance, name, build, bool(printed), limits)
            return Solution("infeasible", None, None, None, perf_counter() - began, name, message, period, only_rule)
        plan = read_back.read_back(m, instance) if outcome.status in ("optimal", "feasible") else None

    cost = plan.claimed_cost if plan else None
    status, bound = _status_and_bound(outcome, cost, gap)
    return Solution(status, plan, cost, bound, perf_counter() - began, name, _message(status, outcome, limits, name))


def _status_and_bound(outcome: Outcome, cost: float | None, gap: float) -> tuple[Status, float | None]:
    """What we tell the user. A solver says "optimal" wherever it stops within the gap that was asked for."""
    if outcome.status == "error":
        return "error", None
    if outcome.status == "optimal" and not gap:
        return "optimal", cost
    # No cost is below 0, and no bound above a cost that was reached.
    bound = max(outcome.bound or 0.0, 0.0)
    if cost is not None:
        bound = min(bound, cost)
    if outcome.status == "optimal" and (relative_gap(cost, bound) or 0.0) > _OPTIMAL_GAP:
        return "feasible", bound
    return outcome.status, bound


def _limits(
    began: float, time_limit: float | None, gap: float, threads: int, progress: Progress | None
) -> SolverLimits:
    allowed = float("inf") if time_limit is None else seconds(time_limit, "the time limit")
    if non_negative(gap, "the gap") > 1:
        raise InputError(f"the gap is {gap:g}, but it is a share of the cost. Write 0.01 for 1%.")
    threads = whole(threads, "threads", 1, 256)
    return SolverLimits(began + allowed, float(gap), threads, progress)


def _message(status: Status, outcome: Outcome, limits: SolverLimits, model: str) -> str:
    stop = "Ctrl-C" if limits.interrupted else "The time limit"
    if status == "optimal":
        return f"No plan is cheaper under the rule {models.FORMULATIONS[model].rule}."
    if status == "feasible":
        stop = "The gap asked for" if outcome.status == "optimal" else stop
        return f"{stop} ended the search; a cheaper plan may exist."
    if status == "no-plan-yet":
        remedy = "Allow more time." if model == "flow" else "Allow more time, or use --model flow."
        return f"{stop} came before any plan was found, though one may exist. {remedy}"
    return f"The solver failed ({outcome.detail}). That says nothing about the instance: try another --solver."
