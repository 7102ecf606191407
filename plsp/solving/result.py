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
    """The outcome of `solve`. Its cost is the model's own claim: validate the plan before you trust it.

    Attributes:
        status: "optimal" if no plan under the model's rule is cheaper; "feasible" for a plan without that proof;
            "infeasible" if it is proved that the model has none; "no-plan-yet" if the solve stopped before either; or
            "error" if the solver failed, which says nothing about the instance.
        plan: With all its optional columns. None unless the status is "optimal" or "feasible".
        cost: What the model says that the plan costs.
        bound: No plan under the model's rule costs less than this.
        seconds: How long it took, building included.
        model: The name of the model that was used.
        message: The status in words, with advice.
        infeasible_period: If it is infeasible, the first period by which the model cannot meet demand.
        only_rule_in_the_way: If it is infeasible, whether the machine itself could meet all demand. This and the one
            before are None where they could not be settled in time.

    Examples:
        >>> solution = plsp.solve("full-periods.json")
        >>> solution.status, solution.plan, solution.infeasible_period
        ('infeasible', None, 2)
    """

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
    """When to stop, and who to tell meanwhile.

    Attributes:
        deadline: On the clock of `perf_counter`.
        gap: The relative gap at which a solver may stop.
        threads: For the solver.
        progress: Is told the cost and the bound.
        catches_ctrl_c: A handler is in place that sets `interrupted`, instead of raising.
        interrupted: The user has pressed Ctrl-C.
    """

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
