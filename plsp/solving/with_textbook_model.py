"""Solving with the flow model, or with one of the paper's."""

from collections.abc import Callable
from dataclasses import replace
from math import fsum

from plsp import models
from plsp.floats import tidy
from plsp.instance import Instance
from plsp.models import auto, flow
from plsp.models.linked.plant import ScaledPlant
from plsp.plan import Plan
from plsp.schedule import plan_of
from plsp.solving.job import Job, Standing
from plsp.solving.mip import export, highs, options, other_solvers
from plsp.solving.result import Outcome, SolverLimits
from plsp.solving.search.start import Annealed

# Up to this many setups to choose from, the search is likely to run to its end.
_SMALL = 3000


def solve(job: Job, limits: SolverLimits, standing: Standing, on_exported: Callable[[], None]) -> Outcome:
    """The paper's models run on HiGHS's defaults. The flow model gets a starting plan, before it is even built."""
    need = Requirement(job)
    instance = need.instance
    limits = replace(limits, progress=lambda cost, bound: standing.report(need.plus(cost), need.plus(bound)))
    parts = auto.choice_for(instance).parts if job.model == auto.NAME else 1
    annealed = None
    if job.solver == "highs" and job.model in (auto.NAME, flow.FORMULATION.name):
        annealed = Annealed(instance, parts == 1, limits.seconds_left / 2, limits)
        if annealed.fits:
            standing.offer(need.restated(plan_of(instance, annealed.schedule())))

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


class Requirement:
    """A textbook plant that has to keep floors under its stock, as a plain one for the textbook's models.

    Its demand is what has to be made for each period. The stock that the floors force is the same in every plan, so it
    only adds a constant to the cost.

    Attributes:
        instance: The plain instance. With no floors, it is the job's own.
    """

    def __init__(self, job: Job) -> None:
        self.instance: Instance = job.instance
        self._spare: dict[str, list[float]] = {}
        self._constant = 0.0
        if job.wishes.least_stock:
            items = ScaledPlant(job.instance, job.wishes).items.values()
            products = [
                replace(item.product, demand=tuple(item.unit * each for each in item.demand[1:]), initial_stock=0.0)
                for item in items
            ]
            self.instance = replace(job.instance, products=tuple(products))
            self._spare = {item.product.name: item.spare for item in items}
            self._constant = fsum(item.product.holding_cost * fsum(item.spare[1:]) for item in items)

    def plus(self, cost: float | None) -> float | None:
        """A cost of the plain instance, as one of the job's."""
        return None if cost is None else cost + self._constant

    def restated(self, plan: Plan) -> Plan:
        """The same for a plan, whose stock grows by what the floors force."""
        if not self._spare:
            return plan
        rows = (
            row if row.stock is None else replace(row, stock=tidy(row.stock + self._spare[row.product][row.period]))
            for row in plan.rows
        )
        return Plan(tuple(rows), self.plus(plan.claimed_cost))
