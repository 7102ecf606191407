"""Solving with the linked model: a first plan, better ones, and then the proof."""

from collections.abc import Callable
from dataclasses import replace
from math import fsum, inf
from time import perf_counter

import numpy as np
import pyomo.environ as pyo

from plsp.models import linked
from plsp.models.formulation import BuiltModel, Model
from plsp.models.linked import columns, solution
from plsp.models.linked.plant import LARGE, SMALL, ScaledPlant, size_of
from plsp.schedule import Schedule, plan_of
from plsp.solving.job import Job, Standing, unit_time
from plsp.solving.mip import export, highs, options, other_solvers
from plsp.solving.mip.dive import dive
from plsp.solving.mip.highs import Program
from plsp.solving.mip.improvement import improved
from plsp.solving.mip.layout import layout_of
from plsp.solving.mip.matrix import Vector
from plsp.solving.result import Outcome, Progress, SolverLimits
from plsp.solving.searches import Searches

# Shares of the time that is left.
_FOR_THE_DIVE, _FOR_DISTANCE = 0.3, 0.8
_LONGEST_DIVE = 60.0


def solve(
    job: Job, limits: SolverLimits, standing: Standing, searches: Searches | None, on_exported: Callable[[], None]
) -> Outcome:
    """Build the model, and find its optimum."""
    plant = ScaledPlant(job.instance, job.wishes)
    starts = [] if job.start is None else [job.start]
    if searches is not None and searches.best.fits:
        starts.append(searches.best.schedule())

    m = linked.model_of(plant, job.cuts)
    if job.nearest:
        _add_distance(m, plant)
    program = highs.compiled(m)
    if job.export is not None:
        export.export(BuiltModel(m, columns=lambda block: columns.of(m, plant, block)), job.instance, job.export)
        on_exported()
    if program is None:
        return Outcome("infeasible")
    search = _Search(m, plant, program, standing, searches.beside_solver if searches else standing.report)
    if job.solver != "highs":
        return search.kept(other_solvers.solve(job.solver, m, program, limits))
    if job.nearest:
        return search.nearest(starts, limits)
    return search.best(search.from_schedules(starts, limits), limits)


def _add_distance(m: Model, plant: ScaledPlant) -> None:
    """The variable `moved`, in units of the longest period. It leaves out what is given where nothing can be made."""
    given, variables = plant.wishes.given, solution.quantities(m, plant)
    cells = list(variables)
    m.more = pyo.Var(range(len(cells)), within=pyo.NonNegativeReals)
    m.less = pyo.Var(range(len(cells)), within=pyo.NonNegativeReals)
    m.moved = pyo.Var(within=pyo.NonNegativeReals)
    m.differences = pyo.ConstraintList()
    terms = []
    for index, cell in enumerate(cells):
        unit = plant.items[cell[1]].unit
        m.differences.add(variables[cell] - m.more[index] + m.less[index] == given.get(cell, 0.0) / unit)
        terms.append(unit * unit_time(plant.instance, cell) / _time_unit(plant) * (m.more[index] + m.less[index]))
    m.add_up_moved = pyo.Constraint(expr=m.moved == pyo.quicksum(terms))


def _time_unit(plant: ScaledPlant) -> float:
    return max(line.time_unit for line in plant.lines)


class _Search:
    """HiGHS on one model. Each better solution goes to the standing as a plan, and its progress to `report`."""

    def __init__(self, m: Model, plant: ScaledPlant, program: Program, standing: Standing, report: Progress) -> None:
        self.m, self.plant, self.program, self.standing = m, plant, program, standing
        self.report = report
        self.layout = layout_of(program, plant)
        self.size = size_of(plant.instance)

    def from_schedules(self, schedules: list[Schedule], limits: SolverLimits) -> list[Vector]:
        """The best quantities for the setups of each, where there are any."""
        found = []
        for schedule in schedules:
            setups = solution.setups_of(self.m, self.plant, schedule)
            values = self.program.completed(setups, limits.threads, min(limits.seconds_left / 4, 5.0))
            if values is not None:
                self._keep(values)
                found.append(values)
        return found

    def best(self, starts: list[Vector], limits: SolverLimits, is_the_aim: bool = True) -> Outcome:
        """Minimise the program's objective. Unless that `is_the_aim` of the job, no bound is reported."""
        program, standing = self.program, self.standing
        limits = replace(limits, progress=self.report if is_the_aim else None)

        def is_done(values: Vector) -> bool:
            self._keep(values)
            return is_the_aim and standing.is_within(limits.gap)

        began = perf_counter()
        if self.size > SMALL:
            starts = [*starts, *self._first_solution(bool(starts), limits, is_the_aim)]
        start = min(starts, key=program.cost, default=None)
        if start is not None and self.size > SMALL:
            if not is_done(start):
                start = improved(program, self.layout, start, limits.until(inf), perf_counter() - began, is_done)
            is_proved = is_the_aim and standing.is_within(limits.gap)
            if is_proved or not limits.seconds_left:
                program.store(start)
                return Outcome("optimal" if is_proved else "feasible", standing.bound)
        if self.size > LARGE:
            return self.kept(program.solve(limits, options.LARGE, start))
        if start is None and self.size > SMALL:
            return self.kept(program.solve(limits, {}))
        return self.kept(program.solve(limits, options.PROVING, start))

    def nearest(self, schedules: list[Schedule], limits: SolverLimits) -> Outcome:
        """First the least distance, and then the least cost at that distance."""
        program, plant = self.program, self.plant
        moved = next(column for column, variable in enumerate(program.columns) if variable is self.m.moved)
        costs, offset = program.costs, program.offset
        variables = solution.quantities(self.m, plant)
        lost = (
            units * unit_time(plant.instance, cell)
            for cell, units in plant.wishes.given.items()
            if cell not in variables
        )
        program.costs, program.offset = np.zeros(len(costs)), fsum(lost)
        program.costs[moved] = _time_unit(plant)
        deadline = perf_counter() + _FOR_DISTANCE * limits.seconds_left
        first = self.best(self.from_schedules(schedules, limits), limits.until(deadline))
        if not first.has_solution:
            return first
        start = program.values
        program.costs, program.offset = costs, offset
        program.upper[moved] = start[moved] * (1 + 1e-12) + 1e-11
        second = self.best([start], limits, is_the_aim=False)
        is_proved = first.status == second.status == "optimal"
        return Outcome("optimal" if is_proved else "feasible", first.bound)

    def kept(self, outcome: Outcome) -> Outcome:
        """The outcome of a solve, whose solution has gone to the standing."""
        if outcome.has_solution:
            self._keep(self.program.values)
        return outcome

    def _first_solution(self, has_one: bool, limits: SolverLimits, is_the_aim: bool) -> list[Vector]:
        """That of a dive or, where there is no other, the solver's first."""

        def on_bound(bound: float) -> None:
            if is_the_aim:
                self.standing.report(None, bound)

        seconds = min(_FOR_THE_DIVE * limits.seconds_left, _LONGEST_DIVE)
        # With a plan in hand, a dive that drags on is given up in favour of improving that.
        deadline = perf_counter() + 2 * seconds if has_one else inf
        values = dive(self.program, self.layout, limits.until(deadline), seconds, on_bound)
        if values is not None:
            return [values]
        if not has_one and self.program.solve(limits, {"mip_max_improving_sols": 1}).has_solution:
            return [self.program.values]
        return []

    def _keep(self, values: Vector) -> None:
        self.program.store(values)
        self.standing.offer(plan_of(self.plant.instance, solution.schedule_of(self.m, self.plant)))
