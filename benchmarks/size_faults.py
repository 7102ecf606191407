"""Faults that only a large instance, or one with large or small numbers, can show. `mutants.py` runs them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

import plsp
from plsp import models


def _data(key: str, change: Callable[[Any, plsp.Instance], Any]) -> Callable[[plsp.Instance], plsp.Instance]:
    def seen(instance: plsp.Instance) -> plsp.Instance:
        products = [replace(each, **{key: change(getattr(each, key), instance)}) for each in instance.products]
        return replace(instance, products=products)

    return seen


# The model sees other data than it is given.
IN_THE_DATA = {
    "demand rounded to 2 decimals": _data("demand", lambda demand, _: [round(each, 2) for each in demand]),
    "demand below 0.005 taken for noise": _data(
        "demand", lambda demand, _: [each * (each >= 0.005) for each in demand]
    ),
    "only 12 periods of demand": _data("demand", lambda demand, _: [each * (t < 12) for t, each in enumerate(demand)]),
    "holding cost rounded to 3 decimals": _data("holding_cost", lambda cost, _: round(cost, 3)),
    "unit time rounded to 3 decimals": _data("unit_time", lambda time, _: round(time, 3) or 0.001),
    "setup time rounded to 2 decimals": _data("setup_time", lambda time, _: round(time, 2)),
    "setup cost capped at 9,999": _data("setup_cost", lambda cost, _: min(cost, 9999)),
}
# These need a model in which setups cross boundaries.
IN_LONG_SETUPS = {
    "setups cut off at 3 periods": _data("setup_time", lambda time, plant: min(time, 3 * plant.period_lengths[0])),
    "setups over 4 periods never end": _data(
        "setup_time", lambda t, plant: t * (9 if t > 4 * plant.period_lengths[0] else 1)
    ),
}
IN_THE_MODEL = (
    "big M of 10,000",
    "big M of a million",
    "stock of at most a million",
    "lots of at least 0.01",
    "big M looks 8 periods ahead",
    "big M looks 12 periods ahead",
    "capacity counts three products",
    "capacity counts five products",
    "periods sorted as text",
    "at most 10 setups in all",
)
ONLY_IN = {"clsp": ("at most 4 setups in a period",), "plsp": ("a setup is kept for at most 10 periods",)}
RULE_OF = {"clsp": "no-carry-over", "plsp": "whole", "elst": "one-start"}


@dataclass(frozen=True)
class SizeFault:
    """A model with one such fault or, with "none", the right one. Its quantities are `quantity`."""

    model: str
    fault: str

    def __str__(self) -> str:
        return f"size {self.model}: {self.fault}"

    def __call__(self, instance: plsp.Instance) -> Any:
        instance = (IN_THE_DATA | IN_LONG_SETUPS).get(self.fault, lambda same: same)(instance)
        if self.model == "elst":
            return models.build(instance, "elst").pyomo
        m = pyo.ConcreteModel()
        cells = [(p.name, t) for p in instance.products for t in instance.periods]
        m.quantity, m.stock = (pyo.Var(cells, within=pyo.NonNegativeReals) for _ in range(2))
        m.state, m.setup = (pyo.Var(cells, within=pyo.Binary) for _ in range(2))
        m.rows = pyo.ConstraintList()
        periods = sorted(instance.periods, key=str if self.fault == "periods sorted as text" else int)
        for before, t in zip([None, *periods], periods, strict=False):
            for product in instance.products:
                self._add_lot(m, instance, product, before, t)
            self._add_period(m, instance, t)
        if self.fault == "at most 10 setups in all":
            m.rows.add(sum(m.setup.values()) <= 10)
        products = {each.name: each for each in instance.products}
        costs = (products[j].setup_cost * m.setup[j, t] + products[j].holding_cost * m.stock[j, t] for j, t in cells)
        m.cost = pyo.Objective(expr=sum(costs))
        return m

    def _add_lot(self, m: Any, instance: plsp.Instance, product: plsp.Product, before: int | None, t: int) -> None:
        j = product.name
        opening = product.initial_stock if before is None else m.stock[j, before]
        m.rows.add(opening + m.quantity[j, t] - product.demand[t - 1] == m.stock[j, t])
        ready = m.setup[j, t]
        if self.model == "plsp":
            was = int(j == instance.initial_setup) if before is None else m.state[j, before]
            m.rows.add(m.setup[j, t] >= m.state[j, t] - was)
            ready = was + m.state[j, t]
        most = {
            "big M of 10,000": 1e4,
            "big M of a million": 1e6,
            "big M looks 8 periods ahead": sum(product.demand[t - 1 : t + 7]),
            "big M looks 12 periods ahead": sum(product.demand[t - 1 : t + 11]),
        }.get(self.fault, instance.period_lengths[t - 1] / product.unit_time)
        m.rows.add(m.quantity[j, t] <= most * ready)
        if self.fault == "stock of at most a million":
            m.stock[j, t].setub(1e6)
        if self.fault == "lots of at least 0.01":
            m.rows.add(m.quantity[j, t] >= 0.01 * m.setup[j, t])
        if self.fault == "a setup is kept for at most 10 periods" and t > 10:
            m.rows.add(m.state[j, t] <= sum(m.setup[j, earlier] for earlier in range(t - 9, t + 1)))

    def _add_period(self, m: Any, instance: plsp.Instance, t: int) -> None:
        counted = {"capacity counts three products": 3, "capacity counts five products": 5}.get(self.fault)
        work = (
            p.unit_time * m.quantity[p.name, t] + p.setup_time * m.setup[p.name, t] for p in instance.products[:counted]
        )
        m.rows.add(sum(work) <= instance.period_lengths[t - 1])
        m.rows.add(sum(m.state[:, t]) <= 1)
        if self.fault == "at most 4 setups in a period":
            m.rows.add(sum(m.setup[:, t]) <= 4)


def all_faults() -> list[SizeFault]:
    """Each fault in each model that can have it."""
    textbook = [
        SizeFault(model, fault)
        for model in ("clsp", "plsp")
        for fault in (*IN_THE_DATA, *IN_THE_MODEL, *ONLY_IN[model])
    ]
    return textbook + [SizeFault("elst", fault) for fault in IN_LONG_SETUPS]
