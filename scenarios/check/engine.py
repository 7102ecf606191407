"""Try a subject on many instances, and boil what fails down to one small example of each kind."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from plsp.instance import Instance
from plsp.models.formulation import RULES
from scenarios.check import matching
from scenarios.check.result import KINDS, CheckResult, Failure
from scenarios.check.shrink import shrunk, size
from scenarios.check.subject import Crash, Subject, Unsettled
from scenarios.check.summary import summary
from scenarios.check.trial import Trial, run_trial
from scenarios.parallel import Workers

PROBES = 4
# An example that is known to be near a fault is worth more effort.
PROBES_NEAR_A_FAULT = 10
# A note may quote a cell, and so differ from one instance to the next.
_MOST_NOTES = 10


class _TrialJob(NamedTuple):
    subject: Subject
    instance: Instance
    rules: list[str]
    probes: int


class _ShrinkJob(NamedTuple):
    subject: Subject
    failure: Failure
    rule: str


def run(
    subject: Subject,
    saved: Sequence[Instance],
    fresh: Sequence[Instance],
    rule: str | None,
    seed: int,
    workers: Workers,
    progress: Callable[[str], None],
) -> CheckResult:
    """Run a whole check. `rule` is one of RULES, "none" for no comparison, or None to find out the model's rule."""
    rules = _rules_to_compare(rule)
    jobs = [_TrialJob(subject, instance, rules, PROBES_NEAR_A_FAULT) for instance in saved]
    jobs += [_TrialJob(subject, instance, rules, PROBES) for instance in fresh]
    trials = _run_trials(jobs, workers, progress)

    held_to = matching.rule_aimed_at(trials) if rule is None else rule
    failures = _smallest_of_each_kind(trials, held_to)
    if failures and not trials[-1].hung:
        progress("Shrinking the counterexamples")
        failures = list(workers.in_order(_shrink, [_ShrinkJob(subject, each, held_to) for each in failures]))

    compared = sum(held_to in trial.optima for trial in trials)
    notes = tuple(dict.fromkeys(note for trial in trials for note in trial.notes))
    result = CheckResult(
        failures=tuple(failures),
        instances=len(trials),
        skipped=sum(trial.skipped for trial in trials),
        unsettled=sum(trial.unsettled is not None for trial in trials),
        plans=sum(trial.plans for trial in trials),
        compared=compared,
        seed=seed,
        rule=rule,
        wider_rule=None,
        message="",
        notes=notes[:_MOST_NOTES],
    )
    if rule is None and compared and not failures:
        result = replace(result, rule=held_to, wider_rule=matching.wider_rule(trials, held_to))
    return replace(result, message=summary(result, trials, held_to, inferred=rule is None))


def _rules_to_compare(rule: str | None) -> list[str]:
    if rule is None:
        return list(RULES)
    if rule == "none":
        return []
    return [rule]


def _run_trials(jobs: Sequence[_TrialJob], workers: Workers, progress: Callable[[str], None]) -> list[Trial]:
    """A trial for each job, up to the first on which the user's program hangs."""
    trials = []
    for trial in workers.in_order(_run_trial, jobs):
        trials.append(trial)
        progress(f"Tried {len(trials)} of {len(jobs)} instances")
        if trial.hung:
            break
    return trials


def _run_trial(job: _TrialJob) -> Trial:
    return run_trial(job.subject, job.instance, job.rules, job.probes)


def _smallest_of_each_kind(trials: Sequence[Trial], rule: str) -> list[Failure]:
    """For each kind of failure, the one on the smallest instance, with a count of them all."""
    found = [failure for trial in trials for failure in trial.failures.values()]
    found += [trial.missed[rule] for trial in trials if rule in trial.missed]
    result = []
    for kind in KINDS:
        if of_this_kind := [failure for failure in found if failure.kind == kind]:
            smallest = min(of_this_kind, key=lambda failure: size(failure.instance))
            result.append(replace(smallest, count=len(of_this_kind)))
    return result


def _shrink(job: _ShrinkJob) -> Failure:
    """The failure on as simple an instance as can be found. A lost optimum also gets its reason."""
    small = shrunk(job.failure, lambda instance: _same_failure_on(instance, job))
    small = replace(small, count=job.failure.count)
    if small.kind == "cuts-off-optimum" and small.plan is not None:
        with suppress(Unsettled, Crash):
            reason, constraints = job.subject.blame(small.instance, small.plan)
            return replace(small, message=f"{small.message} {reason}", constraints=constraints)
    return small


def _same_failure_on(instance: Instance, job: _ShrinkJob) -> Failure | None:
    """The failure on another instance, if the model fails there in the same way."""
    kind = job.failure.kind
    if kind == "cuts-off-optimum":
        return run_trial(job.subject, instance, [job.rule], probes=0).missed.get(job.rule)
    found = run_trial(job.subject, instance, [], PROBES_NEAR_A_FAULT).failures.get(kind)
    if found is not None and kind == "crash" and _cause(found) != _cause(job.failure):
        return None  # An instance that crashes in another way shows another fault.
    return found


def _cause(crash: Failure) -> str:
    """The message's last line up to any colon. For a traceback, that is the exception's name, such as KeyError."""
    last_line = crash.message.splitlines()[-1]
    return last_line.partition(":")[0]
