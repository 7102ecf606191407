"""Backlog, limits and prices for an instance that has none."""

import random
from dataclasses import replace
from typing import Any

from plsp.instance import Instance
from plsp.product import Product
from scenarios.check.coverage import EXTRAS, Coverage


def added(rng: random.Random, instance: Instance, coverage: Coverage) -> Instance:
    """Each extra that was asked for goes to at least one product."""
    products = list(instance.products)
    for extra in (name for name in coverage.extras if EXTRAS[name]):
        surely = rng.randrange(len(products))
        for index, product in enumerate(products):
            if index == surely or extra in coverage.for_all_products or rng.random() < 0.7:
                products[index] = replace(product, **_keys(rng, extra, product, instance, coverage))
    at_end = "backlog" in coverage.extras and rng.random() < 0.25 and coverage.backlog_at_end
    return replace(instance, products=tuple(products), backlog_at_end=at_end)


def _keys(rng: random.Random, extra: str, product: Product, instance: Instance, coverage: Coverage) -> dict[str, Any]:
    tenth = (max(instance.period_lengths) or 10.0) / 10 / product.unit_time  # What a tenth of a period makes.

    def by_period(*choices: float, unit: float) -> Any:
        """A list only with prices. Other models may take each of these keys for one number."""
        values = tuple(float(f"{rng.choice(choices) * unit:.6g}") for _ in instance.periods)
        return values if "prices" in coverage.extras and rng.random() < 0.7 else values[0]

    def amount(*tenths: float) -> float:
        return float(f"{rng.choice(tenths) * tenth:.9g}")

    if extra == "backlog":
        demand = list(product.demand)
        if len(demand) > 1 and rng.random() < 0.5:
            # Demand that is due a period before it can be made needs the backlog.
            period = rng.randrange(1, len(demand))
            demand[period - 1 : period + 1] = demand[period - 1] + demand[period], 0.0
        return {"backlog_cost": by_period(0.5, 2, 10, 10, 40, unit=1 / tenth), "demand": tuple(demand)}
    if extra == "min-lot":
        # An edge case has to keep showing what it was made for, such as the model's rule.
        is_random = instance.name.startswith("random")
        return {"min_lot": amount(1, 2, 3, 4, 6, 12) if is_random else amount(0.5, 1, 2)}
    if extra == "batches":
        return {"batch_size": amount(0.5, 1, 1, 2, 3)}
    if extra == "prices":
        holding = by_period(0, 0.5, 1, 5, 10, 25, unit=1 / tenth)
        return {"unit_cost": by_period(0, 1, 3, 20, 50, unit=1 / tenth), "holding_cost": holding}
    least = amount(0, 0.5, 1, 2) if "initial-stock" not in coverage.without else amount(0, 0, 0, 0.5)
    stock = product.initial_stock + least * ("initial-stock" not in coverage.without)
    keys = {"min_stock": least, "max_stock": max(stock, least) + amount(0, 2, 4, 7, 10, 30), "initial_stock": stock}
    if "prices" in coverage.extras and rng.random() < 0.5:
        keys["min_stock"] = by_period(0, 1, unit=least * (1 - 1e-5))
    if extra not in coverage.for_all_products and rng.random() < 0.4:
        del keys[rng.choice(EXTRAS[extra])]
    return keys
