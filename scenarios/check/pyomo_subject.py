"""A Pyomo model under test: solved for its cost, and probed with random objectives."""

import random
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo

from plsp.caller import option
from plsp.errors import InputError
from plsp.files.instance.json_text import fingerprint
from plsp.instance import Instance
from plsp.plan import Plan, Row
from plsp.solving.mip.highs import NO_HEURISTICS, TIGHT, Program
from plsp.solving.mip.matrix import FalseConstraint, Vector
from plsp.solving.result import SolverLimits
from plsp.words import joined, number
from scenarios.check.builders import Builder, built, terms
from scenarios.check.subject import Answer, Unsettled

_SECONDS = 20.0
_Cell = tuple[str, str, int]  # A plan's column, a product and a period.


@dataclass(frozen=True)
class PyomoSubject:
    """`names` has the model's component for each column of a plan."""

    builder: Builder
    names: Mapping[str, str]

    def answer(self, instance: Instance, probes: int, tight: bool = False) -> Answer:
        """The optimum, and the probes. These depend on the instance alone, so a saved failure is found again."""
        try:
            linked = self._link(instance)
        except FalseConstraint:
            return Answer(None)
        try:
            optimum = _solve(linked.program, tight)
        except Unsettled:
            if _solve(linked.with_costs(0 * linked.program.costs), tight) is None:
                return Answer(None)
            if linked.is_unbounded():
                return Answer(None, unbounded=True)
            raise
        if optimum is None:
            return Answer(None)
        rng = random.Random(fingerprint(instance))
        points = [_solve(linked.probe(rng), tight) for _ in range(probes)]
        return Answer(linked.plan(optimum), tuple(linked.plan(each) for each in points if each is not None))

    def blame(self, instance: Instance, better: Plan) -> tuple[str, tuple[str, ...]]:
        """Fix the better plan's quantities, and drop every constraint without which they are still forbidden."""
        try:
            linked = self._link(instance)
        except FalseConstraint as name:
            return f"The constraint {name} has only constants in it, and is false.", (str(name),)
        program = linked.making(better)
        if (values := _solve(program)) is not None:
            price = number(program.cost(values))
            return f"The model admits those quantities, but charges {price} for them.", ()
        program.costs = 0 * program.costs
        own = [index for index, row in enumerate(program.rows) if row.parent_block() is not linked.block]
        families = {id(program.rows[index].parent_component()): list[int]() for index in own}
        for index in own:
            families[id(program.rows[index].parent_component())].append(index)
        needed = [family for family in families.values() if not _still_forbids_without(program, family)]
        kept = [index for family in needed for index in family if not _still_forbids_without(program, [index])]
        names = tuple(dict.fromkeys(program.rows[index].name for index in kept))
        if not names:
            return "The bounds or domains of the model's variables forbid its quantities.", ()
        shown = [*names[:12], *([f"{len(names) - 12} more"] if len(names) > 12 else [])]
        return (
            f"{'Together, these constraints forbid' if names[1:] else 'This constraint forbids'} it: {joined(shown)}.",
            names,
        )

    def _link(self, instance: Instance) -> "_Linked":
        """The model with a variable of ours for each cell of the plan, since the user's may be any expression."""
        model = built(self.builder, instance)
        cells = {
            (column, *key): term
            for column, name in self.names.items()
            for key, term in terms(model, name, instance).items()
        }
        block = pyo.Block(concrete=True)
        model.add_component("_plsp_plan", block)
        try:
            block.cell = pyo.Var(range(len(cells)))
            block.link = pyo.Constraint(
                range(len(cells)), rule=[block.cell[i] == each for i, each in enumerate(cells.values())]
            )
            program = Program(model)
        except FalseConstraint:
            raise
        except Exception as error:
            cause = str(error).rstrip(".")
            raise InputError(
                f"the model cannot be read as a linear MIP: {cause}. "
                f"For another solver, check it with {option('command')}."
            ) from None
        finally:
            model.del_component(block)
        position = {id(variable): index for index, variable in enumerate(program.columns)}
        return _Linked(instance, program, block, {cell: position[id(block.cell[i])] for i, cell in enumerate(cells)})


