"""The flow model. One unit of flow passes through (product, period), and a setup is an arc with its own start time."""

from collections import defaultdict

import pyomo.environ as pyo

from plsp.models.arcs import all_arcs
from plsp.models.common import (
    Model,
    Term,
    demand_cuts,
    minimise_cost,
    new_model,
    small_lots_need_a_setup,
    state_results,
)
from plsp.models.data import EPSILON, Data

# The state of a machine that has had no setup yet. No product can have this name.
COLD = ""
Key = tuple[str, str, int, int]


def build(d: Data, cuts: bool) -> Model:
    """The model, family by family."""
    m = new_model("flow", d)
    net = Network(m, d)
    _start_within_window(m, net)
    _conserve_flow(m, net)
    _capacity(m, d, net)
    small_lots_need_a_setup(m, d, lambda j, t: net.held(j, t) + net.taken(net.ending[j, t]))
    if cuts:
        _cuts(m, d, net)
    minimise_cost(m, d, pyo.quicksum(arc.cost * m.w[a] for a, arc in net.arcs.items()))
    state_results(
        m,
        d,
        flag=lambda j, t: net.taken(net.ending[j, t]),
        time=lambda j, t: pyo.quicksum(net.time_within(a, t) for a in net.touching[j, t]),
        last=lambda j, t: net.taken([a for a in net.touching[j, t] if net.arcs[a].first == t]),
        reached=lambda j, t: net.taken(net.ending[j, t]),
    )
    return m


class Network:
    """The arcs, their variables, and the sums over them that the constraints are written in."""

    def __init__(self, m: Model, d: Data) -> None:
        self.m, self.d = m, d
        self.arcs = m.arcs = {(arc.origin or COLD, arc.target, arc.first, arc.last): arc for arc in all_arcs(d)}
        self.states = d.products if d.instance.initial_setup else [COLD, *d.products]
        self.movable = [a for a, arc in self.arcs.items() if arc.latest > arc.earliest + EPSILON]
        self.out, self.ending, self.span, self.inside, self.touching = (
            defaultdict[tuple[str, int], list[Key]](list) for _ in range(5)
        )
        for a in self.arcs:
            i, j, p, q = a
            self.out[i, p].append(a)
            self.ending[j, q].append(a)
            (self.inside if p == q else self.span)[j, q].append(a)
            for t in range(p, q + 1):
                self.touching[j, t].append(a)
        m.w = pyo.Var(list(self.arcs), within=pyo.Binary)  # The setup happens.
        m.delay = pyo.Var(self.movable, within=pyo.NonNegativeReals)  # How long after its earliest time it starts.
        m.stay = pyo.Var(self.states, m.T, within=pyo.Binary)  # The product is set up, and no setup starts.

    def taken(self, arcs: list[Key]) -> Term:
        """How many of these setups happen."""
        return pyo.quicksum(self.m.w[a] for a in arcs)

    def held(self, j: str, t: int) -> Term:
        """Period t opens with a finished setup for j."""
        if t == 1:
            return int(j == (self.d.instance.initial_setup or COLD))
        return self.m.stay[j, t - 1] + self.taken(self.inside[j, t - 1])

    def start(self, a: Key) -> Term:
        """When a setup starts, from the start of its first period; 0 if it does not happen."""
        earliest = self.arcs[a].earliest * self.m.w[a]
        return earliest + self.m.delay[a] if a in self.m.delay else earliest

    def end(self, a: Key) -> Term:
        """When it ends, from the start of its last period."""
        arc, B = self.arcs[a], self.d.boundary
        return self.start(a) + (B[arc.first - 1] + arc.time - B[arc.last - 1]) * self.m.w[a]

    def time_within(self, a: Key, t: int) -> Term:
        """The part of a setup that lies in period t."""
        arc = self.arcs[a]
        if arc.first == arc.last:
            return arc.time * self.m.w[a]
        until = self.end(a) if t == arc.last else self.d.length[t] * self.m.w[a]
        return until - self.start(a) if t == arc.first else until


def _start_within_window(m: Model, net: Network) -> None:
    @m.Constraint(net.movable)
    def start_window(m: Model, i: str, j: str, p: int, q: int) -> Term:
        """A setup starts at a time that makes it end in its last period."""
        arc = net.arcs[i, j, p, q]
        return m.delay[i, j, p, q] <= (arc.latest - arc.earliest) * m.w[i, j, p, q]


def _conserve_flow(m: Model, net: Network) -> None:
    @m.Constraint(net.states, m.T)
    def flow_balance(m: Model, j: str, t: int) -> Term:
        """A setup that is held, or arrives from an earlier period, either stays or gives way to the next."""
        return net.held(j, t) + net.taken(net.span[j, t]) == m.stay[j, t] + net.taken(net.out[j, t])


def _capacity(m: Model, d: Data, net: Network) -> None:
    @m.Constraint(m.J, m.T)
    def capacity(m: Model, j: str, t: int) -> Term:
        """A lot runs between the end of its product's setup and the start of the next."""
        until = d.length[t] * (m.stay[j, t] + net.taken(net.inside[j, t])) + pyo.quicksum(map(net.start, net.out[j, t]))
        return d.unit_time[j] * m.x[j, t] <= until - pyo.quicksum(map(net.end, net.ending[j, t]))


def _cuts(m: Model, d: Data, net: Network) -> None:
    # Summing the arcs once keeps each cut short, however many products there are to come from.
    m.arrives = pyo.Var(m.J, m.T, bounds=(0, None))
    m.arrivals = pyo.Constraint(m.J, m.T, rule=lambda m, j, t: m.arrives[j, t] == net.taken(net.ending[j, t]))
    demand_cuts(m, d, "cuts", lambda j, t, s: net.held(j, t) + sum(m.arrives[j, q] for q in range(t, s + 1)))
