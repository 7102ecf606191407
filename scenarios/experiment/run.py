"""Solve and replay the cases that the results file does not hold yet."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import plsp
import validator
from plsp import limits
from plsp.models import check_fit, choose
from scenarios.experiment import results
from scenarios.experiment.design import Case
from scenarios.experiment.results import Result
from scenarios.parallel import Workers

MODELS = ("elst", "post1")


class _Job(NamedTuple):
    case: Case
    model: str
    time_limit: float


def run(
    cases: Sequence[Case],
    models: Sequence[str],
    time_limit: float,
    path: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Result]:
    """A result for each case and model. Each is saved as it comes, so an interruption loses little."""
    limits.seconds(time_limit, "the time limit")
    jobs = {
        (results.instance_id(case.instance), choose(model), time_limit): _Job(case, model, time_limit)
        for case in cases
        for model in models
    }
    for job in jobs.values():
        check_fit(job.case.instance, job.model)
    # Rows from other settings stay in the file. A solver's failure is worth another try.
    saved = results.read(path)
    done = {_key(row): row for row in saved if _key(row) in jobs and row.status != "error"}
    progress(len(done), len(jobs))
    # A solve in this process would take Ctrl-C for itself, and its cut-short result would be saved.
    with Workers(workers, scheduler, apart=True) as pool:
        for row in pool.as_finished(_solve, [job for key, job in jobs.items() if key not in done]):
            done[_key(row)] = row
            saved = [*(each for each in saved if _key(each) != _key(row)), row]
            results.write(path, saved)
            progress(len(done), len(jobs))
    return [done[key] for key in jobs]


def _key(row: Result) -> tuple[str, str, float]:
    """Two solves with the same key are the same solve, so a saved one need not be repeated."""
    return row.instance_id, row.model, row.time_limit


def _solve(job: _Job) -> Result:
    case = job.case
    solution = plsp.solve(case.instance, job.model, time_limit=job.time_limit)
    valid = None if solution.plan is None else validator.validate(case.instance, solution.plan).valid
    return Result(
        case=case.instance.name,
        demand=case.demand,
        setup_time=case.setup_time,
        setup_cost=case.setup_cost,
        utilisation=case.utilisation,
        model=job.model,
        time_limit=job.time_limit,
        status=solution.status,
        cost=solution.cost,
        bound=solution.bound,
        gap=solution.gap,
        seconds=round(solution.seconds, 3),
        valid=valid,
        instance_id=results.instance_id(case.instance),
    )