class _Linked:
    """A compiled model, and the column that holds each cell of its plan."""

    def __init__(self, instance: Instance, program: Program, block: Any, columns: dict[_Cell, int]) -> None:
        self.instance, self.program, self.block, self.columns = instance, program, block, columns
        self.quantities = {(j, t): index for (column, j, t), index in columns.items() if column == "quantity"}
        cells = [index for (column, _, _), index in columns.items() if column in ("setup", "setup_time")]
        self.stating_setups = program.matrix.sharing_a_row_with(cells)  # The variables that those cells are made of.

    def with_costs(self, costs: Vector) -> Program:
        """A copy with another objective, whose bounds may be changed freely."""
        program = copy(self.program)
        program.costs, program.lower, program.upper = costs, program.lower.copy(), program.upper.copy()
        return program

    def is_unbounded(self) -> bool:
        """Whether the cost falls without end, judged by how far it falls within wide bounds."""
        program = self.with_costs(self.program.costs)
        program.lower, program.upper = np.maximum(program.lower, -1e7), np.minimum(program.upper, 1e7)
        values = _solve(program)
        return values is not None and program.cost(values) < -1e3

    def probe(self, rng: random.Random) -> Program:
        """An objective that pushes quantities up or down, and the bounded variables either way."""
        program = self.with_costs(np.zeros(len(self.program.costs)))
        width = program.upper - program.lower
        push, greed = rng.choice((0.0, 0.1, 1.0)), rng.choice((0.5, 0.8, 1.0))
        for index in np.flatnonzero(np.isfinite(width) & (width > 0)).tolist():
            program.costs[index] = push * rng.uniform(-1, 1) / width[index]
        length = max(self.instance.period_lengths) or 1.0
        for (j, _), index in self.quantities.items():
            product = self.instance.product(j)
            program.costs[index] = (rng.random() - greed) * product.unit_time / length
            # A model that has lost its capacity limit would otherwise be unbounded.
            program.upper[index] = 10 * length / product.unit_time + sum(product.demand)
            program.lower[index] = -program.upper[index]
        return program

    def making(self, plan: Plan) -> Program:
        """The model, held to a plan's quantities."""
        program = self.with_costs(self.program.costs)
        for key, index in self.quantities.items():
            units = sum(row.quantity for row in plan.rows if (row.product, row.period) == key)
            program.lower[index], program.upper[index] = units - 1e-8, units + 1e-8
        return program

    def plan(self, values: Vector) -> Plan:
        """The plan at a solution, at the least that the model would charge for its integers and quantities.

        A flag, setup time or stock that the model leaves free to be needlessly large is taken at its least too.
        """
        program = self.with_costs(self.program.costs.copy())
        program.costs[list(self.columns.values())] += 1e-5 * (np.abs(program.costs).max() or 1.0)
        fixed = list(self.quantities.values())
        program.lower[fixed] = program.upper[fixed] = values[fixed]
        least = program.settled(values, may_fall=self.stating_setups)
        values = values if least is None else least
        rows = []
        for t in self.instance.periods:
            for j in (product.name for product in self.instance.products):
                cells = {c: round(values[i], 9) + 0.0 for (c, *key), i in self.columns.items() if key == [j, t]}
                rows.append(Row(t, j, **cells))
        return Plan(tuple(rows), round(self.program.cost(values), 9) + 0.0)


def _solve(program: Program, tight: bool = False) -> Vector | None:
    """An optimum with exact integers and the rest at a tolerance of 1e-9; None if there is no solution."""
    options = NO_HEURISTICS | ({**TIGHT, "presolve": "off"} if tight else {})
    outcome = program.solve(SolverLimits(deadline=perf_counter() + _SECONDS), options)
    if outcome.status not in ("optimal", "infeasible"):
        raise Unsettled(outcome.detail or f"HiGHS did not finish in {_SECONDS:g} s")
    return program.values if outcome.status == "optimal" else None


def _still_forbids_without(program: Program, rows: list[int]) -> bool:
    """Drop the rows for good if the program stays infeasible without them."""
    trial = copy(program)
    trial.row_lower, trial.row_upper = program.row_lower.copy(), program.row_upper.copy()
    trial.row_lower[rows], trial.row_upper[rows] = -np.inf, np.inf
    if _solve(trial) is not None:
        return False
    program.row_lower, program.row_upper = trial.row_lower, trial.row_upper
    return True
