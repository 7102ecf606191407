"""Advice is followed here as a person would: from its words alone."""

import re
from dataclasses import replace

from generators import MIXES, random_case, randoms
from hypothesis import given, settings
from hypothesis import strategies as st

import plsp
from validator import validate

NUMBER = r"(-?[\d.]+(?:e-?\d+)?)"


def edited(rows, period, product, column, change):
    """The rows with one cell changed. A new row goes last in its period."""
    found = [row for row in rows if (row.period, row.product) == (int(period), product)]
    if not found:
        return [*rows, plsp.Row(int(period), product, **{column: change(0)})]
    row = found[0]
    return [replace(each, **{column: change(getattr(each, column) or 0)}) if each is row else each for each in rows]


def made_less(rows, clause):
    if match := re.search(rf"{NUMBER}% less of every lot in period (\d+)", clause):
        share, period = float(match[1]) / 100, int(match[2])
        return [replace(row, quantity=row.quantity * (1 - share)) if row.period == period else row for row in rows]
    units, product, period = re.search(rf"{NUMBER} less of (\w) in period (\d+)", clause).groups()
    return edited(rows, period, product, "quantity", lambda old: old - float(units))


def followed(rows, finding):
    """The rows after each of the remedies that the advice offers."""
    advice = finding.advice
    if match := re.match(rf"Make {NUMBER} more of (\w) by the end of period (\d+)", advice):
        return [edited(rows, match[3], match[2], "quantity", lambda old: old + float(match[1]))]
    if advice.startswith("Make"):
        return [made_less(rows, clause) for clause in advice.split(", or ")]
    if match := re.match(r"Give (\w) more setup_time", advice):
        for time, where, period in re.findall(rf"{NUMBER} more (in|at the end of) period (\d+)", advice):
            if where != "in" and any(row.period == int(period) and row.sequence is not None for row in rows):
                rows = [*rows, plsp.Row(int(period), match[1], setup_time=float(time), sequence=999)]
            else:
                rows = edited(rows, period, match[1], "setup_time", lambda old, time=time: old + float(time))
        return [made_less(rows, advice) if "To make room" in advice else rows]
    if match := re.match(r"Move the work of period (\d+)", advice):
        return [[row for row in rows if row.period != int(match[1])]]
    if match := re.match(rf"Move {NUMBER} of setup_time out of period (\d+)", advice):
        period = int(match[2])
        share = float(match[1]) / sum(row.setup_time for row in rows if row.period == period)
        return [[replace(r, setup_time=r.setup_time * (1 - share)) if r.period == period else r for r in rows]]
    if match := re.match(r"Set setup to ([01]) for (\w) in period (\d+)", advice):
        return [edited(rows, match[3], match[2], "setup", lambda _: int(match[1]))]
    if match := re.match(r"Give each changeover to (\w) in period (\d+)", advice):
        return []  # It takes a new order of the whole period, which the words leave to the modeller.
    if match := re.match(rf"Set stock to {NUMBER} there", advice):
        return [edited(rows, finding.period, finding.product, "stock", lambda _: float(match[1]))]
    assert advice.startswith("Set it to 0 or 1")
    return [edited(rows, finding.period, finding.product, "setup", lambda _, flag=flag: flag) for flag in (0, 1)]


def with_more_faults(rng, instance, rows):
    product = instance.products[0]
    demand = [units + rng.choice([0, 0, 0, 1 / 3, 2]) for units in product.demand]
    unit_time = product.unit_time * rng.choice([1, 1, 1.1, 7 / 3])
    rows = [replace(row, setup=0.4) if row.setup and rng.random() < 0.05 else row for row in rows]
    products = (replace(product, demand=demand, unit_time=unit_time), *instance.products[1:])
    return replace(instance, products=products), rows


def numbered_again(rows):
    """A row that was added to a numbered period needs a number too."""
    periods = {row.period for row in rows if row.sequence is not None}
    works = [row.period in periods and row.sequence is None and bool(row.quantity or row.setup_time) for row in rows]
    return [replace(row, sequence=1000) if needs else row for row, needs in zip(rows, works, strict=True)]


def key(finding):
    return finding.code, finding.period, finding.product


@settings(max_examples=10 * settings().max_examples)
@given(randoms, st.sampled_from(MIXES))
def test_following_the_advice_removes_the_error(rng, mix):
    instance, plan, _ = random_case(rng, mix)
    cells = [(row.period, row.product) for row in plan.rows]
    # Of a product's several rows in a period, the words alone do not say which is meant.
    rows = [row for index, row in enumerate(plan.rows) if cells.index(cells[index]) == index]
    instance, rows = with_more_faults(rng, instance, rows)

    for finding in validate(instance, plsp.Plan(rows)).findings:
        if finding.severity == "error":
            for mended in followed(rows, finding):
                after = validate(instance, plsp.Plan(numbered_again(mended)))
                assert key(finding) not in map(key, after.findings), finding


@given(randoms, st.sampled_from(MIXES), st.sampled_from([0.5, 2]))
def test_claiming_the_advised_cost_removes_the_finding(rng, mix, factor):
    instance, plan, holding = random_case(rng, mix)
    *_, finding = validate(instance, plan, claimed_cost=holding * factor + 0.123).findings
    advised = float(re.match(f"Claim {NUMBER},", finding.advice)[1])
    assert "cost" not in [each.check for each in validate(instance, plan, claimed_cost=advised).findings]
