"""Making a counterexample small enough to read."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from plsp.instance import Instance, Product
from scenarios.check.result import Failure

MAX_TRIES = 250


def shrunk(failure: Failure, fails: Callable[[Instance], Failure | None]) -> Failure:
    """Take any simpler instance that still fails, until there is none."""
    tried = {failure.instance}
    while True:
        for candidate in _simpler(failure.instance):
            if candidate in tried:
                continue
            tried.add(candidate)
            if len(tried) > MAX_TRIES:
                return failure
            if smaller := fails(candidate):
                failure = smaller
                break
        else:
            return failure


def size(instance: Instance) -> tuple[int, int]:
    """What to keep small."""
    return len(instance.products) * len(instance.periods), len(instance.changeovers)


def _simpler(instance: Instance) -> Iterator[Instance]:
    """The largest gains first."""
    if len(instance.products) > 1:
        yield from (_without_product(instance, product.name) for product in reversed(instance.products))
    if len(instance.periods) > 1:
        yield from (_without_period(instance, index) for index in reversed(range(len(instance.periods))))
    for pair in instance.changeovers:
        yield replace(instance, changeovers=tuple(each for each in instance.changeovers if each is not pair))
    length = max(instance.period_lengths)
    yield replace(instance, period_lengths=(length,) * len(instance.periods))
    if length:
        yield _in_plain_units(instance, 10 / length)
    for product in instance.products:
        for change in _simpler_product(product, length):
            products = (replace(each, **change) if each is product else each for each in instance.products)
            yield replace(instance, products=tuple(products))
    if len(instance.periods) > 1:
        # A shorter setup is what lets a period go.
        for index in range(len(instance.periods)):
            shorter = _without_period(instance, index)
            products = (
                replace(p, setup_time=p.setup_time - length * (p.setup_time > length)) for p in shorter.products
            )
            yield replace(shorter, products=tuple(products))


def _simpler_product(product: Product, length: float) -> Iterator[dict[str, Any]]:
    yield {"initial_stock": 0}
    yield {"demand": (0.0,) * len(product.demand)}
    for index, units in enumerate(product.demand):
        for plainer in (0, round(units)):
            yield {"demand": (*product.demand[:index], plainer, *product.demand[index + 1 :])}
    if product.setup_time > length:
        yield {"setup_time": product.setup_time - length}
    yield {"setup_time": round(product.setup_time)}
    yield {"initial_stock": round(product.initial_stock)}
    yield {"setup_cost": 100}
    if product.holding_cost != 1:
        yield from (
            {"holding_cost": cost}
            for cost in (1, 10, round(product.holding_cost))
            if product.holding_cost != 10 or cost == 1
        )


def _without_product(instance: Instance, name: str) -> Instance:
    return replace(
        instance,
        products=tuple(each for each in instance.products if each.name != name),
        initial_setup=None if instance.initial_setup == name else instance.initial_setup,
        changeovers=tuple(each for each in instance.changeovers if name not in (each.from_product, each.to_product)),
    )


def _without_period(instance: Instance, index: int) -> Instance:
    def cut(values: tuple[float, ...]) -> tuple[float, ...]:
        return values[:index] + values[index + 1 :]

    products = tuple(replace(each, demand=cut(each.demand)) for each in instance.products)
    return replace(instance, products=products, period_lengths=cut(instance.period_lengths), period_labels=None)


def _in_plain_units(instance: Instance, factor: float) -> Instance:
    """The same problem with times scaled by a factor, and quantities counted in the time that they take."""

    def scaled(value: float, by: float = factor) -> float:
        return round(value * by, 6)

    products = []
    for each in instance.products:
        unit = each.unit_time * factor
        demand = tuple(scaled(units, unit) for units in each.demand)
        costs = each.setup_cost, scaled(each.holding_cost, 1 / unit)
        products.append(
            Product(each.name, 1, scaled(each.setup_time), *costs, demand, scaled(each.initial_stock, unit))
        )
    return replace(
        instance,
        products=tuple(products),
        period_lengths=tuple(map(scaled, instance.period_lengths)),
        changeovers=tuple(replace(each, time=scaled(each.time)) for each in instance.changeovers),
    )
