"""What all solvers' files come down to."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite

from plsp.errors import InputError, located, quoted
from plsp.files.tables.numbers import plain

NUMBER = r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|inf(?:inity)?|nan)"


@dataclass(frozen=True)
class Solved:
    """Values by variable name. `keep_names` says how to make the tool write names.

    `digits` are the significant digits that it prints, where those are few enough to matter.
    """

    tool: str
    values: dict[str, float]
    objective: float | None
    keep_names: str
    digits: int | None = None


def solved(
    tool: str, pairs: Iterable[tuple[str, object]], objective: object, keep_names: str, digits: int | None = None
) -> Solved:
    """From names and values as the file has them."""
    values: dict[str, float] = {}
    for name, value in pairs:
        if name in values:
            raise InputError(
                f"two variables are named {quoted(name)}. Give products names that differ in a letter or digit."
            )
        with located(quoted(name)):
            values[name] = plain(str(value), "its value")
    cost = None if objective is None else plain(str(objective), "the objective")
    if cost is not None and (not isfinite(cost) or abs(cost) >= 1e20):
        raise no_plan(tool, "no finite objective")
    return Solved(tool, values, cost, keep_names, digits)


def no_plan(tool: str, status: object) -> InputError:
    """Such a file may list values all the same."""
    return InputError(
        f"{tool} found no plan in this run ({str(status).strip()[:80]}), so any values in the file mean nothing. "
        "Solve again, with more time or an instance that is feasible."
    )


def damaged(tool: str, line: int | None = None) -> InputError:
    """Omitted variables count as zero, so a line that we cannot read must not be passed over."""
    problem = "it ends too early or lacks a part" if line is None else f"line {line} is not in its format"
    return InputError(f"this looks like {tool}'s solution, but {problem}. Have the solver write it again.")
