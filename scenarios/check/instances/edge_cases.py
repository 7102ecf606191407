"""Instances that are made to find one fault each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, permutations
from math import ceil
from typing import Any

from plsp.instance import Instance
from plsp.machine import Changeover
from plsp.product import Product
from scenarios.check.coverage import Coverage
from scenarios.check.instances.drawn import MOST_PERIODS, SETUP_TIMES


def small() -> Iterator[Instance]:
    """Periods are 10 long and demand is given as the time that it takes, so a demand of 10 fills a period."""
    yield _case("nothing to make", 0.7, [0, 0], [0, 0])
    yield _case("nothing to make, cold", 0.7, [0, 0], [0, 0], start=None)
    yield _case("idle time", 0.2, [5, 5])
    # Between them, the next five tell all the rules apart.
    yield _case("three lots in a period", 0.1, [2, 0], [2, 0], [2, 3])
    yield _case("a setup that is kept while idle", 0.0, [3, 0, 3], start=None, holding=200)
    yield _case("one setup ends and the next starts in a period", 0.7, [7, 0, 0], [0, 1, 0], [0, 0, 8])
    yield _case("a setup that has to cross a boundary", 0.4, [8, 0], [0, 8])
    yield _case("back to the first product", 0.1, [2, 10], [2, 0])
    yield _case("stock covers all demand, cold", 0.2, [5, 0], [0, 2], start=None, stock=(5, 2))
    yield _case("more stock than is needed", 0.7, [2, 2, 0], [0, 3, 4], stock=(9, 4))
    yield _case("a small lot beside a full period", 0.2, [5, 5, 10], [0, 0.8, 0])
    yield _case("large quantities", 0.2, [10, 7, 0], [0, 0, 9], pieces=480)
    yield _case("a fractional setup time that just does not fit", 0.25, [7.75], start=None)
    yield _case("a fractional holding cost", 0.2, [0, 15], start=None, holding=0.5)
    for time in SETUP_TIMES:
        yield from _around_a_setup(time)
    for time in SETUP_TIMES:
        yield _case(f"a machine that is nearly full, setup {time:g}", time, [0, 0, 0, 0, 0, 57])


def large() -> Iterator[Instance]:
    """Each is large in one way, so that its optimum is still easy to find."""
    cold: dict[str, Any] = {"start": None}
    for name, pieces, length in [("ten million units", 1e6, 86_400), ("thousandths of a unit", 0.001, 10)]:
        scale: dict[str, Any] = {"pieces": pieces, "length": length, "holding": 10 / pieces}
        yield _case(f"{name} in one lot", 0.0, [10, 0], **cold, **scale)
        yield _case(f"{name} for two products", 0.2, [1, 7, 0, 0], [0, 0, 3, 8], **cold, **scale)
        yield _case(f"{name} in stock", 0.1, [0, 9], [0, 9], **cold, **scale)
    yield _case("a lot that is held for 13 periods", 0.2, [1, *[0] * 12, 1], holding=0.5, **cold)
    yield _case("a lot that covers 14 periods", 0.2, [0.5] * 14, holding=0.5, **cold)
    yield _case("a run over 14 periods", 0.2, [8, *[10] * 13], **cold)
    yield _case("stock that builds up for 13 periods", 0.2, [*[0] * 13, 130], holding=0.5, **cold)
    yield _case("a setup that is kept for 12 idle periods", 0.2, [2, *[0] * 12, 2], holding=50, **cold)
    yield _case("a setup in each of 14 periods", 0.2, [8, 0] * 7, [0, 8] * 7, holding=50, **cold)
    yield _case("six lots in a period", 0.05, *[[1, 0]] * 6, **cold)
    yield _case("six lots that do not fit into a period", 0.1, *[[0, 1]] * 6, **cold)
    yield _case("six products in a row", 0.2, *([8 * (t == j) for t in range(6)] for j in range(6)), **cold)
    yield _case("six products that are due at once", 0.2, *[[0, 0, 0, 0, 0, 0, 5]] * 6, **cold)
    yield _case("uneven numbers", 0.2345, [7.655, 0, 1.2345], [0, 3.4567, 0], holding=0.004, pieces=810.37, **cold)
    for time in (3.3, 5.0):
        yield from islice(_around_a_setup(time), 1, 4)


def with_changeovers() -> Iterator[Instance]:
    """A family of products that are cheap among themselves, and dear to reach. A model may loop in it for nothing."""
    for size, others, has_shortcut in (3, 0, False), (2, 1, False), (3, 2, False), (3, 2, True), (3, 1, False):
        name = f"a family of {size} beside {others} other products{', with a shortcut' * has_shortcut}"
        case = _case(name, 0.05, *[[1, 1]] * others, *[[1, 0]] * size, start="A" if others else None)
        family = [product.name for product in case.products[others:]]
        pairs = [Changeover(*pair, time=0.5, cost=10) for pair in permutations(family, 2)]
        if has_shortcut:
            pairs[0] = replace(pairs[0], cost=50)
        yield replace(case, changeovers=tuple(pairs))
        if others == 2 and not has_shortcut:
            products = tuple(replace(each, demand=each.demand[:1]) for each in case.products)
            yield Instance(products, case.period_lengths[:1], "A", tuple(pairs), name=f"{name}, in the last period")


def fitted(case: Instance, coverage: Coverage) -> Instance | None:
    """The case without what is left out, or None if that is what it is about."""
    if set(coverage.excluded_in(case)) & {"initial-stock", "long-setups"}:
        return None
    if "initial-setup" in coverage.excluded_in(case):
        # Periods are put in front, which the first product's setup and a lot just fill. So it stays as tight.
        first, *others = case.products
        length = case.period_lengths[0]
        periods = ceil(first.setup_time / length - 1e-9)
        lot = round((periods * length - first.setup_time) / first.unit_time, 6)
        lead = [0.0] * (periods - 1) + [lot] if periods else []
        products = [replace(first, demand=(*lead, *first.demand))]
        products += [replace(each, demand=(0.0,) * periods + each.demand) for each in others]
        case = replace(case, products=tuple(products), period_lengths=(length,) * periods + case.period_lengths)
    return coverage.stripped(case) if len(case.periods) <= MOST_PERIODS else None


def _around_a_setup(time: float) -> Iterator[Instance]:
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
    stock: Sequence[float] = (0,) * 6,
    holding: float = 10,
    pieces: float = 1,
    length: float = 10,
) -> Instance:
    """An instance with a product for each series of demand. `pieces` is what a tenth of a period makes."""
    products = [
        Product(
            "ABCDEF"[index],
            unit_time=length / 10 / pieces,
            setup_time=round(length * setup_periods, 6),
            setup_cost=100,
            holding_cost=holding,
            demand=tuple(pieces * each for each in demand),
            initial_stock=stock[index],
        )
        for index, demand in enumerate(demands)
    ]
    return Instance(tuple(products), (length,) * len(demands[0]), start, name=name)
