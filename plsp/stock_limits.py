"""The range in which each closing stock has to lie. Stock is net here: below 0, it is backlog."""

from math import inf

from plsp import by_period
from plsp.instance import Instance
from plsp.product import Product


def least(instance: Instance, product: Product) -> list[float]:
    """For each period, from index 0: its `min_stock` if that is above 0, -inf where backlog is allowed, and else 0."""
    minima = list(by_period.spread(product.min_stock, len(instance.periods)))
    if product.backlog_cost is None:
        return minima
    floors = [minimum or -inf for minimum in minima]
    if not instance.backlog_at_end:
        floors[-1] = minima[-1]
    return floors


def most(instance: Instance, product: Product) -> tuple[float, ...]:
    """For each period, from index 0: its `max_stock`, or inf."""
    return by_period.spread(product.max_stock, len(instance.periods), absent=inf)


def allows_backlog(instance: Instance) -> bool:
    """Whether any product's demand may be met late."""
    return any(product.backlog_cost is not None for product in instance.products)


def are_stated(instance: Instance) -> bool:
    """Whether any product has a `min_stock` or a `max_stock`."""
    return any(product.min_stock is not None or product.max_stock is not None for product in instance.products)
