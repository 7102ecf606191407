"""Try a subject on many instances, and boil what fails down to one small example of each kind.

The trials come in rounds. The first round tells which rules the model may have, so that the others need compare it only
with those. The check ends after the first round in which anything fails.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from plsp.instance import Instance
from plsp.rules import RULES
from scenarios.check import hints, matching
from scenarios.check.coverage import Coverage
from scenarios.check.instances import FIRST, instances
from scenarios.check.result import KINDS, Failure
from scenarios.check.shrink import shrunk, size
from scenarios.check.subject import Blame, Crash, Subject, Unsettled
from scenarios.check.trial import Task, Trial, run_trial
from scenarios.parallel import Workers

PROBES = 4
# An example that is known to be near a fault is worth more effort.
PROBES_NEAR_A_FAULT = 10
# How many of the generated instances have been tried by the end of each round but the last.
_ROUNDS = (FIRST, 2 * FIRST)


@dataclass(frozen=True)
class Check:
    """What is to be checked, and how.

    Attributes:
        subject: The model.
        other: Another model, whose optima it has to equal.
        rule: One of `RULES`, "none" for no comparison, or None to find out the model's rule.
        coverage: What the instances have.
        unread: The inputs that never change the model.
        given: The user's own instances and the saved ones, which are tried first.
        amount: How many instances to generate.
        seed: For the random ones.
    """

    subject: Subject
    other: Subject | None
    rule: str | None
    coverage: Coverage
    unread: tuple[str, ...]
    given: Sequence[Instance]
    amount: int
    seed: int


class Outcome(NamedTuple):
    """`rule` is the one that the model was held to."""

    trials: list[Trial]
    rule: str
    failures: list[Failure]


class _ShrinkJob(NamedTuple):
    check: Check
    rule: str
    failures: list[Failure]


def run(check: Check, workers: Workers, progress: Callable[[str], None]) -> Outcome:
    """Run a whole check."""
    trials: list[Trial] = []
    rules, rule, done = _rules_to_compare(check.rule), check.rule, 0
    for end in (*(each for each in _ROUNDS if each < check.amount), check.amount):
        fresh = instances(end, check.seed, check.coverage, rule if rule in RULES else None)[done:]
        tasks = [_task(check, each, rules, PROBES_NEAR_A_FAULT) for each in (() if done else check.given)]
        tasks += [_task(check, each, rules, PROBES) for each in fresh]
        for trial in workers.in_order(run_trial, tasks):
            trials.append(trial)
            progress(f"Tried {len(trials)} of {len(check.given) + check.amount} instances")
            if trial.hung:
                break
        if check.rule is None:
            rules, rule = matching.matched(trials), matching.rule_aimed_at(trials)
        done = end
        if by_kind := _failures_by_kind(trials, str(rule)):
            break

    if trials[-1].hung:
        return Outcome(trials, str(rule), [_smallest(failures) for failures in by_kind])
    if by_kind:
        progress("Shrinking the counterexamples")
    jobs = [_ShrinkJob(check, str(rule), failures) for failures in by_kind]
    return Outcome(trials, str(rule), list(workers.in_order(_shrink, jobs)))


def _rules_to_compare(rule: str | None) -> list[str]:
    if rule is None:
        return list(RULES)
    if rule == "none":
        return []
    return [rule]


def _task(check: Check, instance: Instance, rules: Sequence[str], probes: int) -> Task:
    return Task(check.subject, instance, rules, probes, finds_rule=check.rule is None, other=check.other)


def _failures_by_kind(trials: Sequence[Trial], rule: str) -> list[list[Failure]]:
    found = [failure for trial in trials for failure in trial.failures.values()]
    found += [trial.missed[rule] for trial in trials if rule in trial.missed]
    by_kind = ([failure for failure in found if failure.kind == kind] for kind in KINDS)
    return [failures for failures in by_kind if failures]


def _smallest(failures: list[Failure]) -> Failure:
    """The one on the smallest instance, with a count of them all."""
    best = min(failures, key=lambda failure: (_is_undecided_difference(failure), size(failure.instance)))
    return replace(best, count=len(failures))


def _is_undecided_difference(failure: Failure) -> bool:
    """Whether two models differ, and the replay accepts both. An example that shows one to be wrong is worth more."""
    return failure.kind == "differs" and failure.report is not None and failure.report.valid


def _shrink(job: _ShrinkJob) -> Failure:
    """The failure on as simple an instance as can be found, with its reason and any hints."""
    check, first = job.check, _smallest(job.failures)
    small = shrunk(first, lambda instance: _same_failure_on(instance, first, job))
    blame = Blame("")
    if small.kind == "cuts-off-optimum" and small.plan is not None:
        with suppress(Unsettled, Crash):
            blame = check.subject.on(small.instance).blame(small.plan)
    sentences = [small.message, blame.reason]
    if small.kind != "crash":
        sentences += hints.for_failure(small, job.failures, check.coverage, check.unread, blame.rounds_lots)
    return replace(small, message=" ".join(filter(None, sentences)), constraints=blame.constraints, count=first.count)


def _same_failure_on(instance: Instance, failure: Failure, job: _ShrinkJob) -> Failure | None:
    """The failure on another instance, if the model fails there in the same way."""
    subject, other = job.check.subject, job.check.other
    if job.check.coverage.excluded_in(instance):
        return None
    if failure.kind == "cuts-off-optimum":
        return run_trial(Task(subject, instance, [job.rule], probes=0)).missed.get(job.rule)
    if failure.kind in ("differs", "crash"):
        found = run_trial(Task(subject, instance, [], probes=0, other=other)).failures.get(failure.kind)
        if found is None or (found.kind == "crash" and _cause(found) != _cause(failure)):
            return None  # An instance that crashes in another way shows another fault.
        return None if _is_undecided_difference(found) and not _is_undecided_difference(failure) else found
    return run_trial(Task(subject, instance, [], PROBES_NEAR_A_FAULT)).failures.get(failure.kind)


def _cause(crash: Failure) -> str:
    """The message's last line up to any colon. For a traceback, that is the exception's name, such as KeyError."""
    last_line = crash.message.splitlines()[-1]
    return last_line.partition(":")[0]
