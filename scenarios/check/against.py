"""A model's optimum beside another model's."""

from math import inf

from plsp.errors import Unsupported
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.words import number
from scenarios.check import replaying
from scenarios.check.costs import cost_of, is_clearly_cheaper
from scenarios.check.result import Failure
from scenarios.check.subject import Answer, Attempt, Crash, Subject, Unsettled
from validator import validate


def compare(instance: Instance, ours: Attempt, answer: Answer, other: Subject) -> tuple[bool, Failure | None]:
    """Whether the two could be compared, and any difference."""
    try:
        theirs = other.on(instance)
        their_answer = theirs.answer(0)
        if their_answer.is_capped:
            return False, None
        if their_answer.unbounded:
            return True, Failure("differs", instance, "The other model is wrong: its cost can fall without limit.")
        plans = {"This model": answer.best, "The other model": their_answer.best}
        (cheap, cheap_plan), (dear, dear_plan) = sorted(plans.items(), key=lambda each: cost_of(instance, each[1]))
        low, high = cost_of(instance, cheap_plan), cost_of(instance, dear_plan)
        if cheap_plan is None or not is_clearly_cheaper(low, than=high):
            return True, None
        # The dearer side's solver may have lost its optimum.
        dearer = ours if dear == "This model" else theirs
        tighter = dearer.answer(0, tight=True)
        if is_clearly_cheaper(min(cost_of(instance, tighter.best), dearer.price(cheap_plan)), than=high):
            return False, None
    except (Unsupported, Unsettled):
        return False, None
    except Crash as error:
        raise type(error)(f"The other model failed. {error}") from None
    return True, _difference(instance, cheap, cheap_plan, dear, dear_plan)


def _difference(instance: Instance, cheap: str, cheap_plan: Plan, dear: str, dear_plan: Plan | None) -> Failure:
    """The replay tells which side is wrong, where one is."""
    high = cost_of(instance, dear_plan)
    found = "finds no plan" if high == inf else f"finds nothing cheaper than {number(high)}"
    facts = f"{cheap} finds a plan for {number(cost_of(instance, cheap_plan))}. {dear} {found}."
    for side, plan in (cheap, cheap_plan), (dear, dear_plan):
        if plan is not None and (fault := replaying.failure_of(instance, plan, is_best=True)):
            reason = fault.message.removeprefix("The model's")
            return Failure("differs", instance, f"{facts} {side} is wrong: its{reason}", plan, fault.report)
    verdict = (
        f"The cheaper plan passes the replay. So {dear.lower()} is wrong, unless its rule is meant to be narrower."
    )
    report = validate(instance, cheap_plan)
    return Failure("differs", instance, f"{facts} {verdict}", cheap_plan, report, model_plan=dear_plan)
