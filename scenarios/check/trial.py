"""One formulation on one instance.

A trial has two halves. First every plan that the model gives is replayed, which shows whether it admits too much. Then
its optimum is compared with the true one under each rule, which shows whether it admits too little. If it seems to have
lost an optimum, it is solved once more with tight tolerances, since that may be the solver's doing.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf

from plsp.errors import InputError, Unsupported
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.words import number
from scenarios.check.enumeration import Undecided, cheapest
from scenarios.check.result import Failure, Kind
from scenarios.check.subject import Answer, Crash, Hang, Subject, Unsettled
from validator import validate


@dataclass
class Trial:
    """What came of trying a model on one instance.

    Attributes:
        instance: The instance.
        skipped: Whether the model said that it is not meant for this instance.
        unsettled: Why the solver gave no answer, or None if it gave one.
        hung: Whether the user's program ran out of time.
        plans: How many plans were replayed.
        failures: The first failure of each kind. Lost optima depend on the rule, and are in `missed`.
        cost: The model's optimum. It is infinite if the model finds no plan.
        claimed: False if the model stated no cost for its plan, so that `cost` is the replay's.
        optima: The true optimum under each rule that was compared. It is infinite if the rule has no plan, or none
            that is cheap enough to matter: see `_cost_that_matters`.
        missed: A failure for each rule that has a cheaper plan than the model's.
        notes: What was chosen where a program's plan left something open.
    """

    instance: Instance
    skipped: bool = False
    unsettled: str | None = None
    hung: bool = False
    plans: int = 0
    failures: dict[Kind, Failure] = field(default_factory=dict)
    cost: float = inf
    claimed: bool = True
    optima: dict[str, float] = field(default_factory=dict)
    missed: dict[str, Failure] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def run_trial(subject: Subject, instance: Instance, rules: Sequence[str], probes: int) -> Trial:
    """Try a model on an instance. The `rules` to compare it with go from narrow to wide."""
    trial = Trial(instance)
    try:
        answer = subject.answer(instance, probes)
        if answer.best is not None:
            trial.notes = answer.best.notes
        _judge(trial, answer, rules)
        # Only a lost optimum needs confirming. A plan that fails the replay was already settled at 1e-9.
        if trial.missed:
            tighter = subject.answer(instance, 0, tight=True)
            if _is_clearly_cheaper(_cost(instance, tighter), than=trial.cost):
                trial.optima.clear()
                trial.missed.clear()
                _judge(trial, tighter, rules)
    except Unsupported:
        return Trial(instance, skipped=True)
    except Unsettled as error:
        return Trial(instance, unsettled=str(error), failures=trial.failures)
    except Crash as error:
        trial.failures["crash"] = Failure("crash", instance, str(error))
        trial.hung = isinstance(error, Hang)
    return trial


def _judge(trial: Trial, answer: Answer, rules: Sequence[str]) -> None:
    """Replay every plan. If the model's best plan is sound, compare it with the true optima."""
    if answer.unbounded:
        message = "The model's cost can fall without limit. Look for a variable that has no lower bound."
        trial.failures["undercharged"] = Failure("undercharged", trial.instance, message)
        return
    best_is_sound = True
    for plan in (answer.best, *answer.probes):
        if plan is None:
            continue
        trial.plans += 1
        is_best = plan is answer.best
        if failure := _replay(trial.instance, plan, is_best):
            trial.failures.setdefault(failure.kind, failure)
            if is_best:
                best_is_sound = False
    if best_is_sound:
        _compare(trial, answer, rules)


def _replay(instance: Instance, plan: Plan, is_best: bool) -> Failure | None:
    opening = "The model's best plan" if is_best else "The model admits a plan, though not as its optimum, that"
    try:
        report = validate(instance, plan)
    except InputError as error:
        return Failure("impossible", instance, f"{opening} makes no sense: {error}", plan)
    first_error = next((each for each in report.findings if each.severity == "error"), None)
    if first_error is None:
        return None
    if first_error.check == "cost":
        return Failure("undercharged", instance, f"{opening} is undercharged. {first_error.message}", plan, report)
    return Failure("impossible", instance, f"{opening} fails the replay. {first_error.message}", plan, report)


def _compare(trial: Trial, answer: Answer, rules: Sequence[str]) -> None:
    """Note each rule's true optimum, and a failure for each rule that has a cheaper plan than the model's."""
    trial.cost = _cost(trial.instance, answer)
    trial.claimed = answer.best is None or answer.best.claimed_cost is not None
    below = _cost_that_matters(trial.cost, rules)
    best = None
    optimum = inf
    with suppress(Undecided):
        for rule in rules:
            # Each rule admits the plans of the one before, so it has the same optimum unless a cheaper plan turns up.
            cheaper = cheapest(trial.instance, rule, below)
            if cheaper is not None:
                assert cheaper.claimed_cost is not None
                best = cheaper
                optimum = cheaper.claimed_cost
                below = min(below, optimum - _margin(optimum))
            trial.optima[rule] = optimum
            if best is not None and _is_clearly_cheaper(optimum, than=trial.cost):
                trial.missed[rule] = _lost_optimum(trial, answer, rule, best, optimum)


def _cost_that_matters(model_cost: float, rules: Sequence[str]) -> float:
    """The enumeration need only look for plans below this cost.

    With one rule, only a plan that is cheaper than the model's matters. With several, the model's rule is yet to be
    found, and so it also matters whether a rule can equal the model.
    """
    if len(rules) > 1:
        return model_cost + _margin(model_cost)
    return model_cost - _margin(model_cost)


def _lost_optimum(trial: Trial, answer: Answer, rule: str, better: Plan, optimum: float) -> Failure:
    report = validate(trial.instance, better)
    assert report.valid, "the enumeration proposed a plan that fails the replay"
    found = "finds no plan" if answer.best is None else f"finds nothing cheaper than {number(trial.cost)}"
    message = f"The model {found}, but the rule {rule} admits a plan that costs {number(optimum)}."
    return Failure("cuts-off-optimum", trial.instance, message, better, report, model_plan=answer.best)


def _cost(instance: Instance, answer: Answer) -> float:
    """What the model claims for its best plan or, without a claim, what that plan really costs."""
    if answer.best is None:
        return inf
    if answer.best.claimed_cost is None:
        return validate(instance, answer.best).cost.total
    return answer.best.claimed_cost


def _is_clearly_cheaper(cost: float, than: float) -> bool:
    return cost < than - _margin(than)


def _margin(cost: float) -> float:
    """Costs within this margin count as equal. It is twice the gap at which most solvers stop."""
    return 0.0 if cost == inf else 2e-4 * abs(cost) + 1e-4
