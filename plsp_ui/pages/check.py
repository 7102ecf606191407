"""The page of a formulation's check."""

from typing import Any

import validator
from plsp_ui.charts import claim, gantt
from plsp_ui.pages import replay
from plsp_ui.pages.document import Page
from plsp_ui.terminal import counterexample
from scenarios import CheckResult, Failure
from validator.findings import evidence_of


def page(result: CheckResult, subject: str = "") -> Page:
    """The summary, and each counterexample. `subject` names what was checked."""
    shown = Page("check.html", f"Check of {subject or 'a formulation'}")
    first, stop, summary = result.message.partition(". ")
    word, colon, rest = first.partition(":")
    examples = [_example(shown, failure) for failure in result.failures]
    shown.context = {
        "passed": result.passed,
        "headline": (word, colon + rest + stop),
        "summary": summary,
        "examples": examples,
        "notes": result.notes,
    }
    return shown


def _example(on: Page, failure: Failure) -> dict[str, Any]:
    """Above the replay stands the model's claim. Where the replay is of a better plan, the model's own plan does."""
    is_missed = failure.kind == "cuts-off-optimum"
    model_plan = failure.model_plan if is_missed else failure.plan
    above = section = None
    if failure.report is not None:
        axis = replay.axis_for(failure.report)
        if model_plan is not None:
            axis.reach = max(axis.reach, claim.reach(model_plan, axis.scope))
        if model_plan is not None and is_missed:
            own = evidence_of(validator.validate(failure.instance, model_plan))
            above = on.add(f"{failure.kind}: model", gantt.machine_chart(own, axis, []), axis)
        elif model_plan is not None:
            above = on.add(f"{failure.kind}: model", claim.claim_chart(model_plan, axis), axis)
        section = replay.section(on, failure.report, f"{failure.kind}: ", axis)
    plans = {"The model's plan": model_plan, "The better plan": failure.plan if is_missed else None}
    return {
        "kind": failure.kind,
        "count": failure.count,
        "lines": failure.message.splitlines(),
        "is_missed": is_missed,
        "claimed_cost": model_plan and model_plan.claimed_cost,
        "above": above,
        "replay": section,
        "machine": counterexample.machine(failure.instance),
        "products": counterexample.product_table(failure.instance),
        "changeovers": counterexample.changeovers(failure.instance),
        "plans": {name: counterexample.plan_table(plan) for name, plan in plans.items() if plan is not None},
    }
