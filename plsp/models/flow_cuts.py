"""The flow model's cuts: demand from t to e is met from stock, or by the runs of its product in those periods.

A run is the time for which the machine has a product's setup. Each run that could happen gets a *credit*: the most of
that demand that it could meet, if it went on to e. The cut is

    stock before t + the credits of the runs that happen >= demand from t to e.

Say 3 are due in period e, a period makes 1, and a setup ends half-way through period e - 1. That run's credit is 1.5.
In the relaxation, half of such a run can then no longer meet all the demand, as it could with a big M.

With few products the cut is sharper still. Where time is what limits a run, its credit falls with a later start. And a
run that ends too soon to have made its credit gives the difference back.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import plsp.models.lazy_pyomo as pyo
from plsp.models.arcs import Arc
from plsp.models.common import as_constraint, at, stretches
from plsp.models.formulation import Model, Term
from plsp.models.network import Arrival, Network
from plsp.models.scaled import EPSILON, ScaledInstance

REACH = 10
# The terms for late starts and early ends name single arcs. With more products they cost more than they save.
MAX_PRODUCTS_BY_ARC = 5
# A coefficient nearer to 0 would upset the solver.
_LEAST = 1e-3


class _Run(NamedTuple):
    """A run that could happen.

    Attributes:
        happens: 1 if it does.
        arcs: The setups by which it can begin. Empty for the run that period t opens with.
        since: The earliest time at which it can begin.
        ends_from: The first period in which a setup away from it can start.
        credit: The most demand that it can meet.
        lacks_time: Whether time, and not demand, is what limits that.
    """

    happens: Term
    arcs: Sequence[Arc]
    since: float
    ends_from: int
    credit: float
    lacks_time: bool


class _Loss(NamedTuple):
    """Time that a run does not have, in so far as this flow is taken."""

    time: float
    flow: Term


def add_cuts(m: Model, d: ScaledInstance, net: Network) -> None:
    """One for each product and stretch."""
    soonest_end = {arrival: min(net.parts[arc][0].end for arc in arcs) for arrival, arcs in net.arcs_of.items()}

    @m.Constraint(list(stretches(d, REACH * d.parts)))
    def cuts(m: Model, j: str, t: int, e: int) -> Term:
        runs, demand = _runs_and_demand(net, soonest_end, j, t, e)
        terms = [run.credit * run.happens for run in runs if run.credit]
        # Dividing by a small unit time would magnify the clock's rounding.
        if len(d.products) <= MAX_PRODUCTS_BY_ARC and d.unit_time[j] >= 0.1:
            losses = (*_late_starts(net, runs), *_early_ends(net, runs, j, range(t, e + 1)))
            terms += [-loss.time / d.unit_time[j] * loss.flow for loss in losses]
        return as_constraint(at(m.I, j, t - 1) + pyo.quicksum(terms) >= demand)


def _runs_and_demand(
    net: Network, soonest_end: dict[Arrival, float], j: str, t: int, e: int
) -> tuple[list[_Run], float]:
    """Every run of j that could happen in the periods t to e, and the demand of those periods.

    It goes backwards. A run that begins in period q can meet the demand from q on, but no more than fits into the rest
    of q, plus what a run that has all of the later periods could meet.
    """
    d, runs = net.d, []
    demand_from_q = 0.0
    credit_after_q = 0.0
    for q in range(e, t - 1, -1):
        demand_from_q += d.demand[j][q]
        for arrival in net.arrivals_in[j, q]:
            since = soonest_end[arrival]
            credit = _at_most(demand_from_q, (d.boundary[q] - since) / d.unit_time[j] + credit_after_q)
            # Only one setup starts in a period. If this one started in q, the next has to wait.
            ends_from = q if arrival.crossed else q + 1
            lacks_time = _LEAST < credit < demand_from_q
            runs.append(_Run(net.arrives(arrival), net.arcs_of[arrival], since, ends_from, credit, lacks_time))
        credit_after_q = _at_most(demand_from_q, d.length[q] / d.unit_time[j] + credit_after_q)
    runs.append(_Run(net.held(j, t), (), d.boundary[t - 1], t, credit_after_q, lacks_time=False))
    return runs, demand_from_q


def _late_starts(net: Network, runs: Sequence[_Run]) -> Iterator[_Loss]:
    """The time that each run loses by beginning after `since`, where its credit counts on all of its time."""
    for run in runs:
        if not run.lacks_time:
            continue
        for arc in run.arcs:
            for part in net.parts[arc]:
                if part.end - run.since > _LEAST:
                    yield _Loss(part.end - run.since, part.flow)


def _early_ends(net: Network, runs: Sequence[_Run], j: str, periods: range) -> Iterator[_Loss]:
    """The time by which a setup away from j comes before any run could have made what it has credit for."""
    for period in periods:
        opening = net.d.boundary[period - 1]
        earned_by = min(run.since + run.credit * net.d.unit_time[j] for run in runs if run.ends_from <= period)
        if earned_by <= opening:
            return
        for arc in net.arcs_leaving[j, period]:
            # A start after that time is a negative loss. So the term is added only if most of the window lies before.
            middle = opening + (arc.earliest + arc.latest) / 2
            if earned_by > middle + _LEAST:
                yield from (_Loss(earned_by - part.start, part.flow) for part in net.parts[arc])


def _at_most(demand: float, possible: float) -> float:
    """The lesser of the two. A tiny credit is rounded up, which keeps the cut valid and the solver calm."""
    if possible <= EPSILON:
        return 0.0
    return min(demand, max(possible, _LEAST))
