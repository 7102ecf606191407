"""What solving gives, and what it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Literal, TypeAlias

from plsp.plan import Plan

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "no-plan-yet", "error"]
# Called now and then with the best cost and the bound so far, each None until there is one.
Progress: TypeAlias = Callable[[float | None, float | None], None]


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """(cost - bound) / cost."""
    if cost is None or bound is None:
        return None
    return max(cost - bound, 0.0) / cost if cost > 0 else 0.0


@dataclass(frozen=True)
class Solution:
    """The outcome of a solve. `cost` is the model's own claim: validate the plan before you trust it."""

    status: Status
    plan: Plan | None = field(repr=False)
    cost: float | None
    bound: float | None
    seconds: float
    model: str
    message: str
    infeasible_period: int | None = None
    only_rule_in_the_way: bool | None = None

    @property
    def gap(self) -> float | None:
        """How far the cost may be above the optimum, as a share of the cost."""
        return relative_gap(self.cost, self.bound)


@dataclass(frozen=True)
class Outcome:
    """What a solver found. With a plan, the model's variables hold it."""

    status: Status
    bound: float | None = None
    detail: str = ""


@dataclass
class SolverLimits:
    """When to stop, and who to tell meanwhile."""

    deadline: float = float("inf")
    gap: float = 0.0
    threads: int = 1
    progress: Progress | None = None
    catches_ctrl_c: bool = False
    interrupted: bool = False

    @property
    def seconds_left(self) -> float:
        """0 after the deadline or Ctrl-C."""
        return 0.0 if self.interrupted else max(self.deadline - perf_counter(), 0.0)
