"""How many small faults in the five models `plsp check` catches with its default settings.

python benchmarks/mutants.py [TEXT ...]      only the mutants whose names contain one of the texts

mutants.md says why each survivor does no harm.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

import plsp
from plsp.models import FORMULATIONS
from plsp.plan import MODEL_COLUMNS
from scenarios.check.api import DEFAULT_INSTANCES
from scenarios.check.builders import BuiltIn
from scenarios.check.engine import PROBES
from scenarios.check.instances import instances
from scenarios.check.pyomo_subject import PyomoSubject
from scenarios.check.trial import run_trial
from scenarios.parallel import Workers

COLUMNS = {name: name for name in MODEL_COLUMNS}
# The binary variables whose coefficient in a family is a big M.
BIG_M = {
    "lot_needs_setup_1c": ("y",),
    "other_state_resets_2l": ("y", "u"),
    "other_start_up_resets_2m": ("z",),
    "early_start_4l": ("v",),
    "first_part_4u": ("v",),
    "capacity": ("stay",),
}
# Gives every family at least one row, but for the guard on small lots, which only repeats others in exact arithmetic.
SAMPLE = plsp.Instance(
    tuple(plsp.Product(name, 1, time, 1, 1, (3,) * 5) for name, time in [("A", 4), ("B", 10)]), (10,) * 5
)


@dataclass(frozen=True)
class Mutant:
    """A model with one family of constraints changed. It is called as any user's function would be."""

    model: str
    family: str
    change: str
    variable: str = ""

    def __str__(self) -> str:
        return f"{self.model} {self.family} {self.change} {self.variable}".strip()

    def __call__(self, instance: plsp.Instance) -> Any:
        m = BuiltIn(self.model)(instance)
        for row in m.component(self.family).values():
            relation = None if self.change == "drop" else self.rewritten(row)
            if relation is None or relation is True:
                row.deactivate()
            else:
                row.set_value(next(iter(m.x.values())) <= -1 if relation is False else relation)
        return m

    def rewritten(self, row: Any) -> Any:
        """The row as `left <= 0` or `left == 0`, changed."""
        form = generate_standard_repn(row.lower - row.body if row.upper is None else row.body - row.upper)
        left = form.constant
        for coefficient, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
            name = variable.parent_component().name
            if self.change == "shift" and name == self.variable:
                left += coefficient * a_period_earlier(variable)
            elif self.change == "halve" and name in BIG_M[self.family]:
                left += coefficient / 2 * variable
            else:
                left += coefficient * variable
        if self.change == "halve" and "resets" in self.family:
            # M (1 - y) shrinks in its constant too.
            left -= form.constant / 2
        if self.change in ("turn", "at-least"):
            return left >= 0
        return left == 0 if row.equality and self.change != "at-most" else left <= 0


def a_period_earlier(variable: Any) -> Any:
    index = tuple(part - 1 if isinstance(part, int) else part for part in variable.index())
    siblings = variable.parent_component()
    return siblings[index] if index in siblings.index_set() else 0


def mutants() -> list[Mutant]:
    """Drop each family, turn or loosen its relation, shift each of its variables, and halve its big M."""
    result = []
    for model in FORMULATIONS:
        for family in BuiltIn(model)(SAMPLE).component_objects(pyo.Constraint):
            rows = list(family.values())
            if not rows:
                continue
            changes = ["drop", *(["at-most", "at-least"] if rows[0].equality else ["turn"])]
            result += [Mutant(model, family.name, change) for change in changes + ["halve"] * (family.name in BIG_M)]
            used = {v.parent_component().name for row in rows for v in generate_standard_repn(row.body).linear_vars}
            result += [Mutant(model, family.name, "shift", name) for name in sorted(used)]
    return result


def fate(mutant: Mutant) -> str:
    """The kind of the first failure, on the instances and probes that the command would use."""
    subject = PyomoSubject(mutant, COLUMNS)
    for instance in instances(DEFAULT_INSTANCES, 0, False, False):
        trial = run_trial(subject, instance, [FORMULATIONS[mutant.model].rule], PROBES)
        for failure in (*trial.failures.values(), *trial.missed.values()):
            if failure.kind == "crash":
                raise RuntimeError(f"{mutant} is no model at all: {failure.message}")
            return failure.kind
    return "survived"


def main() -> None:
    chosen = [each for each in mutants() if any(text in str(each) for text in sys.argv[1:] or [""])]
    total, caught = Counter[str](), Counter[str]()
    with Workers(None) as workers:
        for mutant, outcome in zip(chosen, workers.in_order(fate, chosen), strict=True):
            print(f"{mutant}: {outcome}", file=sys.stdout if outcome == "survived" else sys.stderr, flush=True)
            total[mutant.model] += 1
            caught[mutant.model] += outcome != "survived"
    print("\n| Model | Mutants | Caught |\n|---|---|---|")
    for model in total:
        print(f"| `{model}` | {total[model]} | {caught[model]} |")
    print(f"| all | {total.total()} | {caught.total()} |")


if __name__ == "__main__":
    main()
