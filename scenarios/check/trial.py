"""One formulation on one instance.

A trial has two halves. First every plan that the model gives is replayed, which shows whether it admits too much. Then
its optimum is compared with the true one under each rule, which shows whether it admits too little. A lost optimum may
be the solver's doing. So the model is solved once more with tight tolerances, and asked its price for the better plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from plsp.errors import Unsupported
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.rules import RULES
from plsp.words import number
from scenarios.check import against, replaying
from scenarios.check.costs import cost_of, is_clearly_cheaper, margin
from scenarios.check.optimum import Optimum, optimum
from scenarios.check.result import Failure, Kind
from scenarios.check.subject import CAPPED, Answer, Attempt, Crash, Hang, Subject, Unsettled
from validator import validate


class Task(NamedTuple):
    """What to try.

    Attributes:
        subject: The model.
        instance: The instance.
        rules: Those to compare it with, in the order of `RULES`.
        probes: How many plans to reach for besides the optimum.
        finds_rule: The model's rule is not known, so it also matters whether it is cheaper than a rule allows.
        other: Another model to compare its optimum with.
    """

    subject: Subject
    instance: Instance
    rules: Sequence[str]
    probes: int
    finds_rule: bool = False
    other: Subject | None = None


@dataclass
class Trial:
    """What came of trying a model on one instance.

    Attributes:
        instance: The instance.
        skipped: The model's reason, if it said that it is not meant for this instance. It may be empty.
        unsettled: Why the solver gave no answer, or None if it gave one.
        hung: Whether the user's program ran out of time.
        plans: How many plans were replayed.
        makes_something: Whether the model's best plan has a lot.
        failures: The first failure of each kind. Lost optima depend on the rule, and are in `missed`.
        cost: The model's optimum. It is infinite if the model finds no plan.
        optima: The true optimum under each rule that was compared. It is infinite if the rule has no plan that is
            cheap enough to matter.
        missed: A failure for each rule that has a cheaper plan than the model's.
        undercut: The rules that have no plan as cheap as the model's.
        beaten: Those of them that the model therefore surely does not have.
        met_other: Whether its optimum was compared with the other model's.
        notes: What was chosen where a program's file left something open.
    """

    instance: Instance
    skipped: str | None = None
    unsettled: str | None = None
    hung: bool = False
    plans: int = 0
    makes_something: bool = False
    failures: dict[Kind, Failure] = field(default_factory=dict)
    cost: float = inf
    optima: dict[str, float] = field(default_factory=dict)
    missed: dict[str, Failure] = field(default_factory=dict)
    undercut: set[str] = field(default_factory=set)
    beaten: set[str] = field(default_factory=set)
    met_other: bool = False
    notes: tuple[str, ...] = ()


def run_trial(task: Task) -> Trial:
    """Try a model on an instance."""
    trial = Trial(task.instance)
    try:
        attempt = task.subject.on(task.instance)
        answer = attempt.answer(task.probes)
        is_sound = _replay_all(trial, answer)
        if answer.is_capped:
            raise Unsettled(CAPPED)
        if task.other is not None and not answer.unbounded:
            trial.met_other, difference = against.compare(task.instance, attempt, answer, task.other)
            if difference is not None:
                trial.failures[difference.kind] = difference
        if is_sound:
            _compare(trial, answer, task)
            if trial.missed:
                _confirm(trial, attempt, task)
    except Unsupported as reason:
        return Trial(task.instance, skipped=str(reason))
    except Unsettled as error:
        _forget_comparisons(trial)
        trial.unsettled = str(error)
    except Crash as error:
        trial.failures["crash"] = Failure("crash", task.instance, str(error))
        trial.hung = isinstance(error, Hang)
    return trial


def _replay_all(trial: Trial, answer: Answer) -> bool:
    """Replay every plan, and say whether the best one is sound."""
    if answer.unbounded:
        message = "The model's cost can fall without limit. Look for a variable that has no lower bound."
        trial.failures["undercharged"] = Failure("undercharged", trial.instance, message)
        return False
    if answer.best is None:
        return True
    trial.notes = answer.best.notes
    trial.makes_something = any(row.quantity > 0 for row in answer.best.rows)
    plans = [answer.best, *answer.probes]
    trial.plans += len(plans)
    failures = [replaying.failure_of(trial.instance, plan, is_best=plan is answer.best) for plan in plans]
    for failure in filter(None, failures):
        trial.failures.setdefault(failure.kind, failure)
    return failures[0] is None


def _compare(trial: Trial, answer: Answer, task: Task) -> None:
    """Note each rule's true optimum, and a failure for each rule that has a cheaper plan than the model's."""
    instance = trial.instance
    trial.cost = cost_of(instance, answer.best)
    # To find a model's rule, it matters whether a rule can equal it. Otherwise only a cheaper plan does.
    matters = trial.cost + margin(trial.cost) if task.finds_rule else trial.cost - margin(trial.cost)
    # With no claim the cost is the replay's, which may find a cheaper order than the model had in mind.
    has_claim = answer.best is not None and answer.best.claimed_cost is not None
    best_of: dict[str, Plan | None] = {}
    for rule in task.rules:
        # A rule admits the plans of the narrower ones, so it has their optimum unless a cheaper plan turns up.
        inherited = [plan for narrower, plan in best_of.items() if rule in RULES[narrower].wider and plan is not None]
        best = min(inherited, key=lambda plan: cost_of(instance, plan), default=None)
        so_far = cost_of(instance, best)
        found = optimum(instance, rule, min(matters, so_far - margin(so_far)))
        if found is None and not is_clearly_cheaper(so_far, than=trial.cost):
            continue
        best = (found and found.plan) or best
        if best is not None and is_clearly_cheaper(cost_of(instance, best), than=trial.cost):
            report = validate(instance, best)
            if not report.valid:
                continue  # Under changeovers, a rule that loses setups may count on one that the machine cannot do.
            found_text = "finds no plan" if answer.best is None else f"finds nothing cheaper than {number(trial.cost)}"
            price = number(cost_of(instance, best))
            message = f"The model {found_text}, but the rule {rule} admits a plan that costs {price}."
            trial.missed[rule] = Failure("cuts-off-optimum", instance, message, best, report, model_plan=answer.best)
        if best is None and task.finds_rule and answer.best is not None:
            trial.undercut.add(rule)
            if has_claim and found and found.is_enumerated and _leaves_no_doubt(instance, rule, matters):
                trial.beaten.add(rule)
        best_of[rule], trial.optima[rule] = best, cost_of(instance, best)


def _leaves_no_doubt(instance: Instance, rule: str, cost: float) -> bool:
    """Whether no right model of this rule could get down to a cost. Where they differ, our optimum is their dearest."""
    traits = RULES[rule]
    if traits.starts_cold and instance.initial_setup is not None:
        return False  # Some let the initial setup serve in period 1.
    if traits.full_or_empty and any(product.setup_time for product in instance.products):
        return False  # Some may pay for a needless setup, so as to make less in a full period.
    if traits.one_start and not traits.loses_setups:
        return True
    if instance.changeovers:
        return False  # Some take detours, or keep track of the last product.
    if not any(product.min_lot for product in instance.products):
        return True
    # Some exempt the last run, or split a lot. None can do better than with no minimum at all.
    relaxed = replace(instance, products=tuple(replace(each, min_lot=None) for each in instance.products))
    return optimum(relaxed, rule, cost) == Optimum(None, is_enumerated=True)


def _confirm(trial: Trial, attempt: Attempt, task: Task) -> None:
    tighter = attempt.answer(0, tight=True)
    if is_clearly_cheaper(cost_of(trial.instance, tighter.best), than=trial.cost):
        _forget_comparisons(trial)
        if _replay_all(trial, tighter):
            _compare(trial, tighter, task)
    for better in {failure.plan for failure in trial.missed.values() if failure.plan is not None}:
        if is_clearly_cheaper(attempt.price(better), than=trial.cost):
            raise Unsettled("it missed a plan that the model admits")


def _forget_comparisons(trial: Trial) -> None:
    trial.optima.clear()
    trial.missed.clear()
    trial.undercut.clear()
    trial.beaten.clear()
