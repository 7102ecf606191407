"""The replay of one of a model's plans."""

from dataclasses import replace

from plsp.errors import InputError
from plsp.instance import Instance
from plsp.models import linked
from plsp.models.linked import solution
from plsp.models.linked.plant import ScaledPlant, Wishes
from plsp.plan import Plan
from plsp.schedule import plan_of
from plsp.solving.job import quantities_of
from plsp.solving.mip.highs import compiled
from plsp.solving.mip.options import PROVING
from plsp.solving.result import SolverLimits
from scenarios.check.enumeration import order_matters
from scenarios.check.result import Failure
from validator import validate

# An order of work can mend these, and no others.
_MATTERS_OF_ORDER = {"no-time-for-setup", "below-min-lot", "cost-understated"}


def failure_of(instance: Instance, plan: Plan, is_best: bool) -> Failure | None:
    """None if the machine can run the plan at its claimed cost."""
    opening = "The model's best plan" if is_best else "The model admits a plan, though not as its optimum, that"
    try:
        report = validate(instance, plan)
    except InputError as error:
        return Failure("impossible", instance, f"{opening} makes no sense: {error}", plan)
    errors = [each for each in report.findings if each.severity == "error"]
    if not errors or ({each.code for each in errors} <= _MATTERS_OF_ORDER and _holds_in_several_lots(instance, plan)):
        return None
    if errors[0].check == "cost":
        return Failure("undercharged", instance, f"{opening} is undercharged. {errors[0].message}", plan, report)
    return Failure("impossible", instance, f"{opening} fails the replay. {errors[0].message}", plan, report)


def _holds_in_several_lots(instance: Instance, plan: Plan) -> bool:
    """Whether a plan that has only each period's totals stands for one that passes the replay.

    The replay takes a row for one lot. Under changeovers or minimum lots, a model may mean two lots, as in A, B, A, or
    a detour. The linked model proposes such an order, and the replay has the last word.
    """
    if not order_matters(instance) or {"sequence", "setup_time"} & set(plan.columns):
        return False
    wishes = Wishes(given=quantities_of(instance, plan), freeze=len(instance.periods), rounding=1e-9)
    plant = ScaledPlant(instance, wishes)
    m = linked.model_of(plant, with_cuts=False)
    program = compiled(m)
    if program is None:
        return False
    if not program.solve(SolverLimits(), PROVING | {"mip_max_nodes": 5000}).has_solution:
        return False
    in_order = plan_of(instance, solution.schedule_of(m, plant))
    return validate(instance, replace(in_order, claimed_cost=plan.claimed_cost)).valid
