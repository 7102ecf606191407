"""`stress` beside NumPy only drawing its demand, beside stockpyl's simulator, unreliable, and on two workers."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from measure import Row, best_seconds, require

import plsp
from scenarios import stress_test

RUNS, UNRELIABLE_RUNS, PEER_PERIODS = 2_000_000, 100_000, 5000
# Each product is made every third period, for three periods' demand of 100.
INSTANCE = plsp.Instance(
    tuple(plsp.Product(name, 1, 100, 100, 1, (100,) * 30, 100 * index) for index, name in enumerate("ABC")), (480,) * 30
)
PLAN = plsp.Plan(tuple(plsp.Row(t, "ABC"[(t - 1) % 3], 300) for t in INSTANCE.periods))


def rows() -> Iterator[Row]:
    floor, ours = best_seconds([_draw, lambda: stress_test(INSTANCE, PLAN, runs=RUNS)])
    job, ratio = "`stress`, 2 million runs of 3 products and 30 periods", ours / floor
    yield Row(
        job, "NumPy drawing as many gamma numbers", f"{ratio:.2f} times ({ours:.1f} s)", "at most 1.5", ratio <= 1.5
    )

    measured = "not measured: stockpyl is not installed"
    if find_spec("stockpyl"):
        peer_rate, rate = PEER_PERIODS / best_seconds([_stockpyl])[0], RUNS * 90 / ours
        measured = f"{rate / peer_rate:,.0f} times as fast ({rate / 1e6:.0f} million a second against {peer_rate:,.0f})"
    yield Row("The same, for each product-period", "stockpyl's simulator", measured)

    yield from _unreliable()

    results = []

    def with_breakdowns(workers: int) -> None:
        results.append(stress_test(INSTANCE, PLAN, runs=RUNS, mtbf=2000, mttr=100, workers=workers))

    one, two = best_seconds([lambda: with_breakdowns(1), lambda: with_breakdowns(2)])
    require(all(each.plans == results[0].plans for each in results), "the workers changed a figure")
    job = "`stress`, 2 million runs with breakdowns, two workers"
    yield Row(job, "one worker", f"{one / two:.2f} times as fast ({two:.1f} s)", "at least 1.7", one / two >= 1.7)


def _unreliable() -> Iterator[Row]:
    machines = {
        "about 6 breakdowns in each": {"mtbf": 2000, "mttr": 100},
        "about 60 breakdowns in each": {"mtbf": 200, "mttr": 10},
        "uneven setups": {"setup_cv": 0.2},
        "uneven setups and about 6 breakdowns": {"setup_cv": 0.2, "mtbf": 2000, "mttr": 100},
    }
    tests = (partial(stress_test, INSTANCE, PLAN, runs=UNRELIABLE_RUNS, **each) for each in ({}, *machines.values()))
    floor, *seconds = best_seconds(list(tests), 5)
    for words, ours in zip(machines, seconds, strict=True):
        job = f"`stress`, {UNRELIABLE_RUNS:,} runs, {words}"
        yield Row(job, "demand alone", f"{ours / floor:.1f} times ({ours:.2f} s)", "at most 4", ours <= 4 * floor)


def _draw() -> None:
    """Into one reused vector, which is the fastest way."""
    rng, drawn = np.random.default_rng(0), np.empty(8000)
    for _ in range(RUNS * 90 // len(drawn)):
        rng.standard_gamma(25, out=drawn)


def _stockpyl() -> None:
    """One product, made to a base stock. It is a general simulator of networks, and does more."""
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    demand = {"demand_type": "N", "mean": 100, "standard_deviation": 20}
    network = single_stage_system(holding_cost=1, stockout_cost=0, policy_type="BS", base_stock_level=130, **demand)
    simulation(network, PEER_PERIODS, rand_seed=0, progress_bar=False)
