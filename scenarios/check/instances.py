"""The instances that a formulation is tried on: edge cases first, then random ones."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, count, islice, permutations
from math import ceil

from plsp.instance import Changeover, Instance, Product

# In periods: none, under one, exactly one, over one, exactly two, and two and a half.
SETUP_TIMES = (0.7, 1.4, 0.2, 2.5, 1.0, 0.0, 2.0)


def instances(amount: int, seed: int, unequal_periods: bool, changeovers: bool) -> list[Instance]:
    """The same for the same arguments, and a larger amount only adds to them."""
    rng = random.Random(f"instances {seed}")
    drawn = (replace(_random(rng, unequal_periods, changeovers), name=f"random {seed}-{n}") for n in count(1))
    # In turns, so that a short run has some of both.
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
        # The setup touches this many periods at least. `spare` is what it leaves of the first and last together.
        between = [0] * max(ceil(time) - 1, 0)
        spare = round(10 * (len(between) + 2 - time))
        early, late = min(spare // 2, 10), min(spare - spare // 2, 10)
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
    for time in SETUP_TIMES:
        yield _case(f"a machine that is nearly full, setup {time:g}", time, [0, 0, 0, 0, 0, 57])


def _case(
    name: str,
    setup_periods: float,
    *demands: Sequence[float],
    start: str | None = "A",
    stock: Sequence[float] = (0, 0, 0),
    holding: float = 10,
    pieces: float = 1,
) -> Instance:
    products = [
        Product(
            "ABC"[index],
            1 / pieces,
            round(10 * setup_periods, 6),
            100,
            holding,
            tuple(pieces * each for each in demand),
            stock[index],
        )
        for index, demand in enumerate(demands)
    ]
    return Instance(tuple(products), (10.0,) * len(demands[0]), start, name=name)


def _random(rng: random.Random, unequal_periods: bool, changeovers: bool) -> Instance:
    length = rng.choice((10, 10, 10, 60, 480, 7.5))
    times = rng.choice((SETUP_TIMES, SETUP_TIMES, (0.0, 0.1, 0.2, 0.4, 0.7, 1.0), (0.2, 0.4, 0.5, 0.7, 0.9)))
    names = "ABC"[: rng.choice((1, 2, 2, 2, 2, 3, 3, 3))]
    periods = rng.randint(3, 7) if max(times) > 1 else rng.randint(2, 5)
    lengths = [length * (rng.choice((1, 1, 1, 0.5, 2, 0)) if unequal_periods else 1) for _ in range(periods)]
    products = []
    for name in names:
        pieces = rng.choice((1, 1, 1, 0.5, 2, 40, 500))  # What a tenth of a period makes.
        setup = round(rng.choice(times) * length, 6), rng.choice((100, 100, 50, 20, 12.5, 0))
        holding = rng.choice((1, 5, 10, 10, 25, 0.5, 0)) / pieces
        products.append(Product(name, length / 10 / pieces, *setup, holding, (0.0,) * periods))
    pairs = [
        Changeover(*pair, round(rng.choice(times) * length, 6), rng.choice((10, 50, 200)))
        for pair in permutations(names, 2)
        if changeovers and rng.random() < 0.6
    ]
    frame = Instance(tuple(products), tuple(lengths), rng.choice((None, *names, names[0])), tuple(pairs))
    return replace(frame, products=tuple(_with_demand(rng, frame)))


def _with_demand(rng: random.Random, frame: Instance) -> Iterator[Product]:
    """Demand that some timeline meets, often only just. Now and then it gets a little more than that."""
    made = _timeline(rng, frame)
    for product in frame.products:
        demand, delay = [0.0] * len(frame.periods), rng.choice((0, 0, 0.3, 0.7))
        for index, units in enumerate(made[product.name]):
            while index + 1 < len(demand) and rng.random() < delay:
                index += 1
            demand[index] += units
        if rng.random() < 0.1:
            demand[rng.randrange(len(demand))] += rng.choice((0.5, 1, 3))
        stock = rng.choice((0, 0, 0, 0, 2, 5, sum(demand) + 1))
        if stock in (2, 5):
            demand[rng.randrange(len(demand))] += stock
        yield replace(product, demand=tuple(demand), initial_stock=stock)


def _timeline(rng: random.Random, frame: Instance) -> dict[str, list[float]]:
    """What a machine makes in each period when it changes over at random, in steps of a tenth of a period."""
    made = {product.name: [0.0] * len(frame.periods) for product in frame.products}
    step = max(frame.period_lengths) / 10 or 1.0
    ends = list(accumulate(round(length / step) for length in frame.period_lengths))
    clock, current, load = 0, frame.initial_setup, rng.choice((1, 1, 0.7, 0.4))
    while clock < ends[-1]:
        if current is not None:
            for tick in range(clock, clock := min(clock + rng.choice((1, 2, 4, 7, 10, 15)), ends[-1])):
                if rng.random() < load:
                    made[current][sum(end <= tick for end in ends)] += step / frame.product(current).unit_time
        following = rng.choice([name for name in made if name != current] or [*made])
        clock += 0 if following == current else ceil(frame.setup(current, following)[0] / step - 1e-9)
        current = following
    return {name: [round(units, 3) for units in quantities] for name, quantities in made.items()}
