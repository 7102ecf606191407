"""A stress test of 3 products and 30 periods beside NumPy only drawing its demand, and on one worker beside two."""

import resource
import time
from collections.abc import Callable

import numpy as np

import plsp
from scenarios import stress_test

RUNS = 2_000_000
# Each product is made every third period, for three periods' demand of 100.
INSTANCE = plsp.Instance(
    tuple(plsp.Product(name, 1, 100, 100, 1, (100,) * 30, 100 * index) for index, name in enumerate("ABC")), (480,) * 30
)
PLAN = plsp.Plan(tuple(plsp.Row(t, "ABC"[(t - 1) % 3], 300) for t in INSTANCE.periods))


def best_of_three(job: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def draw() -> None:
    rng = np.random.default_rng(0)
    for _ in range(RUNS // 1000):
        rng.gamma(25, 4, size=(1000, 3, 30))


def main() -> None:
    floor, ours = best_of_three(draw), best_of_three(lambda: stress_test(INSTANCE, PLAN, runs=RUNS))
    print(f"{RUNS:,} runs: {ours:.2f} s, {ours / floor:.2f} times the {floor:.2f} s of drawing alone")
    stress_test(INSTANCE, PLAN, runs=10_000_000)
    print(f"10,000,000 runs: peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB")
    one, two = (
        best_of_three(lambda n=count: stress_test(INSTANCE, PLAN, runs=20_000, mtbf=2000, mttr=100, workers=n))
        for count in (1, 2)
    )
    print(f"20,000 runs with breakdowns: {one:.1f} s on one worker, {one / two:.2f} times as fast on two")


if __name__ == "__main__":
    main()
