"""Which constraints forbid a good plan.

The plan's quantities are fixed, which makes the model infeasible. Constraints are then dropped for as long as it stays
so. Each one that is left is needed to forbid the plan.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from math import isfinite

import numpy as np

from plsp.solving.mip.highs import Program
from plsp.words import joined, number
from scenarios.check.libraries.linear_model import LinearModel
from scenarios.check.tied_model import TiedModel

_MOST_NAMES, _MOST_TERMS = 12, 8
# What the libraries call a constraint that was given no name.
_NO_NAME = re.compile(r"|(_C|R|r|c|auto_c_|constr\()\d+\)?")


def of(infeasible: Program, tied: TiedModel, is_feasible: Callable[[Program], bool]) -> tuple[str, ...]:
    """The names of constraints that together make a program infeasible, and of which none can be spared."""
    program = copy(infeasible)
    program.costs = 0 * program.costs

    def needed(rows: list[int]) -> list[int]:
        """The others are dropped for good. Halving takes far fewer solves than one row at a time."""
        relaxed = copy(program)
        relaxed.row_lower, relaxed.row_upper = program.row_lower.copy(), program.row_upper.copy()
        relaxed.row_lower[rows], relaxed.row_upper[rows] = -np.inf, np.inf
        if not is_feasible(relaxed):
            program.row_lower, program.row_upper = relaxed.row_lower, relaxed.row_upper
            return []
        return rows if len(rows) == 1 else needed(rows[: len(rows) // 2]) + needed(rows[len(rows) // 2 :])

    families = defaultdict(list)
    for row in range(tied.own_rows):
        families[re.split(r"[\[(\d]", str(tied.model.rows[row]))[0]].append(row)
    return tuple(dict.fromkeys(_name(tied.model, row) for family in families.values() for row in needed(family)))


def in_words(names: tuple[str, ...]) -> str:
    """A sentence on them."""
    if not names:
        return "The bounds or domains of the model's variables forbid its quantities."
    shown = list(names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        shown.append(f"{len(names) - _MOST_NAMES} more")
    if len(names) == 1:
        return f"This constraint forbids it: {joined(shown)}."
    return f"Together, these constraints forbid it: {joined(shown)}."


def _name(model: LinearModel, row: int) -> str:
    """One that has no name of its own is written out."""
    name = str(model.rows[row])
    if not _NO_NAME.fullmatch(name):
        return name
    terms = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else number(abs(factor)) + ' '}{model.columns[column]}"
        for column, factor in model.row(row).terms.items()
    ]
    text = " ".join(terms[:_MOST_TERMS]).removeprefix("+ ") + (" + ..." if len(terms) > _MOST_TERMS else "") or "0"
    lower, upper = model.row_lower[row], model.row_upper[row]
    if lower == upper:
        text += f" = {number(upper)}"
    elif isfinite(upper):
        text = f"{number(lower) + ' <= ' if isfinite(lower) else ''}{text} <= {number(upper)}"
    else:
        text += f" >= {number(lower)}"
    return f"{name} ({text})".strip()
