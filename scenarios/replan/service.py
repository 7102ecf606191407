"""The cheapest plan that holds a service level."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from time import perf_counter
from typing import TYPE_CHECKING

from plsp import limits
from plsp.errors import InputError
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.solving.job import Job
from plsp.solving.result import Solution, SolverLimits
from scenarios.stress import api as stress

if TYPE_CHECKING:
    import pandas as pd

# Shares of the time limit: for the plan, and by when the plain optimum has to be done too. The rest is for the test.
_FOR_THE_PLAN, _FOR_BOTH = 0.6, 0.92


@dataclass(frozen=True)
class Service:
    """A service level, and the demand that it is for. The fields are the arguments of `solve`."""

    level: float
    demand: str | None
    cv: float | Mapping[str, float] | None
    scenarios: "FilePath | pd.DataFrame | None"
    runs: int | None
    seed: int

    def __post_init__(self) -> None:
        if not 0 < limits.finite(self.level, "the service level") < 1:
            raise InputError(
                f"the service level is {self.level:g}, but it is a share between 0 and 1. Write 0.95 for 95%."
            )
        limits.whole(self.seed, "the seed", 0, 2**64)
        if self.runs is not None:
            limits.whole(self.runs, "the number of runs", 1, stress.MAX_RUNS)

    def floors(self, instance: Instance) -> dict[str, list[float]]:
        """For each product and period, the stock at mean demand that leaves no more than the risk allowed."""
        from scenarios.replan import quantiles

        source, _, _ = stress.demand_of(instance, self.demand, self.cv, self.scenarios, self.runs, self.seed, False)
        floors = {}
        for product, covered in zip(instance.products, quantiles.of_demand_so_far(source, self.level), strict=True):
            means = accumulate(product.demand)
            floors[product.name] = [quantile - mean for quantile, mean in zip(covered, means, strict=True)]
        return floors


def solution_at(
    service: Service, job: Job, solver_limits: SolverLimits, solve: Callable[[Job, SolverLimits], Solution]
) -> Solution:
    """Do a job with floors under its stock, and again without. Then stress-test the first plan."""
    began, seconds = perf_counter(), solver_limits.seconds_left
    with_floors = replace(job, wishes=replace(job.wishes, least_stock=service.floors(job.instance)))
    solution = solve(with_floors, replace(solver_limits, deadline=began + _FOR_THE_PLAN * seconds))
    if solution.plan is None or solution.cost is None:
        return solution
    plain = solve(replace(job, export=None, explain=False), solver_limits.until(began + _FOR_BOTH * seconds))
    # The plan with the floors is a plain one too.
    plain_cost = solution.cost if plain.cost is None else min(plain.cost, solution.cost)
    result = stress.stress_test(
        job.instance,
        solution.plan,
        demand=service.demand,
        cv=service.cv,
        scenarios=service.scenarios,
        service=service.level,
        runs=service.runs,
        seed=service.seed,
        progress=lambda *_: _stop_if_late(solver_limits),
    )
    message = solution.message
    if plain.status != "optimal":
        message += " The plain cost is that of the best plan found, with no proof."
    return replace(solution, message=message, stress=result, plain_cost=plain_cost)


def _stop_if_late(solver_limits: SolverLimits) -> None:
    """A stress test ends, with the runs done so far, as it does at Ctrl-C."""
    if not solver_limits.seconds_left:
        raise KeyboardInterrupt
