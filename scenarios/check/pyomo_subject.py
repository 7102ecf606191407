"""A Pyomo model under test: solved for its cost, probed with random objectives, and asked why it misses a plan.

A model can admit impossible plans and never choose one as its optimum. A probe replaces the objective by a random one,
and so reaches other corners of the feasible region.

A model can also forbid a good plan. To find the constraints at fault, the plan's quantities are fixed, which makes the
model infeasible. Constraints are then dropped for as long as it stays so. Each one that is left is needed to forbid the
plan.
"""

import random
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from plsp.files.instance.json_text import fingerprint
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.solving.mip.highs import NO_HEURISTICS, TIGHT, Program
from plsp.solving.mip.matrix import FalseConstraint, Vector
from plsp.solving.result import SolverLimits
from plsp.words import joined, number
from scenarios.check.builders import Builder, built
from scenarios.check.subject import Answer, Unsettled
from scenarios.check.tied_model import TiedModel, link

_SECONDS = 20.0
_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True)
class PyomoSubject:
    """A function that builds a Pyomo model. `names` has the model's component for each column of a plan."""

    builder: Builder
    names: Mapping[str, str]

    def answer(self, instance: Instance, probes: int, tight: bool = False) -> Answer:
        """Solve for the optimum, and then once for each probe."""
        try:
            model = self._tied_model(instance)
        except FalseConstraint:
            return Answer(None)
        try:
            optimum = _solve(model.program, tight)
        except Unsettled:
            # HiGHS may say only "infeasible or unbounded". With no objective, a model cannot be unbounded.
            if _solve(model.with_costs(0 * model.program.costs), tight) is None:
                return Answer(None)
            if _is_unbounded(model):
                return Answer(None, unbounded=True)
            raise
        if optimum is None:
            return Answer(None)
        # The probes depend on the instance alone, so that a saved failure is found again.
        rng = random.Random(fingerprint(instance))
        others = [_solve(model.with_random_costs(rng), tight) for _ in range(probes)]
        return Answer(model.plan(optimum), tuple(model.plan(each) for each in others if each is not None))

    def blame(self, instance: Instance, better: Plan) -> tuple[str, tuple[str, ...]]:
        """Say why the model misses a better plan, and name the constraints that forbid it."""
        try:
            model = self._tied_model(instance)
        except FalseConstraint as name:
            return f"The constraint {name} has only constants in it, and is false.", (str(name),)
        program = model.with_quantities_of(better)
        if (values := _solve(program)) is not None:
            price = number(program.cost(values))
            return f"The model admits those quantities, but charges {price} for them.", ()
        names = _conflict(program, model.constraint_families())
        return _conflict_in_words(names), names

    def _tied_model(self, instance: Instance) -> TiedModel:
        return link(built(self.builder, instance), self.names, instance)


def _solve(program: Program, tight: bool = False) -> Vector | None:
    """An optimum with exact integers and the rest at a tolerance of 1e-9; None if there is no solution."""
    options = dict(NO_HEURISTICS)
    if tight:
        options |= {**TIGHT, "presolve": "off"}
    outcome = program.solve(SolverLimits(deadline=perf_counter() + _SECONDS), options)
    if outcome.status == "optimal":
        return program.values
    if outcome.status == "infeasible":
        return None
    raise Unsettled(outcome.detail or f"HiGHS did not finish in {_SECONDS:g} s")


def _is_unbounded(model: TiedModel) -> bool:
    """Whether the cost falls without end, judged by how far it falls within wide bounds."""
    program = model.with_costs(model.program.costs)
    program.lower = np.maximum(program.lower, -1e7)
    program.upper = np.minimum(program.upper, 1e7)
    values = _solve(program)
    return values is not None and program.cost(values) < -1e3


def _conflict(infeasible: Program, families: list[list[int]]) -> tuple[str, ...]:
    """The names of constraints that together make a program infeasible, and of which none can be spared."""
    program = copy(infeasible)
    program.costs = 0 * program.costs
    # Whole families go first, as that takes far fewer solves than one row at a time.
    needed_families = []
    for family in families:
        if not _drop_if_still_infeasible(program, family):
            needed_families.append(family)
    names = []
    for family in needed_families:
        for row in family:
            if not _drop_if_still_infeasible(program, [row]):
                names.append(program.rows[row].name)
    return tuple(dict.fromkeys(names))


def _drop_if_still_infeasible(program: Program, rows: list[int]) -> bool:
    """Drop the rows for good if the program stays infeasible without them, and say whether they were dropped."""
    relaxed = copy(program)
    relaxed.row_lower, relaxed.row_upper = program.row_lower.copy(), program.row_upper.copy()
    relaxed.row_lower[rows] = -np.inf
    relaxed.row_upper[rows] = np.inf
    if _solve(relaxed) is not None:
        return False
    program.row_lower, program.row_upper = relaxed.row_lower, relaxed.row_upper
    return True


def _conflict_in_words(names: tuple[str, ...]) -> str:
    if not names:
        return "The bounds or domains of the model's variables forbid its quantities."
    shown = list(names[:_MOST_NAMES_SHOWN])
    if len(names) > _MOST_NAMES_SHOWN:
        shown.append(f"{len(names) - _MOST_NAMES_SHOWN} more")
    if len(names) == 1:
        return f"This constraint forbids it: {joined(shown)}."
    return f"Together, these constraints forbid it: {joined(shown)}."
