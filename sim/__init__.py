"""The simulated machine: a plan goes in, an event log comes out. Only the names listed here are public."""

from plsp import collector
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from sim.execution import execute
from sim.log import Event, EventLog

__all__ = ["Event", "EventLog", "replay"]


def replay(instance: Instance, plan: Plan, *, tolerance: float | None = None) -> EventLog:
    """Run a plan, settling in its favour whatever it leaves open."""
    with collector.paused():
        return execute(instance, plan, Tolerance.of(instance, tolerance))
