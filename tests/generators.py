"""Small instances and plans with whole numbers, made from a random source that Hypothesis seeds."""

from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, combinations, permutations

from hypothesis import strategies as st

import plsp

OPTIONAL = ("setup_time", "sequence", "setup", "stock")
MIXES = [mix for size in range(5) for mix in combinations(OPTIONAL, size)]
randoms = st.randoms(use_true_random=True)


def random_instance(rng, products=None, periods=None, changeovers=None):
    names = "ABCDEFG"[: products or rng.randint(2, 4)]
    periods = periods or rng.randint(1, 4)
    times = rng.choice([[0, 1, 1, 2], [0, 1, 2, 3, 4, 7], [2, 7, 10, 12, 25]])
    changeovers = rng.random() < 0.5 if changeovers is None else changeovers
    pairs = [pair for pair in permutations(names, 2) if changeovers and rng.random() < 0.7]
    return plsp.Instance(
        [
            plsp.Product(n, rng.choice([1, 2]), rng.choice(times), rng.choice([0, 10, 100]), 1, [0] * periods)
            for n in names
        ],
        [rng.choice([10, 10, 10, 0, 5, 20]) for _ in range(periods)],
        rng.choice([None, *names]),
        [plsp.Changeover(*pair, rng.choice(times), rng.choice([0, 5, 30, 200])) for pair in pairs],
    )


def scattered_rows(rng, instance, mix):
    """Rows with no thought behind them."""
    rows, density = [], rng.choice([0.3, 0.6, 0.9])
    for period in instance.periods:
        names = [each.name for each in instance.products if rng.random() < density]
        if "sequence" in mix and names and rng.random() < 0.3:
            names.append(rng.choice(names))
        rng.shuffle(names)
        for position, name in enumerate(names):
            is_open = instance.period_lengths[period - 1] > 0 or rng.random() < 0.1
            quantity, time = (rng.choice([0, 1, 1, 2]), rng.choice([0, 1, 1, 2, 2, 3, 4])) if is_open else (0, 0)
            rows.append(plsp.Row(period, name, quantity, time, position, int(rng.random() < 0.85)))
    return rows


def timeline_rows(rng, instance, mix):
    """A timeline that the machine can follow, cut into periods, and what its setups cost."""
    bounds = list(accumulate(instance.period_lengths, initial=0))
    pairs = {(each.from_product, each.to_product): (each.time, each.cost) for each in instance.changeovers}
    rows, clock, cost, current, period = [], 0, 0, instance.initial_setup, 1
    made = defaultdict(set)
    while True:
        product = rng.choice(instance.products)
        time, price = pairs.get((current, product.name), (product.setup_time, product.setup_cost))
        time, price = (0, 0) if product.name == current else (time, price)
        begin = clock + rng.choice([0, 0, 0, 1, 3])
        quantity = rng.choice([0.5, 1, 1, 2, 3])
        run = quantity * product.unit_time
        fitting = [
            t
            for t in instance.periods[period - 1 :]
            if max(begin + time, bounds[t - 1]) + run <= bounds[t]
            and ("sequence" in mix or product.name not in made[t])
        ]
        if not fitting:
            return rows, cost
        previous, period = period, fitting[0]
        flag = rng.randint(previous, period) if product.name != current else None
        if "sequence" not in mix and any(
            row.setup for row in rows if (row.period, row.product) == (flag, product.name)
        ):
            flag = period
        for t in range(previous, period + 1):
            piece = max(min(begin + time, bounds[t]) - max(begin, bounds[t - 1]), 0)
            if piece or t in (period, flag):
                works = t == period or (piece and "setup_time" in mix)
                place = len(rows) if works else None
                rows.append(plsp.Row(t, product.name, quantity * (t == period), piece, place, int(t == flag)))
        made[period].add(product.name)
        clock, cost, current = max(begin + time, bounds[period - 1]) + run, cost + price, product.name


def disturbed(rng, rows):
    """The rows with up to two small changes."""
    rows = list(rows)
    for _ in range(rng.randint(0, 2) if rows else 0):
        index = rng.randrange(len(rows))
        row = rows[index]
        changes = [{"setup": 1 - row.setup}]
        if row.sequence is not None:
            changes += [{"quantity": row.quantity + rng.randint(1, 4)}, {"setup_time": max(row.setup_time - 1, 0)}]
            changes += [{"setup_time": row.setup_time + 1}]
        rows[index] = replace(row, **rng.choice(changes))
    return rows


def finish(rng, instance, rows, mix):
    """Keep the columns of the mix, and set a demand that the rows meet. Returns instance, plan and holding cost."""
    merged = {}
    for row in rows:
        key = row.period, row.product, row.sequence if "sequence" in mix else None
        if old := merged.get(key):
            totals = old.quantity + row.quantity, old.setup_time + row.setup_time
            row = plsp.Row(row.period, row.product, *totals, None, max(old.setup, row.setup))
        merged[key] = row
    products, stock, holding = [], {}, 0
    for product in instance.products:
        demand, level = [], 0
        for period in instance.periods:
            level += sum(row.quantity for row in rows if (row.period, row.product) == (period, product.name))
            demand.append(rng.choice([0, level, level / 2]))
            level = stock[period, product.name] = level - demand[-1]
            holding += product.holding_cost * level
        products.append(replace(product, demand=demand))
    blank = {column: None for column in OPTIONAL if column not in mix}
    rows = [replace(replace(row, stock=stock[row.period, row.product]), **blank) for row in merged.values()]
    return replace(instance, products=products), plsp.Plan(rows), holding


def random_case(rng, mix, **shape):
    """A plan that is as likely to be just wrong as just right."""
    instance = random_instance(rng, **shape)
    if rng.random() < 0.5:
        return finish(rng, instance, scattered_rows(rng, instance, mix)[:7], mix)
    return finish(rng, instance, disturbed(rng, timeline_rows(rng, instance, mix)[0][:8]), mix)


def with_lot_rules(rng, instance):
    """Minimum lots that one or two of the generators' small lots can reach, and often a setup under way."""
    products = [replace(each, min_lot=rng.choice([None, None, 1, 2, 2, 3, 4])) for each in instance.products]
    remaining = rng.choice([None, None, 1, 2, 3, 10, 12]) if instance.initial_setup else None
    return replace(instance, products=products, setup_remaining=remaining)
