"""From a plan to an event log: search for an order, and let the machine follow it."""

from contextlib import nullcontext

import simpy

from plsp.errors import located, quoted
from plsp.resolved_machine import ResolvedMachine
from plsp.tolerance import Tolerance
from sim.assignment import MachinePlan
from sim.log import EventLog, on_machine
from sim.order import best_order
from sim.process import MachineProcess
from sim.timetable import jobs


def execute(machine: ResolvedMachine, plan: MachinePlan, tolerance: Tolerance) -> EventLog:
    """Run one machine's part of a plan, settling in its favour whatever it leaves open."""
    env = simpy.Environment()
    process = MachineProcess(env, machine, tolerance.time)
    with nullcontext() if machine.name is None else located(f"on {quoted(machine.name)}"):
        order = best_order(machine, plan, tolerance)
    env.run(env.process(process.work(jobs(machine, order))))
    if machine.name is None:
        return EventLog(process.log)
    return EventLog(on_machine(event, machine.name) for event in process.log)
