"""What the engine asks of the thing under test."""

from typing import NamedTuple, Protocol

from plsp.instance import Instance
from plsp.plan import Plan

CAPPED = "it reached its cap on work"


class Crash(Exception):
    """The user's code failed. The message holds its own traceback or error output."""


class Hang(Crash):
    """The user's program ran out of time. The check stops there, as every further instance might take as long."""


class Unsettled(Exception):
    """The solver gave no answer, which is neither the model's fault nor a pass."""


class Answer(NamedTuple):
    """What a subject makes of an instance.

    Attributes:
        best: Its best plan, or None if it finds the instance infeasible.
        probes: Other plans that it admits.
        unbounded: Its cost has no lower bound.
        is_capped: The solver stopped at its cap on work, so that `best` need not be the optimum.
    """

    best: Plan | None
    probes: tuple[Plan, ...] = ()
    unbounded: bool = False
    is_capped: bool = False


class Blame(NamedTuple):
    """Why a subject misses a better plan.

    Attributes:
        reason: In a sentence.
        constraints: The names of those that together forbid it.
        rounds_lots: Whether it seems to be only for want of fractional quantities.
    """

    reason: str
    constraints: tuple[str, ...] = ()
    rounds_lots: bool = False


def has_whole_lots(plan: Plan | None) -> bool:
    """Whether there is a plan, and all its quantities are whole units."""
    return plan is not None and all(abs(row.quantity - round(row.quantity)) < 1e-6 for row in plan.rows)


class Attempt(Protocol):
    """A subject on one instance. Each method may raise Unsettled."""

    def answer(self, probes: int, tight: bool = False) -> Answer:
        """Solve, and reach for up to that many other feasible plans. `tight` trades speed for accuracy."""

    def price(self, plan: Plan) -> float:
        """The least that it charges for a plan's quantities; inf if it does not admit them, or cannot be asked."""

    def blame(self, better: Plan) -> Blame:
        """Why it misses this plan."""

    def fingerprint(self) -> str:
        """Text that is the same for two instances if the subject sees no difference between them."""


class Subject(Protocol):
    """A formulation. It can be sent to another process."""

    def on(self, instance: Instance) -> Attempt:
        """Build it, or run it. This may raise Unsupported or Crash."""
