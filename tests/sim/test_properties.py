from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest
from generators import MIXES, finish, random_case, random_instance, randoms, timeline_rows, with_lot_rules
from helpers import assert_agrees_with_brute_force, errors, judge, summary
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import plsp
from validator import validate

every_mix = pytest.mark.parametrize("mix", MIXES, ids=lambda mix: "+".join(mix) or "plain")
any_mix = st.sampled_from(MIXES)


@every_mix
@given(randoms)
def test_the_search_agrees_with_brute_force(mix, rng):
    assert_agrees_with_brute_force(*random_case(rng, mix))


@every_mix
@given(randoms)
def test_minimum_lots_and_a_setup_under_way_agree_with_brute_force(mix, rng):
    instance, plan, holding = random_case(rng, mix)
    assert_agrees_with_brute_force(with_lot_rules(rng, instance), plan, holding)


@pytest.mark.parametrize("mix", [(), ("setup",), ("setup_time",), ("setup_time", "setup")], ids=str)
@given(randoms)
def test_the_order_decides_which_lots_join_in_crowded_periods(mix, rng):
    """There is time enough, so only the minimum lots can fail a plan, and about half of them do."""
    instance = random_instance(rng, products=5, periods=3)
    products = [replace(each, setup_time=1, min_lot=rng.choice([None, 1, 1, 2, 3])) for each in instance.products]
    instance = replace(instance, products=products, period_lengths=[200] * 3)
    rows = [
        plsp.Row(period, name, rng.choice([0, 1, 2, 3, 3]), rng.choice([1, 2, 25]), None, 1)
        for period in instance.periods
        for name in rng.sample("ABCDE", 4 if period == 2 else rng.randint(1, 2))
    ]
    assert_agrees_with_brute_force(*finish(rng, instance, rows, mix))


@given(randoms, any_mix)
def test_machines_with_their_own_products_are_judged_as_if_each_were_alone(rng, mix):
    products, machines, rows, alone = [], [], [], []
    for line in ("1", "2"):
        instance, plan, _ = random_case(rng, mix, periods=3)
        instance = with_lot_rules(rng, instance)
        alone.append((plan.columns, validate(instance, plan)))
        own = [replace(each, name=each.name + line) for each in instance.products]
        pairs = [
            plsp.Changeover(c.from_product + line, c.to_product + line, c.time, c.cost) for c in instance.changeovers
        ]
        start = instance.initial_setup and instance.initial_setup + line
        made = [plsp.MachineProduct(each.name) for each in own]
        machines.append(plsp.Machine(line, instance.period_lengths, start, instance.setup_remaining, pairs, made))
        products += own
        rows += [replace(row, product=row.product + line, machine=rng.choice([None, line])) for row in plan.rows]
    assume(alone[0][0] == alone[1][0])

    together = validate(plsp.Instance(products, [1] * 3, machines=machines), plsp.Plan(rows))

    assert together.cost.total == pytest.approx(sum(report.cost.total for _, report in alone))
    for line, (_, report) in zip("12", alone, strict=True):
        found = [(each.code, each.period, each.amount) for each in together.findings if each.machine == line]
        assert found == [(each.code, each.period, each.amount) for each in report.findings if each.check != "stock"]


@pytest.mark.parametrize("mix", [(), ("setup",), ("setup_time",), ("setup_time", "setup")], ids=str)
@given(randoms)
def test_first_and_last_product_are_enough_without_changeovers(mix, rng):
    assert_agrees_with_brute_force(*random_case(rng, mix, products=5, periods=2, changeovers=False))


@settings(max_examples=5 * settings().max_examples)
@given(randoms)
@example(Random(290))  # The first lot is not the first task, and needs an earlier flag.
@example(Random(469))  # The only lot has to come last.
def test_pieces_of_setups_among_lots_find_their_flags(rng):
    """A crowded period, in which a piece's place decides whether it reaches a flag or spoils another setup."""
    names = "ABCDE"
    products = [plsp.Product(name, 1, rng.choice([1, 1, 4]), rng.choice([10, 100]), 1, [0] * 3) for name in names]
    instance = plsp.Instance(products, [30] * 3, rng.choice(names))
    rows = []
    crowded = rng.choice([1, 2, 2])
    for period in instance.periods:
        for each in products:
            works = rng.random() < (0.9 if period == crowded else 0.15)
            quantity = int(works and rng.random() < 0.5)
            time = each.setup_time if quantity and period == crowded else rng.choice([1, 2, each.setup_time])
            rows.append(plsp.Row(period, each.name, quantity, time * works, None, int(rng.random() < 0.6)))
    assert_agrees_with_brute_force(*finish(rng, instance, rows, ("setup_time", "setup")))


