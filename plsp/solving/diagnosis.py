"""Why a model has no plan: from which period on, and whether only its rule is in the way."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

from plsp import models, words
from plsp.instance import Instance
from plsp.models import free
from plsp.models.formulation import RULES, BuiltModel
from plsp.models.scaled import ScaledInstance
from plsp.solving.mip.highs import compiled
from plsp.solving.result import SolverLimits

# For each of the two questions. Proving that no plan exists can take far longer than a user would wait for a reason.
_SECONDS = 30.0


class Diagnosis(NamedTuple):
    """None is a question that could not be settled in time."""

    period: int | None
    only_rule: bool | None
    message: str


def diagnose(
    instance: Instance, model: str, build: Callable[[Instance], BuiltModel], printed: bool, limits: SolverLimits
) -> Diagnosis:
    """`build` makes the model that was infeasible."""
    period = _first_period(instance, build, limits)
    where = "in time" if period is None else f"by the end of {words.period(instance, period)}"
    rule, until = models.FORMULATIONS[model].rule, perf_counter() + _SECONDS
    message = f"The {model} model cannot meet demand {where}."
    blame = f"Only its rule, {rule}, is in the way ({RULES[rule]}):"
    if printed and _has_plan(models.build(instance, model).pyomo, limits, until):
        return Diagnosis(period, False, f"{message} The printed form is at fault: the corrected model finds a plan.")
    if rule != "one-start" and _has_plan(models.build(instance, "flow").pyomo, limits, until):
        return Diagnosis(period, True, f"{message} {blame} --model flow finds a plan.")
    machine_can = _machine_can(instance, period, limits, until)
    if machine_can:
        advice = "the machine could do it with more setups in a period. Split the periods into shorter ones."
        return Diagnosis(period, True, f"{message} {blame} {advice}")
    if machine_can is None:
        return Diagnosis(
            period, None, f"{message} Whether a wider rule than {rule} would help was not settled in time."
        )
    remedy = "Add capacity or initial stock, or lower or delay the demand up to then."
    return Diagnosis(period, False, f"{message} No plan that the machine can run meets all demand. {remedy}")


def _first_period(instance: Instance, build: Callable[[Instance], BuiltModel], limits: SolverLimits) -> int | None:
    """Bisect on the horizon: more demand never makes a plan easier."""
    met, unmet, until = 0, len(instance.periods), perf_counter() + _SECONDS
    while unmet - met > 1:
        middle = (met + unmet) // 2
        found = _has_plan(build(_first_periods(instance, middle)).pyomo, limits, until)
        if found is None:
            return None
        if found:
            met = middle
        else:
            unmet = middle
    return unmet


def _machine_can(instance: Instance, period: int | None, limits: SolverLimits, until: float) -> bool | None:
    """Whether the machine could meet all demand under no rule at all. None if that is not settled in time."""
    d = ScaledInstance(instance)
    setups = [d.setup(i, j)[0] for i in [None, *d.products] for j in d.products]
    if min(setups) >= 1:
        # No two setups can start in one period, so the flow model's rule is none.
        return _has_plan(models.build(instance, "flow").pyomo, limits, until)
    # The shorter horizon is usually the whole story, and far quicker to settle.
    if period is not None and period < d.horizon:
        shorter = free.build(ScaledInstance(_first_periods(instance, period)))
        if _has_plan(shorter, limits, until) is False:
            return False
    return _has_plan(free.build(d), limits, until)


def _has_plan(model: Any, limits: SolverLimits, until: float) -> bool | None:
    """Whether a model has any solution. None if that is not settled by the time `until`."""
    program = compiled(model)
    if program is None:
        return False
    program.costs *= 0
    deadline, progress = limits.deadline, limits.progress
    limits.deadline, limits.progress = min(deadline, until), None
    status = program.solve(limits, {}).status
    limits.deadline, limits.progress = deadline, progress
    return {"optimal": True, "feasible": True, "infeasible": False}.get(status)


def _first_periods(instance: Instance, count: int) -> Instance:
    products = tuple(replace(each, demand=each.demand[:count]) for each in instance.products)
    return replace(instance, products=products, period_lengths=instance.period_lengths[:count], period_labels=None)
