"""Run the chunks, and add them up in order."""

from collections.abc import Callable, Mapping

import numpy as np

from plsp import limits
from plsp.caller import option
from plsp.errors import InputError, located
from plsp.instance import Instance, machines_of
from scenarios.parallel import Workers
from scenarios.stress.chunk import chunks, run_chunk
from scenarios.stress.conditions import MachineWork, Planned, StressConditions
from scenarios.stress.demand import Demand, checked_cv
from scenarios.stress.tally import Tally, needs_to_keep
from sim.luck import Disruptions
from validator import Report
from validator.findings import evidence_of

MAX_FAILURES_IN_A_RUN = 100_000


def disruptions(instance: Instance, setup_cv: float, mtbf: float | None, mttr: float | None) -> Disruptions:
    """Check the parameters of an unreliable machine, and put them together."""
    with located("the setup cv"):
        setup_cv = checked_cv(setup_cv)
    if mtbf is None and mttr is None:
        return Disruptions(setup_cv)
    if mtbf is None or mttr is None:
        raise InputError(f"breakdowns need both {option('mtbf')} and {option('mttr')}. Give the other one too.")
    mtbf, mttr = limits.non_negative(mtbf, "mtbf"), limits.non_negative(mttr, "mttr")
    horizon = max(machine.boundaries[-1] for machine in machines_of(instance))
    if not mtbf or horizon > MAX_FAILURES_IN_A_RUN * (mtbf + mttr):
        raise InputError(
            f"an mtbf of {mtbf:g} means over {MAX_FAILURES_IN_A_RUN:,} breakdowns in a run. "
            "Give the mean working time to a failure, in the instance's unit of time."
        )
    return Disruptions(setup_cv, mtbf, mttr)


def planned(instance: Instance, reports: Mapping[str, Report]) -> tuple[Planned, ...]:
    """What the machines made in each plan's replay."""
    row: dict[str | None, int] = {product.name: index for index, product in enumerate(instance.products)}
    opening = np.array([[product.initial_stock] for product in instance.products])
    demand = np.array([product.demand for product in instance.products])
    result = []
    for report in reports.values():
        output = np.zeros((len(instance.products), len(instance.periods)))
        for event in report.log:
            if event.quantity and event.period:
                output[row[event.product], event.period - 1] += event.quantity
        work = tuple(MachineWork(each.machine, each.log) for each in evidence_of(report).machines)
        stock = opening + np.cumsum(output - demand, axis=1)
        result.append(Planned(work, output, stock, report.cost.setup + (report.cost.production or 0.0)))
    return tuple(result)


def run(
    conditions: StressConditions,
    demand: Demand,
    runs: int,
    service: float,
    workers: Workers,
    progress: Callable[[int, int], None],
) -> list[Tally]:
    """A tally for each plan. After Ctrl-C it covers the runs done so far, if there are any."""
    keep = needs_to_keep(runs, service)
    totals: list[Tally] = []
    try:
        for tallies in workers.in_order(run_chunk, chunks(conditions, demand, runs)):
            totals = _added(totals, tallies, keep)
            progress(totals[0].runs, runs)
    except KeyboardInterrupt:
        if not totals:
            raise
    return totals


def _added(totals: list[Tally], tallies: list[Tally], keep: int) -> list[Tally]:
    if not totals:
        return tallies
    return [total.merged(tally, keep) for total, tally in zip(totals, tallies, strict=True)]
