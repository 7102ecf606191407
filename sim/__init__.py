"""The simulated machine: a plan goes in, an event log comes out. Only the names listed here are public."""

import simpy

from plsp.instance import Instance
from plsp.plan import Plan
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance
from sim.log import Event, EventLog
from sim.machine import Machine
from sim.search import best_order
from sim.timetable import jobs

__all__ = ["Event", "EventLog", "replay"]


def replay(instance: Instance, plan: Plan, *, tolerance: float | None = None) -> EventLog:
    """Run a plan, settling in its favour whatever it leaves open."""
    scaled = Tolerance.of(instance, tolerance)
    check_rows(plan.rows, instance, scaled)
    env = simpy.Environment()
    machine = Machine(env, instance, scaled.time)
    env.run(env.process(machine.work(jobs(instance, best_order(instance, plan, scaled)))))
    return EventLog(machine.log)
