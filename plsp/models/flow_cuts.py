"""The flow model's cuts: demand from t to e is met from stock, or by the runs of its product in those periods.

A run gets credit for the most of that demand that it could meet if it went on to e. Where time is what limits it, the
credit falls with a later start; and a run that ends too soon to have made as much gives the difference back.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import plsp.models.lazy_pyomo as pyo
from plsp.models.common import as_constraint, at, stretches
from plsp.models.formulation import Model, Term
from plsp.models.network import Key, Network
from plsp.models.scaled import EPSILON, ScaledInstance

REACH = 10
# The terms for late starts and early ends name single arcs. With more products they cost more than they save.
MAX_PRODUCTS_BY_ARC = 5
# A coefficient nearer to 0 would upset the solver.
_LEAST = 1e-3


class _Run(NamedTuple):
    """A run that `begins` by one of these `arcs`, at the time `since` or later, and may end from a period on."""

    begins: Term
    arcs: Sequence[Key]
    since: float
    ends_from: int
    credit: float
    lacks_time: bool


def add_cuts(m: Model, d: ScaledInstance, net: Network) -> None:
    """One for each product and stretch."""
    soonest = {key: min(net.clock(a, net.arcs[a].earliest)[1] for a in arcs) for key, arcs in net.alike.items()}

    @m.Constraint(list(stretches(d, REACH)))
    def cuts(m: Model, j: str, t: int, e: int) -> Term:
        runs, due, later, pace = [], 0.0, 0.0, d.unit_time[j]
        for q in range(e, t - 1, -1):
            # A run meets all demand from q on, or else what fits in q and the most that it can meet later.
            due += d.demand[j][q]
            for crossed in net.crossings[j, q]:
                key = j, crossed, q
                credit = _at_most(due, (d.boundary[q] - soonest[key]) / pace + later)
                ends_from = q if crossed else q + 1
                runs.append(
                    _Run(m.arrives[key], net.alike[key], soonest[key], ends_from, credit, _LEAST < credit < due)
                )
            later = _at_most(due, d.length[q] / pace + later)
        runs.append(_Run(net.held(j, t), (), d.boundary[t - 1], t, later, False))
        terms = [run.credit * run.begins for run in runs if run.credit]
        # Dividing by a small unit time would magnify the clock's rounding.
        if len(d.products) <= MAX_PRODUCTS_BY_ARC and pace >= 0.1:
            lost = (*_late_starts(net, runs), *_early_ends(net, runs, j, range(t, e + 1)))
            terms += [-time / pace * part for time, part in lost]
        return as_constraint(at(m.I, j, t - 1) + pyo.quicksum(terms) >= due)


def _late_starts(net: Network, runs: Sequence[_Run]) -> Iterator[tuple[float, Term]]:
    """The time that each run loses, where its credit counts on all the time that it could have."""
    for run in runs:
        for a in run.arcs if run.lacks_time else ():
            for part, start in net.starts(a):
                if (delay := net.clock(a, start)[1] - run.since) > _LEAST:
                    yield delay, part


def _early_ends(net: Network, runs: Sequence[_Run], j: str, periods: range) -> Iterator[tuple[float, Term]]:
    """The time by which a setup away from j comes before any run could have made what it has credit for."""
    for p in periods:
        earned = min(run.since + run.credit * net.d.unit_time[j] for run in runs if run.ends_from <= p)
        if earned <= net.d.boundary[p - 1]:
            return
        for a in net.out[j, p]:
            # A start after that time raises the credit, so the term has to gain over most of the arc's window.
            if earned > net.clock(a, (net.arcs[a].earliest + net.arcs[a].latest) / 2)[0] + _LEAST:
                yield from ((earned - net.clock(a, start)[0], part) for part, start in net.starts(a))


def _at_most(due: float, possible: float) -> float:
    """Rounding a credit up keeps the cut valid."""
    return min(due, max(possible, _LEAST) if possible > EPSILON else 0.0)
