"""Random instances.

Faults show where a plan only just fits, and demand drawn at random is seldom that tight. So an instance is made
backwards: a machine runs and changes over at random, as a rule lets it, and what it happens to make becomes the demand.

The order of the random draws fixes which instances a seed gives.
"""

import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, permutations
from math import ceil
from typing import NamedTuple

from plsp.instance import Instance
from plsp.machine import Changeover
from plsp.product import Product
from plsp.rules import Rule
from scenarios.check.coverage import Coverage

MOST_PERIODS = 14
# In periods: none, under one, exactly one, over one, exactly two, and two and a half.
SETUP_TIMES = (0.7, 1.4, 0.2, 2.5, 1.0, 0.0, 2.0)
_SHORT_SETUPS = ((0.0, 0.1, 0.2, 0.4, 0.7, 1.0), (0.2, 0.4, 0.5, 0.7, 0.9), (0.0, 0.1, 0.1, 0.2, 0.25))


class Shape(NamedTuple):
    """The size of an instance, and what its numbers are drawn from. A value that is listed twice is twice as likely.

    Attributes:
        products: How many there are.
        periods: How many there are.
        setup_times: In periods.
        lengths: Of a period.
        pieces: What a tenth of a period makes.
        money: A factor on all costs.
        lots: The lengths of the random machine's lots, in tenths of a period.
    """

    products: int
    periods: int
    setup_times: Sequence[float]
    lengths: Sequence[float] = (10, 10, 10, 60, 480, 7.5)
    pieces: Sequence[float] = (1, 1, 1, 0.5, 2, 40, 500)
    money: float = 1
    lots: Sequence[int] = (1, 2, 4, 7, 10, 15)


def small_shape(rng: random.Random, rule: Rule) -> Shape:
    """Up to 3 products and 7 periods. Long setups are rare unless the rule has a use for them."""
    times = rng.choice((SETUP_TIMES,) * 3 + _SHORT_SETUPS * (1 if rule.crosses else 6))
    periods = rng.randint(3, 7) if max(times) > 1 else rng.randint(2, 5)
    return Shape(rng.choice((1, 2, 2, 2, 2, 3, 3, 3)), periods, times)


def large_shape(rng: random.Random, rule: Rule, number: int) -> Shape:
    """The ways to be large take turns. Most are large in one way only, so that the solvers still finish."""
    small, short = small_shape(rng, rule), _SHORT_SETUPS[2]
    many_products = Shape(rng.randint(4, 6), rng.randint(2, 3), (0.0, 0.05, 0.1), lots=(1, 1, 2, 3))
    if rule.one_start:
        many_products = Shape(rng.randint(4, 6), rng.randint(5, 7), short, lots=(4, 7, 10))
    long_setups = (0.4, 1.4, 3.0, 3.6, 4.2, 5.0) if rule.crosses else short
    shapes = [
        many_products,
        Shape(2, rng.randint(10, MOST_PERIODS), short, lots=(7, 15, 30, 45)),
        small._replace(lengths=(10_080, 86_400), pieces=(3e4, 2.5e5, 1e6), money=1000),
        many_products,
        Shape(rng.randint(1, 2), rng.randint(11, MOST_PERIODS), long_setups, lots=(4, 10, 15, 30)),
        small._replace(pieces=(0.001, 0.004, 0.025), money=0.01),
        small._replace(lengths=(7.25, 0.8, 168), pieces=(1.37, 23.456, 4321.5), setup_times=(0.137, 0.555, 0.9375)),
    ]
    if number % 15 == 0:
        return Shape(6, MOST_PERIODS, (0.1, 0.2, 0.4), lots=(10, 15, 20, 25))
    return shapes[number % len(shapes)]


