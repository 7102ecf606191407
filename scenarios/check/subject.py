"""What the engine asks of the thing under test."""

from typing import NamedTuple, Protocol

from plsp.instance import Instance
from plsp.plan import Plan


class Crash(Exception):
    """The user's code failed. The message holds its own traceback or error output."""


class Hang(Crash):
    """The user's program ran out of time. The check stops there, as every further instance might take as long."""


class Unsettled(Exception):
    """The solver gave no answer, which is neither the model's fault nor a pass."""


class Answer(NamedTuple):
    """The subject's best plan, None if it finds the instance infeasible, and other plans that it admits."""

    best: Plan | None
    probes: tuple[Plan, ...] = ()
    unbounded: bool = False


class Subject(Protocol):
    """A formulation. It may raise Unsupported, Crash or Unsettled."""

    def answer(self, instance: Instance, probes: int, tight: bool = False) -> Answer:
        """Solve, and reach for up to that many other feasible plans. `tight` trades speed for accuracy."""

    def blame(self, instance: Instance, better: Plan) -> tuple[str, tuple[str, ...]]:
        """Why the subject misses a better plan: a sentence, and the names of the constraints that forbid it."""
