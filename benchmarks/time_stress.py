"""`stress` beside NumPy only drawing its demand, beside stockpyl's simulator, and on one worker beside two."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from measure import Row, best_seconds, require

import plsp
from scenarios import stress_test

RUNS, RUNS_WITH_BREAKDOWNS, PEER_PERIODS = 2_000_000, 50_000, 5000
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

    results = []

    def with_breakdowns(workers: int) -> None:
        results.append(stress_test(INSTANCE, PLAN, runs=RUNS_WITH_BREAKDOWNS, mtbf=2000, mttr=100, workers=workers))

    one, two = best_seconds([lambda: with_breakdowns(1), lambda: with_breakdowns(2)])
    require(all(each.plans == results[0].plans for each in results), "the workers changed a figure")
    job = f"`stress`, {RUNS_WITH_BREAKDOWNS:,} runs with breakdowns, two workers"
    yield Row(job, "one worker", f"{one / two:.2f} times as fast ({two:.1f} s)", "at least 1.7", one / two >= 1.7)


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
