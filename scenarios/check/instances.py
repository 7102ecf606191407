"""The instances that a formulation is tried on: edge cases first, then random ones.

Faults show where a plan only just fits, and demand drawn at random is seldom that tight. So a random instance is made
backwards: a machine runs and changes over at random, and what it happens to make becomes the demand.

The order of the random draws fixes which instances a seed gives.
"""

import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, islice, permutations
from math import ceil

from plsp.instance import Instance
from plsp.machine import Changeover
from plsp.product import Product

# In periods: none, under one, exactly one, over one, exactly two, and two and a half.
SETUP_TIMES = (0.7, 1.4, 0.2, 2.5, 1.0, 0.0, 2.0)


def instances(amount: int, seed: int, unequal_periods: bool, changeovers: bool) -> list[Instance]:
    """That many instances. The same arguments give the same ones, and a larger amount only adds to them."""
    rng = random.Random(f"instances {seed}")
    drawn = (replace(_random(rng, unequal_periods, changeovers), name=f"random {seed}-{n}") for n in count(1))
    # Edge cases and random instances are chosen in turns, so that a short run has some of both.
    mixed = chain.from_iterable(zip(_edge_cases(), drawn, strict=False))
    chosen = list(islice(chain(mixed, drawn), amount))
    return sorted(chosen, key=lambda instance: instance.name.startswith("random"))


def _edge_cases() -> Iterator[Instance]:
    """Periods are 10 long and demand is given as the time that it takes, so a demand of 10 fills a period."""
    yield _case("nothing to make", 0.7, [0, 0], [0, 0])
    yield _case("nothing to make, cold", 0.7, [0, 0], [0, 0], start=None)
    yield _case("idle time", 0.2, [5, 5])
    yield _case("stock covers all demand, cold", 0.2, [5, 0], [0, 2], start=None, stock=(5, 2))
    yield _case("more stock than is needed", 0.7, [2, 2, 0], [0, 3, 4], stock=(9, 4))
    yield _case("a small lot beside a full period", 0.2, [5, 5, 10], [0, 0.8, 0])
    yield _case("three lots in a period", 0.1, [2, 0], [2, 0], [2, 3])
    yield _case("large quantities", 0.2, [10, 7, 0], [0, 0, 9], pieces=480)
    yield _case("a fractional setup time that just does not fit", 0.25, [7.75], start=None)
    yield _case("a fractional holding cost", 0.2, [0, 15], start=None, holding=0.5)
    for time in SETUP_TIMES:
        yield from _edge_cases_for_setup(time)
    for time in SETUP_TIMES:
        yield _case(f"a machine that is nearly full, setup {time:g}", time, [0, 0, 0, 0, 0, 57])


