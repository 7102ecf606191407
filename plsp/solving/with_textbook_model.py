"""Solving with the flow model, or with one of the paper's."""

from collections.abc import Callable
from dataclasses import replace

from plsp import models
from plsp.models import auto
from plsp.solving.job import Job, Standing
from plsp.solving.mip import export, highs, options, other_solvers
from plsp.solving.requirement import Requirement
from plsp.solving.result import Outcome, Progress, SolverLimits
from plsp.solving.searches import Searches

# Up to this many setups to choose from, the search is likely to run to its end.
_SMALL = 3000


def solve(
    job: Job, limits: SolverLimits, standing: Standing, searches: Searches | None, on_exported: Callable[[], None]
) -> Outcome:
    """The paper's models run on HiGHS's defaults. The flow model starts from the searches' plan."""
    need = Requirement(job)
    instance = need.instance
    parts = auto.choice_for(instance).parts if job.model == auto.NAME else 1
    annealed = None if searches is None else searches.best
    report: Progress = standing.report if searches is None else searches.beside_solver
    limits = replace(limits, progress=lambda cost, bound: report(need.plus(cost), need.plus(bound)))

    built = models.build(instance, job.model, cuts=job.cuts, as_printed=job.as_printed)
    program = highs.compiled(built.pyomo)
    if job.export is not None:
        export.export(built, instance, job.export)
        on_exported()
    if program is None:
        return Outcome("infeasible")
    if job.solver != "highs":
        outcome = other_solvers.solve(job.solver, built.pyomo, program, limits)
    elif annealed is None:
        outcome = program.solve(limits, {})
    else:
        start = program.completed(annealed.setups_of(built), limits.threads) if annealed.fits else None
        if (built.setup_choices or 0) > _SMALL * parts:
            outcome = program.solve(limits, options.LARGE, start)
        else:
            outcome = program.solve(limits, {} if start is None else options.PROVING, start)
    if outcome.has_solution:
        standing.offer(need.restated(models.plan_in(built, instance)), wins_ties=True)
    return replace(outcome, bound=need.plus(outcome.bound))
