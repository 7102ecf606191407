"""Try a subject on many instances, and boil what fails down to one small example of each kind."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from plsp.instance import Instance
from plsp.models.formulation import RULES
from plsp.words import count, joined
from scenarios.check import matching
from scenarios.check.examine import Exam, examine
from scenarios.check.result import KINDS, CheckResult, Failure, WiderRule
from scenarios.check.shrink import shrunk, size
from scenarios.check.subject import Crash, Subject, Unsettled
from scenarios.parallel import Workers

PROBES = 4
# An example that is known to be near a fault is worth more effort.
PROBES_NEAR_A_FAULT = 10
# A note may quote a cell, and so differ from one instance to the next.
_MOST_NOTES = 10


def run(
    subject: Subject,
    saved: Sequence[Instance],
    fresh: Sequence[Instance],
    rule: str | None,
    seed: int,
    workers: Workers,
    progress: Callable[[str], None],
) -> CheckResult:
    """`rule` is one of RULES, "none" for no comparison, or None to find out."""
    rules = list(RULES) if rule is None else [] if rule == "none" else [rule]
    jobs = [(subject, each, rules, PROBES_NEAR_A_FAULT) for each in saved] + [
        (subject, each, rules, PROBES) for each in fresh
    ]
    exams: list[Exam] = []
    for exam in workers.in_order(_examine, jobs):
        exams.append(exam)
        progress(f"Tried {len(exams)} of {len(jobs)} instances")
        if exam.hung:
            break

    aimed = matching.rule_aimed_at(exams) if rule is None else rule
    found = [failure for exam in exams for failure in exam.failures.values()]
    found += [exam.missed[aimed] for exam in exams if aimed in exam.missed]
    by_kind = [group for kind in KINDS if (group := [each for each in found if each.kind == kind])]
    smallest = [min(group, key=lambda failure: size(failure.instance)) for group in by_kind]
    if smallest and not exams[-1].hung:
        progress("Shrinking the counterexamples")
        smallest = list(workers.in_order(_shrink, [(subject, failure, aimed) for failure in smallest]))
    failures = tuple(replace(failure, count=len(group)) for failure, group in zip(smallest, by_kind, strict=True))

    compared = sum(aimed in exam.optima for exam in exams)
    matches = rule is None and compared and not failures
    result = CheckResult(
        failures=failures,
        instances=len(exams),
        skipped=sum(exam.skipped for exam in exams),
        unsettled=sum(exam.unsettled is not None for exam in exams),
        plans=sum(exam.plans for exam in exams),
        compared=compared,
        seed=seed,
        rule=aimed if matches else rule,
        wider_rule=matching.wider_rule(exams, aimed) if matches else None,
        message="",
        notes=tuple(dict.fromkeys(note for exam in exams for note in exam.notes))[:_MOST_NOTES],
    )
    return replace(result, message=_summary(result, exams, aimed, inferred=rule is None))


def _examine(job: tuple[Subject, Instance, list[str], int]) -> Exam:
    return examine(*job)


def _shrink(job: tuple[Subject, Failure, str]) -> Failure:
    subject, failure, rule = job
    is_missed = failure.kind == "cuts-off-optimum"

    def fails(instance: Instance) -> Failure | None:
        exam = examine(subject, instance, [rule] * is_missed, 0 if is_missed else PROBES_NEAR_A_FAULT)
        found = exam.missed.get(rule) if is_missed else exam.failures.get(failure.kind)
        # An instance that crashes in another way is another fault.
        return None if found and found.kind == "crash" and _cause(found) != _cause(failure) else found

    small = shrunk(failure, fails)
    if is_missed and small.plan is not None:
        with suppress(Unsettled, Crash):
            reason, constraints = subject.blame(small.instance, small.plan)
            return replace(small, message=f"{small.message} {reason}", constraints=constraints)
    return small


def _cause(crash: Failure) -> str:
    return crash.message.splitlines()[-1].partition(":")[0]


def _summary(result: CheckResult, exams: Sequence[Exam], rule: str, inferred: bool) -> str:
    tried = f"Tried {count(result.instances, 'instance')} with seed {result.seed}"
    if result.skipped:
        tried += f", of which the model skipped {result.skipped}"
    tried += f". Replayed {count(result.plans, 'plan')}"
    tried += f", and compared {result.compared} results with the optimum under {rule}." if result.compared else "."
    if result.unsettled:
        reason = next(exam.unsettled for exam in exams if exam.unsettled)
        tried += f" The solver left {result.unsettled} unsettled ({reason})."
    if result.failures:
        kinds = joined([f"{each.kind} on {count(each.count, 'instance')}" for each in result.failures])
        no_match = inferred and result.failures[-1].kind == "cuts-off-optimum"
        advice = " The model matches no rule; if it is meant to reach only a narrower one, name that with --rule."
        return f"Failed: {kinds}. {tried}{advice * no_match}"
    if not result.passed:
        return f"Not checked: no instance got an answer. {tried}"
    matched = f" The widest rule that the model matches is {rule}: {RULES[rule]}." if inferred and result.rule else ""
    return f"Passed. {tried}{matched}{_gain(result.wider_rule)} That is evidence, not a proof."


def _gain(wider: WiderRule | None) -> str:
    if wider is None:
        return ""
    gains = [f"is cheaper on {wider.cheaper}, by {wider.mean_saving:.1%} on average"] * bool(wider.cheaper)
    gains += [f"has a plan for {wider.only_feasible} where the model has none"] * bool(wider.only_feasible)
    gain = ", and ".join(gains) or "gains on none"
    return f" Of {count(wider.compared, 'instance')}, the next rule, {wider.rule}, {gain}."
