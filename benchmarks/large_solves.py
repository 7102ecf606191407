"""What a minute of the flow model gives on large instances, and on published ones."""

import random
from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from pathlib import Path

from measure import Row, note

import plsp
import validator

SECONDS, PRODUCTS, PERIODS = 60, 10, 90


def rows(csplib: Path | None, seed: int) -> Iterator[Row]:
    for share in (0.6, 0.8, 1.0):
        solution, valid = _solved(planted(random.Random(f"{seed} {share}"), share))
        job = f"`solve --model flow --time-limit 60`, 10 products, 90 periods, {share:.0%} load"
        measured = f"a valid plan, gap {solution.gap:.1%}" if valid else "no valid plan"
        yield Row(job, "its own bound", measured, "a valid plan", valid)
    files = sorted(csplib.glob("PSP_*.psp")) if csplib else []
    if not files:
        yield Row("The same, CSPLib's PSP files", "published optima", "not measured: name their folder with --csplib")
    for path in files:
        solution, valid = _solved(plsp.read_instance(path))
        published = _published(path)
        # Of two bounds, the lower is the harder to come close to.
        beside = f"the published {'optimum' if len(published) == 1 else 'lower bound'}, {published[0]:.0f}"
        above = solution.cost / published[0] - 1 if valid else float("inf")
        measured = f"{above:.1%} above ({solution.cost:.0f}, own gap {solution.gap:.1%})" if valid else "no valid plan"
        yield Row(f"The same, {path.stem}", beside, measured, "within 5%", above <= 0.05)
    if csplib:
        yield from _pigments(csplib)


def _pigments(csplib: Path) -> Iterator[Row]:
    """Of CSPLib's small files, pigment15c is malformed and pigment30c states a wrong optimum."""
    paths = [path for path in sorted(csplib.glob("pigment*.psp")) if path.stem not in ("pigment15c", "pigment30c")]
    proved, seconds = 0, []
    for path in paths:
        solution, valid = _solved(plsp.read_instance(path))
        proved += valid and solution.status == "optimal" and abs(solution.cost - _published(path)[0]) < 1e-6
        seconds.append(solution.seconds)
    if paths:
        measured = f"{proved} of {len(paths)} proved, each within {max(seconds):.1f} s"
        yield Row(f"The same, {len(paths)} pigment files", "their published optima", measured)


def _published(path: Path) -> list[float]:
    """A file ends with its optimum, or with a lower and an upper bound."""
    return [float(each) for each in path.read_text().strip().splitlines()[-1].split()]


def planted(rng: random.Random, share: float, products: int = PRODUCTS, periods: int = PERIODS) -> plsp.Instance:
    """Demand takes this share of each lot of a random schedule that never idles. So a plan exists."""
    setups = [rng.uniform(0.5, 2.5) for _ in range(products)]
    lots, order, clock = [[] for _ in range(products)], [], 0.0
    while True:
        product = rng.choice([each for each in range(products) if each not in order[-(products // 2) :]])
        run = rng.uniform(0.6, 2.5)
        if (clock := clock + setups[product] + run) > periods:
            break
        order.append(product)
        lots[product].append((ceil(clock), run))
    result = []
    for product, own in enumerate(lots):
        demand = [0.0] * periods
        for (done, run), (next_done, _) in pairwise([*own, (periods + 1, 0.0)]):
            weights = [rng.uniform(0.2, 1) * (t == done or rng.random() < 0.75) for t in range(done, next_done)]
            demand[done - 1 : next_done - 1] = [100 * share * run * weight / sum(weights) for weight in weights]
        costs = rng.choice([100, 300, 500]), rng.uniform(0.5, 1.5)
        result.append(plsp.Product(f"P{product + 1}", 1, 100 * setups[product], *costs, tuple(demand)))
    return plsp.Instance(tuple(result), (100,) * periods, name=f"planted at {share:.0%}")


def _solved(instance: plsp.Instance) -> tuple[plsp.Solution, bool]:
    solution = plsp.solve(instance, "flow", time_limit=SECONDS)
    note(f"{instance.name}: {solution.status}, cost {solution.cost}, bound {solution.bound}, {solution.seconds:.0f} s")
    return solution, solution.plan is not None and validator.validate(instance, solution.plan).valid
