"""A model under test, of any library: solved for its cost, probed with random objectives, and asked for its prices.

A model can admit impossible plans and never choose one as its optimum. A probe replaces the objective by a random one,
and so reaches other corners of the feasible region.

Each solve has a cap on its nodes, and none on its seconds, so that a seed gives the same result on any computer.
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from plsp.caller import option
from plsp.errors import InputError
from plsp.files.instance.json_text import fingerprint
from plsp.files.solutions.variables.indices import Hints
from plsp.instance import Instance
from plsp.models.formulation import BuiltModel
from plsp.plan import Plan
from plsp.solving.mip.highs import NO_HEURISTICS, TIGHT, Program
from plsp.solving.mip.matrix import FalseConstraint, Vector
from plsp.solving.mip.options import PROVING
from plsp.solving.result import SolverLimits
from plsp.words import number
from scenarios.check import cells, conflict, libraries
from scenarios.check.builders import Builder, built, silenced
from scenarios.check.cells import PAIR, Cell, Family
from scenarios.check.libraries.linear_model import Linear
from scenarios.check.subject import CAPPED, Answer, Attempt, Blame, Unsettled
from scenarios.check.tied_model import TiedModel

MAX_NODES, MAX_NODES_OF_A_PROBE = 600, 30
# From so many products times periods on, an instance gets half of the probes.
_LARGE = 22


@dataclass(frozen=True)
class ModelSubject:
    """A function that builds a model. `families` has its variables for each column of a plan that is checked."""

    builder: Builder
    families: Mapping[str, Family]

    @staticmethod
    def of(builder: Builder, names: Mapping[str, str]) -> "ModelSubject":
        """Until it is settled, it is taken to count periods from 1, as Pyomo models mostly do."""
        hints = Hints(first_period=1, index_order="product,period")
        return ModelSubject(builder, {heading: Family(name, hints) for heading, name in names.items()})

    def settled_on(self, instance: Instance) -> "ModelSubject":
        """The same, with its indices read as on this instance, which has to leave no doubt."""
        unsettled = {heading: Family(family.name) for heading, family in self.families.items()}
        return replace(self, families=replace(self, families=unsettled)._tied(instance)[1])

    def on(self, instance: Instance) -> Attempt:
        """Build the model."""
        try:
            return _ModelAttempt(self._tied(instance)[0])
        except FalseConstraint as name:
            return _NeverFeasible(str(name))

    def _tied(self, instance: Instance) -> tuple[TiedModel, dict[str, Family]]:
        returned, quantities = built(self.builder, instance)
        families, read_plan = dict(self.families), None
        if isinstance(returned, BuiltModel):
            returned, read_plan = returned.pyomo, returned.read_plan
        if read_plan is not None:
            families = {"quantity": families["quantity"]}  # It states the rest of its plan itself.
        terms: dict[Cell, Linear] = {}
        try:
            with silenced():
                model = libraries.read(returned)
                if not model.is_minimised:
                    raise InputError("the model needs exactly one objective, which minimises the cost. Give it that.")
                if quantities is not None:
                    families.pop("quantity", None)
                    terms |= cells.in_pair(model, quantities, instance)
                elif "quantity" not in families:
                    raise InputError(
                        f"the model's quantities have no name. Give it, as in {option('quantity', 'x')}, or end the "
                        f"function with: {PAIR}"
                    )
                for heading, family in families.items():
                    own, families[heading] = cells.in_family(model, heading, family, instance)
                    terms |= own
        except (FalseConstraint, InputError):
            raise
        except Exception as error:
            raise InputError(
                f"the model cannot be read as a linear MIP: {str(error).rstrip('.')}. State it with linear "
                f"constraints, or let a program solve it and write the plan: see {option('command')}."
            ) from None
        return TiedModel(instance, model, terms, read_plan), dict(self.families) | families


class _ModelAttempt:
    def __init__(self, model: TiedModel) -> None:
        self._model = model

    def answer(self, probes: int, tight: bool = False) -> Answer:
        model = self._model
        try:
            optimum, is_capped = _best(model.program, MAX_NODES, tight)
        except _Failed:
            # HiGHS may say only "infeasible or unbounded". With no objective, a model cannot be unbounded.
            if _solved(model.with_costs(0 * model.program.costs), tight) is None:
                return Answer(None)
            if self._is_unbounded():
                return Answer(None, unbounded=True)
            raise
        if optimum is None:
            return Answer(None, is_capped=is_capped)
        if len(model.instance.products) * len(model.instance.periods) >= _LARGE:
            probes //= 2
        # The probes depend on the instance alone, so that a saved failure is found again.
        rng = random.Random(fingerprint(model.instance))
        others = []
        for _ in range(probes):
            try:
                others.append(_best(model.with_random_costs(rng), MAX_NODES_OF_A_PROBE, tight, start=optimum)[0])
            except _Failed:
                continue  # A probe that fails takes nothing from the optimum.
        plans = tuple(model.plan(each) for each in others if each is not None)
        return Answer(model.plan(optimum), plans, is_capped=is_capped)

    def price(self, plan: Plan) -> float:
        return _cost(self._model.with_quantities_of(plan))

    def blame(self, better: Plan) -> Blame:
        program = self._model.with_quantities_of(better)
        if (price := _cost(program)) < inf:
            return Blame(f"The model admits those quantities, but charges {number(price)} for them.")
        names = conflict.of(program, self._model, is_feasible=lambda each: _solved(each) is not None)
        fractional = self._model.with_quantities_of(better)
        fractional.integer = fractional.integer & (fractional.upper <= 1)
        return Blame(conflict.in_words(names), names, rounds_lots=_cost(fractional) < inf)

    def fingerprint(self) -> str:
        return self._model.model.fingerprint()

    def _is_unbounded(self) -> bool:
        """Whether the cost falls without end, judged by how far it falls within wide bounds."""
        program = self._model.with_costs(self._model.program.costs)
        program.lower = np.maximum(program.lower, -1e7)
        program.upper = np.minimum(program.upper, 1e7)
        return _cost(program) < -1e3


@dataclass(frozen=True)
class _NeverFeasible:
    """A model in which the constraint of this name has only constants in it, and is false."""

    name: str

    def answer(self, probes: int, tight: bool = False) -> Answer:
        return Answer(None)

    def price(self, plan: Plan) -> float:
        return inf

    def blame(self, better: Plan) -> Blame:
        return Blame(f"The constraint {self.name} has only constants in it, and is false.", (self.name,))

    def fingerprint(self) -> str:
        return self.name


class _Failed(Unsettled):
    """HiGHS has failed, rather than reached the cap."""


def _solved(program: Program, tight: bool = False) -> Vector | None:
    """An optimum with exact integers and the rest at a tolerance of 1e-9; None if there is no solution."""
    values, is_capped = _best(program, MAX_NODES, tight)
    if is_capped:
        raise Unsettled(CAPPED)
    return values


def _cost(program: Program) -> float:
    values = _solved(program)
    return inf if values is None else program.cost(values)


def _best(program: Program, nodes: int, tight: bool, start: Vector | None = None) -> tuple[Vector | None, bool]:
    """The best solution that is found, if any, and whether the search stopped at the cap."""
    options = NO_HEURISTICS | {**TIGHT, "presolve": "off"} if tight else PROVING
    outcome = program.solve(SolverLimits(), options | {"mip_max_nodes": nodes}, start)
    if outcome.status == "error":
        raise _Failed(outcome.detail)
    found = program.values if outcome.has_solution else None
    return found, outcome.status in ("feasible", "no-plan-yet")
