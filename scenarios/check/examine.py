"""One formulation on one instance: solve, replay, probe, and compare with the true optimum."""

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
class Exam:
    """`cost` is the model's optimum. `optima` has each rule's; infinite is no plan, or none as cheap as the model's."""

    instance: Instance
    skipped: bool = False
    unsettled: str | None = None
    hung: bool = False
    plans: int = 0
    failures: dict[Kind, Failure] = field(default_factory=dict)
    cost: float = inf
    claimed: bool = True
    optima: dict[str, float] = field(default_factory=dict)
    missed: dict[str, Failure] = field(default_factory=dict)  # By rule.
    notes: tuple[str, ...] = ()  # On how its plan was read.


def examine(subject: Subject, instance: Instance, rules: Sequence[str], probes: int) -> Exam:
    """`rules` go from narrow to wide."""
    exam = Exam(instance)
    try:
        answer = subject.answer(instance, probes)
        exam.notes = answer.best.notes if answer.best else ()
        if _judge(exam, answer) and _compare(exam, answer, rules):
            # A plan that fails the replay was already settled at 1e-9. A lost optimum may be the solver's doing.
            again = subject.answer(instance, 0, tight=True)
            if _cost(instance, again) < exam.cost - _margin(exam.cost):
                exam.optima, exam.missed = {}, {}
                if _judge(exam, again):
                    _compare(exam, again, rules)
    except Unsupported:
        return Exam(instance, skipped=True)
    except Unsettled as error:
        return Exam(instance, unsettled=str(error), failures=exam.failures)
    except Crash as error:
        exam.failures["crash"], exam.hung = Failure("crash", instance, str(error)), isinstance(error, Hang)
    return exam


def _judge(exam: Exam, answer: Answer) -> bool:
    """Replay every plan. Says whether the model's optimum is sound, and so worth comparing."""
    if answer.unbounded:
        message = "The model's cost can fall without limit. Look for a variable that has no lower bound."
        exam.failures["undercharged"] = Failure("undercharged", exam.instance, message)
        return False
    sound = True
    for plan in filter(None, (answer.best, *answer.probes)):
        exam.plans += 1
        if failure := _replay(exam.instance, plan, is_best=plan is answer.best):
            exam.failures.setdefault(failure.kind, failure)
            sound = sound and plan is not answer.best
    return sound


def _replay(instance: Instance, plan: Plan, is_best: bool) -> Failure | None:
    subject = "The model's best plan" if is_best else "The model admits a plan, though not as its optimum, that"
    try:
        report = validate(instance, plan)
    except InputError as error:
        return Failure("impossible", instance, f"{subject} makes no sense: {error}", plan)
    errors = [each for each in report.findings if each.severity == "error"]
    if not errors:
        return None
    if errors[0].check == "cost":
        return Failure("undercharged", instance, f"{subject} is undercharged. {errors[0].message}", plan, report)
    return Failure("impossible", instance, f"{subject} fails the replay. {errors[0].message}", plan, report)


def _compare(exam: Exam, answer: Answer, rules: Sequence[str]) -> bool:
    """Says whether some rule has a better plan than the model's."""
    instance = exam.instance
    exam.cost, exam.claimed = _cost(instance, answer), answer.best is None or answer.best.claimed_cost is not None
    # With one rule, only a cheaper plan matters. With several, so does whether each can equal the model.
    below = exam.cost + _margin(exam.cost) * (1 if rules[1:] else -1)
    best = None
    with suppress(Undecided):
        for rule in rules:
            # Each rule admits the plans of the one before.
            best = cheapest(instance, rule, below) or best
            optimum = exam.optima[rule] = inf if best is None or best.claimed_cost is None else best.claimed_cost
            below = min(below, optimum - _margin(optimum))
            if best is not None and optimum < exam.cost - _margin(exam.cost):
                exam.missed[rule] = _missed(exam, answer, rule, best, optimum)
    return bool(exam.missed)


def _missed(exam: Exam, answer: Answer, rule: str, better: Plan, optimum: float) -> Failure:
    report = validate(exam.instance, better)
    assert report.valid, "the enumeration proposed a plan that fails the replay"
    found = "finds no plan" if answer.best is None else f"finds nothing cheaper than {number(exam.cost)}"
    message = f"The model {found}, but the rule {rule} admits a plan that costs {number(optimum)}."
    return Failure("cuts-off-optimum", exam.instance, message, better, report, answer.best)


def _cost(instance: Instance, answer: Answer) -> float:
    if answer.best is None:
        return inf
    claim = answer.best.claimed_cost
    return validate(instance, answer.best).cost.total if claim is None else claim


def _margin(cost: float) -> float:
    """Twice the gap at which most solvers stop."""
    return 0.0 if cost == inf else 2e-4 * abs(cost) + 1e-4