def test_a_piece_may_lie_between_the_last_lot_and_a_setup_that_goes_on():
    times = {"A": 1, "B": 1, "C": 1, "D": 4}
    instance = plsp.Instance(
        [plsp.Product(name, 1, time, 100, 0, [0, 0]) for name, time in times.items()], [10, 10], "A"
    )
    # Only A, B, C, D works: C has its flag in period 2, and D's setup has to go on there.
    rows = "1,A,1,0,0 1,B,1,1,1 1,C,0,1,0 1,D,0,2,1 2,C,0,0,1 2,D,1,2,0"
    report = judge(instance, f"period,product,quantity,setup_time,setup {rows}")
    assert (report.findings, report.cost.total) == ((), 300)


@every_mix
@given(randoms)
def test_a_timeline_cut_into_periods_is_valid(mix, rng):
    instance = random_instance(rng, products=rng.randint(2, 7), periods=rng.randint(1, 8))
    rows, setup_cost = timeline_rows(rng, instance, mix)
    instance, plan, holding = finish(rng, instance, rows, mix)

    report = validate(instance, plan, claimed_cost=setup_cost + holding)

    assert errors(report) == []
    if "sequence" in mix and "setup" not in mix:
        assert report.findings == ()


@given(randoms, any_mix)
def test_the_log_of_a_valid_plan_obeys_the_machines_rules(rng, mix):
    instance = random_instance(rng, periods=6)
    instance, plan, _ = finish(rng, instance, timeline_rows(rng, instance, mix)[0], mix)
    log = validate(instance, plan).log

    assert [0, *(event.end for event in log)] == [*(event.start for event in log), sum(instance.period_lengths)]
    finished, target, worked = instance.initial_setup, None, 0
    for event in log:
        if event.kind == "setup":
            worked, target = worked * (target == event.product) + event.end - event.start, event.product
            if worked == pytest.approx(instance.setup(finished, target)[0]):
                finished, target = target, None
        elif event.kind == "run":
            assert (finished, target) == (event.product, None)
            assert event.end - event.start == pytest.approx(event.quantity * instance.product(finished).unit_time)
            assert (
                instance.boundaries[event.period - 1] <= event.start <= event.end <= instance.boundaries[event.period]
            )
    assert sorted((e.period, e.product, e.quantity) for e in log if e.quantity) == sorted(
        (row.period, row.product, row.quantity) for row in plan.rows if row.quantity
    )
    assert not any(one.kind == other.kind == "idle" for one, other in pairwise(log))


@given(randoms, any_mix)
def test_shuffling_rows_changes_nothing(rng, mix):
    instance, plan, _ = random_case(rng, mix)
    shuffled = plsp.Plan(rng.sample(plan.rows, len(plan.rows)))
    assert validate(instance, shuffled) == validate(instance, plan)


@given(randoms, any_mix)
def test_renaming_products_changes_nothing(rng, mix):
    instance, plan, _ = random_case(rng, mix)
    new = dict(zip("ABCD", rng.sample(["007", "NA", "żuraw", "a, b"], 4), strict=True)) | {None: None}
    renamed = plsp.Instance(
        [replace(each, name=new[each.name]) for each in instance.products],
        instance.period_lengths,
        new[instance.initial_setup],
        [replace(c, from_product=new[c.from_product], to_product=new[c.to_product]) for c in instance.changeovers],
    )

    before = validate(instance, plan)
    after = validate(renamed, plsp.Plan([replace(row, product=new[row.product]) for row in plan.rows]))

    assert after.cost == before.cost
    assert summary(after) == [(code, period, new[name], amount) for code, period, name, amount in summary(before)]


@given(randoms, any_mix, st.sampled_from([60, 1 / 60, 1 / 86400, 1e6, 0.1, 1 / 7]))
def test_changing_the_time_unit_changes_nothing(rng, mix, factor):
    instance, plan, _ = random_case(rng, mix)
    scaled = plsp.Instance(
        [replace(p, unit_time=p.unit_time * factor, setup_time=p.setup_time * factor) for p in instance.products],
        [length * factor for length in instance.period_lengths],
        instance.initial_setup,
        [replace(each, time=each.time * factor) for each in instance.changeovers],
    )
    rows = [replace(row, setup_time=row.setup_time and row.setup_time * factor) for row in plan.rows]

    before, after = validate(instance, plan), validate(scaled, plsp.Plan(rows))

    assert after.cost == before.cost
    assert [entry[:3] for entry in summary(after)] == [entry[:3] for entry in summary(before)]
    assert [each.amount for each in after.findings] == pytest.approx(
        [each.amount and each.amount * factor for each in before.findings]
    )
