"""From a plan to an event log: search for an order, and let the machine follow it."""

import simpy

from plsp.machine import Machine
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from sim.log import EventLog
from sim.order import best_order
from sim.process import MachineProcess
from sim.timetable import jobs


def execute(machine: Machine, plan: Plan, tolerance: Tolerance) -> EventLog:
    """Run a plan, settling in its favour whatever it leaves open."""
    env = simpy.Environment()
    process = MachineProcess(env, machine, tolerance.time)
    env.run(env.process(process.work(jobs(machine, best_order(machine, plan, tolerance)))))
    return EventLog(process.log)