def instance(rng: random.Random, shape: Shape, rule: Rule, coverage: Coverage) -> Instance:
    """An instance that mostly has a plan under the rule."""
    length = rng.choice(shape.lengths)
    lengths = [length] * shape.periods
    if "unequal-periods" in coverage.extras:
        lengths = [length * rng.choice((1, 1, 1, 0.5, 2, 0)) for _ in lengths]
    times = [round(share * length, 6) for share in shape.setup_times]
    if "long-setups" in coverage.without:
        times = [time for time in times if time <= min(filter(None, lengths), default=0)] or [0.0]
    names = "ABCDEF"[: shape.products]
    products = []
    for name in names:
        pieces = rng.choice(shape.pieces)
        if max(lengths) > length:
            pieces = min(pieces, 5e5)  # No period makes more than ten million.
        products.append(
            Product(
                name,
                unit_time=length / 10 / pieces,
                setup_time=rng.choice(times),
                setup_cost=shape.money * rng.choice((100, 100, 50, 20, 12.5, 0)),
                holding_cost=shape.money * rng.choice((1, 5, 10, 10, 25, 0.5, 0)) / pieces,
                demand=(0.0,) * shape.periods,
            )
        )
    pairs = [
        Changeover(origin, target, time=rng.choice(times), cost=shape.money * rng.choice((10, 50, 200)))
        for origin, target in permutations(names, 2)
        if "changeovers" in coverage.extras and rng.random() < 0.6
    ]
    initial_setup = rng.choice((None, *names[-3:], names[0]))
    plant = coverage.stripped(Instance(tuple(products), tuple(lengths), initial_setup, tuple(pairs)))
    made = _random_output(rng, plant, rule, shape.lots)
    return replace(plant, products=tuple(_with_demand(rng, plant, made, "initial-stock" not in coverage.without)))


def _with_demand(rng: random.Random, plant: Instance, made: dict[str, list[float]], stock: bool) -> Iterator[Product]:
    """The products, with demand that the machine can meet, often only just. Now and then it gets a little more."""
    for product in plant.products:
        tenth = (max(plant.period_lengths) or 10.0) / 10 / product.unit_time
        demand = _due_then_or_later(rng, made[product.name])
        if rng.random() < 0.2 / len(made):
            demand[rng.randrange(len(demand))] += rng.choice((0.5, 1, 3)) * min(tenth, max(1, tenth / 100))
        tenths = rng.choice((0, 0, 0, 0, 2, 5, None)) if stock else 0
        if tenths:
            # A small initial stock gets demand of its own, so that the instance stays as tight.
            demand[rng.randrange(len(demand))] += tenths * tenth
        initial_stock = sum(demand) + tenth if tenths is None else tenths * tenth
        yield replace(product, demand=tuple(map(_tidy, demand)), initial_stock=_tidy(initial_stock))


def _due_then_or_later(rng: random.Random, output: Sequence[float]) -> list[float]:
    """Demand by period, where each period's output is due in that period or a later one."""
    demand = [0.0] * len(output)
    chance_of_delay = rng.choice((0, 0, 0.3, 0.7))
    for made_in, units in enumerate(output):
        due_in = made_in
        while due_in + 1 < len(demand) and rng.random() < chance_of_delay:
            due_in += 1
        demand[due_in] += units
    return demand


def _random_output(rng: random.Random, plant: Instance, rule: Rule, lots: Sequence[int]) -> dict[str, list[float]]:
    """What a machine makes in each period when it changes over at random. Its clock ticks in twentieths of a period."""
    made = {product.name: [0.0] * len(plant.periods) for product in plant.products}
    tick = max(plant.period_lengths) / 20 or 1.0
    ends = list(accumulate(round(length / tick) for length in plant.period_lengths))
    load = rng.choice((1, 1, 0.7, 0.4))
    clock, last_start, last_end = 0, -1, -1
    current = None if rule.starts_cold else plant.initial_setup

    def period_at(time: int) -> int:
        return bisect_right(ends, time)

    while clock < ends[-1]:
        if current is not None:
            lot_end = min(clock + 2 * rng.choice(lots), ends[period_at(clock) if rule.starts_cold else -1])
            if rule.owns_period:
                lot_end = ends[period_at(lot_end - 1)]
            for time in range(clock, lot_end, 2):
                if rng.random() < load:
                    for part in range(time, min(time + 2, lot_end)):
                        made[current][period_at(part)] += tick / plant.product(current).unit_time
            clock = lot_end
        following = rng.choice([name for name in made if name != current] or list(made))
        # The setup waits for the first period in which the rule admits it.
        while clock < ends[-1]:
            period, is_on_boundary = period_at(clock), clock == 0 or clock in ends
            if rule.starts_cold and is_on_boundary:
                current = None
            ticks = 0 if following == current else ceil(plant.setup(current, following)[0] / tick - 1e-9)
            is_taken = (rule.one_start and period == last_start) or (rule.one_touch and period == last_end)
            fits = rule.crosses or clock + ticks <= ends[period] - rule.starts_cold
            if following == current or (fits and not is_taken and (is_on_boundary or not rule.owns_period)):
                clock, current = clock + ticks, following
                last_start, last_end = period, period_at(max(clock - 1, 0))
                break
            clock = ends[period]
    return made


def _tidy(units: float) -> float:
    """Without the noise of adding up."""
    return float(f"{units:.11g}")
