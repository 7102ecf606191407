"""`plsp validate` on a year of crowded weeks under changeovers, beside the same plan without them."""

import random
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path

from measure import Row, best_seconds, plsp_command, require

import plsp

WEEKS, TARGET = 52, 20
# In words; whether products come in families; and whether a week is only just long enough.
LINES = (("families", True, False), ("random changeovers", False, False), ("random changeovers, tight", False, True))


def rows() -> Iterator[Row]:
    for lots in (12, 30):
        for words, has_families, is_tight in LINES:
            yield _row(f"{lots} lots, {words}", *line(lots, has_families, is_tight))
        instance, plan = line(lots, has_families=False, is_tight=False)
        flagged = plsp.Plan([replace(row, setup=1) for row in plan.rows])
        yield _row(f"{lots} lots, random changeovers, a flag on every lot", instance, flagged)
        yield _row(f"{lots} lots, random changeovers, stated setup times", instance, _with_times(instance, plan))


def _row(words: str, instance: plsp.Instance, plan: plsp.Plan) -> Row:
    report = plsp.validate(instance, plan)
    require(report.valid, "a crowded plan got the wrong verdict")
    ours, floor = _seconds(instance, plan)
    order = "exact" if report.cost_bound is None else f"gap {1 - report.cost_bound / report.cost.total:.1%}"
    job, measured = f"`plsp validate`, {WEEKS} weeks of {words}", f"{ours / floor:.1f} times ({ours:.1f} s); {order}"
    return Row(job, "the same with no changeovers", measured, f"at most {TARGET}", ours <= TARGET * floor)


def _with_times(instance: plsp.Instance, plan: plsp.Plan) -> plsp.Plan:
    """As a model gives it that knows each setup's time, but does not write the order down."""
    made = {(row.period, row.product): row.quantity for row in plan.rows}
    times: defaultdict[tuple[int, str], float] = defaultdict(float)
    for event in plsp.replay(instance, plan):
        if event.kind == "setup":
            times[event.period, event.product] += event.end - event.start
    return plsp.Plan([plsp.Row(*key, made.get(key, 0), setup_time=times[key]) for key in sorted({*made, *times})])


def line(lots: int, has_families: bool, is_tight: bool) -> tuple[plsp.Instance, plsp.Plan]:
    """Each week makes some of the products to order. A tight one just fits them, with the quickest always next."""
    rng = random.Random(lots)
    names = [f"P{number}" for number in range(lots + lots // 3)]
    family = {name: rng.randrange(len(names) // 5) for name in names}
    changeovers = {}
    for origin, target in permutations(names, 2):
        if has_families:
            time = rng.randint(2, 6) if family[origin] == family[target] else rng.randint(30, 40)
            changeovers[origin, target] = plsp.Changeover(origin, target, time, 5 * time)
        else:
            changeovers[origin, target] = plsp.Changeover(origin, target, rng.randint(1, 40), rng.randint(10, 200))
    demand = {name: [0] * WEEKS for name in names}
    lengths, current = [], names[0]
    for week in range(WEEKS):
        left, length = rng.sample(names, lots), 0.0
        while left:
            times = {name: 0 if name == current else changeovers[current, name].time for name in left}
            current = min(times, key=times.__getitem__)
            left.remove(current)
            demand[current][week] = rng.randint(5, 20)
            length += demand[current][week] + (times[current] if is_tight else 40)
        lengths.append(length)
    products = [plsp.Product(name, 1, 0, 100, 1, demand[name]) for name in names]
    made = [plsp.Row(week, name, units) for name in names for week, units in enumerate(demand[name], 1) if units]
    return plsp.Instance(products, lengths, names[0], list(changeovers.values())), plsp.Plan(made)


def _seconds(instance: plsp.Instance, plan: plsp.Plan) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        crowded, plain, lots = (Path(folder, name) for name in ("crowded.json", "plain.json", "plan.csv"))
        plsp.write_instance(instance, crowded)
        plsp.write_instance(replace(instance, changeovers=()), plain)
        plsp.write_plan(plan, lots, instance)
        return best_seconds([lambda path=path: plsp_command("validate", path, lots) for path in (crowded, plain)])
