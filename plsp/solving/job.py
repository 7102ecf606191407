"""What is to be solved, how far the work has come, and how it ended."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import fsum, inf
from typing import NamedTuple

from plsp.files.disk import FilePath
from plsp.instance import Instance, machine_named, machines_of
from plsp.models import auto, linked
from plsp.models.linked.plant import Cell, Wishes
from plsp.plan import Plan
from plsp.plan_rules import machine_for
from plsp.schedule import Schedule
from plsp.solving.result import Outcome, Progress, Shortfall


@dataclass(frozen=True)
class Job:
    """All of it can be sent to another process.

    Attributes:
        instance: The problem.
        model: "auto", or a formulation's name.
        cuts: Whether the model gets its valid inequalities.
        as_printed: Equations to use in their wrong printed form.
        solver: "highs", or another that Pyomo drives.
        export: Where the model is also written.
        wishes: Floors and frozen quantities, beyond the instance's own rules.
        start: An order of work to start from. It need not fit.
        nearest: The aim is the least distance from `wishes.given`, and cost only breaks ties.
        explain: Whether to find out why there is no plan, if there is none.
    """

    instance: Instance
    model: str
    cuts: bool = True
    as_printed: tuple[str, ...] = ()
    solver: str = "highs"
    export: FilePath | None = None
    wishes: Wishes = field(default_factory=Wishes)
    start: Schedule | None = None
    nearest: bool = False
    explain: bool = True

    @property
    def formulation(self) -> str:
        """The name of the one that does the job."""
        if self.model != auto.NAME:
            return self.model
        if self.nearest or self.wishes.freeze:
            return linked.FORMULATION.name
        return auto.choice_for(self.instance).model

    def merit(self, plan: Plan) -> tuple[float, float]:
        """Less is better: what the job aims at, and then the cost."""
        cost = plan.claimed_cost or 0.0
        if not self.nearest:
            return cost, cost
        # A solver's noise in the distance must not outweigh the cost.
        step = 1e-7 * max(max(machine.period_lengths) for machine in machines_of(self.instance)) or 1.0
        return step * round(distance(self.instance, quantities_of(self.instance, plan), self.wishes.given) / step), cost


class Diagnosis(NamedTuple):
    """Why there is no plan. None is a question that could not be settled in time."""

    period: int | None
    only_rule: bool | None
    message: str
    shortfall: Shortfall | None = None


class Ending(NamedTuple):
    """How a job ended. Its plan, if any, is in the `Standing`."""

    outcome: Outcome
    diagnosis: Diagnosis | None = None


class Standing:
    """The best plan and the best bound so far.

    Args:
        job: It says which plan is better.
        progress: Is told the aim's value and its bound, whenever a search reports.
        on_plan: Is given each better plan.
    """

    def __init__(self, job: Job, progress: Progress | None, on_plan: Callable[[Plan], None] | None = None) -> None:
        self.plan: Plan | None = None
        self.bound: float | None = None
        self.merit = (inf, inf)
        self._job, self._progress, self._on_plan = job, progress, on_plan
        self._least_seen = inf

    def offer(self, plan: Plan, wins_ties: bool = False) -> None:
        """Keep a plan if it is the best."""
        merit = self._job.merit(plan)
        is_tie = all(ours <= theirs + 1e-9 * abs(theirs) for ours, theirs in zip(merit, self.merit, strict=True))
        if merit < self.merit or (wins_ties and is_tie):
            self.plan, self.merit = plan, merit
            if self._on_plan is not None:
                self._on_plan(plan)
            self.report(merit[0], None)

    def report(self, value: float | None, bound: float | None) -> None:
        """Take in what a search has reached. No bound is below 0, nor above a value that was reached."""
        if value is not None:
            self._least_seen = min(self._least_seen, max(value, 0.0))
        if bound is not None:
            self.bound = max(self.bound or 0.0, bound)
        if self._progress is not None:
            shown = None if self.bound is None else min(self.bound, self._least_seen)
            self._progress(None if self._least_seen == inf else self._least_seen, shown)

    def is_within(self, gap: float) -> bool:
        """Whether the bound proves the plan to be within this share of the optimum."""
        return self.plan is not None and self.bound is not None and self.bound >= self.merit[0] * (1 - gap - 1e-9)


def quantities_of(instance: Instance, plan: Plan) -> dict[Cell, float]:
    """What a plan makes, by machine, product and period."""
    made: defaultdict[Cell, float] = defaultdict(float)
    for row in plan.rows:
        if row.quantity > 0:
            made[machine_for(row, instance), row.product, row.period] += row.quantity
    return dict(made)


def distance(instance: Instance, one: Mapping[Cell, float], other: Mapping[Cell, float]) -> float:
    """The run time that differs between two plans' quantities."""
    return fsum(abs(one.get(cell, 0.0) - other.get(cell, 0.0)) * unit_time(instance, cell) for cell in {*one, *other})


def unit_time(instance: Instance, cell: Cell) -> float:
    """The product's own, on a machine that cannot make it."""
    machine, product, _ = cell
    return machine_named(instance, machine).unit_time.get(product) or instance.product(product).unit_time