def _edge_cases_for_setup(time: float) -> Iterator[Instance]:
    """Cases that are built around a setup of this many periods.

    A setup of 1.4 periods takes 14. Laid over three periods, it has one period `between` the first and the last, and
    leaves 16 `spare`. So it just fits between an `early` lot of 8 and a `late` lot of 8.
    """
    between = [0] * max(ceil(time) - 1, 0)
    spare = round(10 * (len(between) + 2 - time))
    early = min(spare // 2, 10)
    late = min(spare - spare // 2, 10)
    named = f", setup {time:g}"
    yield _case("full periods" + named, time, [10, 0], [0, 10])
    yield _case("a setup that just fits" + named, time, [early, *between, 0], [0, *between, late])
    yield _case("a setup that just does not fit" + named, time, [early, *between, 0], [0, *between, late + 1])
    yield _case("a cold start" + named, time, [*between, min(spare - 10, 5), 5, 5], start=None)
    yield _case("there and back" + named, time, [4, *between, 0, *between, 9], [0, *between, 2, *between, 0])
    yield _case(
        "a tiny lot between setups" + named,
        time,
        [1, *between, 0, *between, 3],
        [0, *between, 0.2, *between, 0],
        holding=200,
    )


def _case(
    name: str,
    setup_periods: float,
    *demands: Sequence[float],
    start: str | None = "A",
    stock: Sequence[float] = (0, 0, 0),
    holding: float = 10,
    pieces: float = 1,
) -> Instance:
    """An instance with a product for each series of demand. `pieces` is how many units take one unit of time."""
    products = [
        Product(
            "ABC"[index],
            unit_time=1 / pieces,
            setup_time=round(10 * setup_periods, 6),
            setup_cost=100,
            holding_cost=holding,
            demand=tuple(pieces * each for each in demand),
            initial_stock=stock[index],
        )
        for index, demand in enumerate(demands)
    ]
    return Instance(tuple(products), (10.0,) * len(demands[0]), start, name=name)


def _random(rng: random.Random, unequal_periods: bool, changeovers: bool) -> Instance:
    """A random instance. A value that is listed several times is that much more likely."""
    length = rng.choice((10, 10, 10, 60, 480, 7.5))
    times = rng.choice((SETUP_TIMES, SETUP_TIMES, (0.0, 0.1, 0.2, 0.4, 0.7, 1.0), (0.2, 0.4, 0.5, 0.7, 0.9)))
    names = "ABC"[: rng.choice((1, 2, 2, 2, 2, 3, 3, 3))]
    periods = rng.randint(3, 7) if max(times) > 1 else rng.randint(2, 5)
    lengths = [length] * periods
    if unequal_periods:
        lengths = [length * rng.choice((1, 1, 1, 0.5, 2, 0)) for _ in range(periods)]
    products = []
    for name in names:
        pieces = rng.choice((1, 1, 1, 0.5, 2, 40, 500))  # What a tenth of a period makes.
        products.append(
            Product(
                name,
                unit_time=length / 10 / pieces,
                setup_time=round(rng.choice(times) * length, 6),
                setup_cost=rng.choice((100, 100, 50, 20, 12.5, 0)),
                holding_cost=rng.choice((1, 5, 10, 10, 25, 0.5, 0)) / pieces,
                demand=(0.0,) * periods,
            )
        )
    pairs = [
        Changeover(origin, target, time=round(rng.choice(times) * length, 6), cost=rng.choice((10, 50, 200)))
        for origin, target in permutations(names, 2)
        if changeovers and rng.random() < 0.6
    ]
    initial_setup = rng.choice((None, *names, names[0]))
    plant = Instance(tuple(products), tuple(lengths), initial_setup, tuple(pairs))
    return replace(plant, products=tuple(_with_demand(rng, plant)))


def _with_demand(rng: random.Random, plant: Instance) -> Iterator[Product]:
    """The products, with demand that the machine can meet, often only just. Now and then it gets a little more."""
    made = _random_output(rng, plant)
    for product in plant.products:
        demand = _due_then_or_later(rng, made[product.name])
        if rng.random() < 0.1:
            demand[rng.randrange(len(demand))] += rng.choice((0.5, 1, 3))
        stock = rng.choice((0, 0, 0, 0, 2, 5, sum(demand) + 1))
        if stock in (2, 5):
            # A small initial stock gets demand of its own, so that the instance stays as tight.
            demand[rng.randrange(len(demand))] += stock
        yield replace(product, demand=tuple(demand), initial_stock=stock)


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


def _random_output(rng: random.Random, plant: Instance) -> dict[str, list[float]]:
    """What a machine makes in each period when it changes over at random. Its clock ticks in tenths of a period."""
    made = {product.name: [0.0] * len(plant.periods) for product in plant.products}
    tick_length = max(plant.period_lengths) / 10 or 1.0
    period_ends = list(accumulate(round(length / tick_length) for length in plant.period_lengths))
    horizon = period_ends[-1]
    load = rng.choice((1, 1, 0.7, 0.4))
    clock = 0
    current = plant.initial_setup
    while clock < horizon:
        if current is not None:
            lot_end = min(clock + rng.choice((1, 2, 4, 7, 10, 15)), horizon)
            for tick in range(clock, lot_end):
                if rng.random() < load:
                    periods_over = bisect_right(period_ends, tick)
                    made[current][periods_over] += tick_length / plant.product(current).unit_time
            clock = lot_end
        others = [name for name in made if name != current]
        following = rng.choice(others if others else list(made))
        if following != current:
            setup_time, _ = plant.setup(current, following)
            clock += ceil(setup_time / tick_length - 1e-9)
        current = following
    return {name: [round(units, 3) for units in quantities] for name, quantities in made.items()}
