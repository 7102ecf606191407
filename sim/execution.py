"""From a plan to an event log: search for an order, and let the machine follow it."""

import simpy

from plsp import limits
from plsp.instance import Instance
from plsp.plan import Plan
from plsp.plan_rules import check_rows
from plsp.tolerance import Tolerance
from sim.log import EventLog
from sim.machine import Machine
from sim.search import best_order
from sim.timetable import jobs


def execute(instance: Instance, plan: Plan, tolerance: Tolerance) -> EventLog:
    """Run a plan, settling in its favour whatever it leaves open."""
    limits.of_type(plan, Plan, "the plan")
    check_rows(plan.rows, instance, tolerance)
    env = simpy.Environment()
    machine = Machine(env, instance, tolerance.time)
    env.run(env.process(machine.work(jobs(instance, best_order(instance, plan, tolerance)))))
    return EventLog(machine.log)
