"""Repairing a plan, starting from one, and planning to a service level."""

from dataclasses import replace
from math import exp, factorial
from pathlib import Path

import pandas as pd
import pytest
from helpers import DEMO_COST, ROOT, cases, instance, plan, product
from scipy import stats

import plsp


def made(result, upto=99):
    totals = {}
    for row in result.rows:
        if row.quantity and row.period <= upto:
            key = row.machine, row.product, row.period
            totals[key] = totals.get(key, 0) + row.quantity
    return totals


@pytest.mark.parametrize("case", cases("repairs"), ids=lambda case: case["instance"]["name"])
def test_a_repair_moves_as_little_as_an_independent_mip(case, tmp_path):
    inst = plsp.Instance.from_dict(case["instance"])
    (tmp_path / "plan.csv").write_text("\n".join(case["plan"]))
    before = plsp.read_plan(tmp_path / "plan.csv", inst)
    result = plsp.repair(inst, before, freeze=case["freeze"])
    if case["moved"] is None:
        assert (result.status, result.moved, result.changes) == ("infeasible", None, ())
        return
    assert (result.status, result.after.findings) == ("optimal", ())
    assert result.moved == pytest.approx(case["moved"], abs=1e-4)
    assert all(change.period > case["freeze"] for change in result.changes)
    after = made(result.plan)
    assert all(after.get(change[:3], 0) == pytest.approx(change.after) for change in result.changes)


def test_the_command_lists_the_changes_and_writes_a_valid_plan(command):
    assert "plsp repair" in command("validate", "instance.json", "impossible-plan.csv").out
    assert "repair" not in command("validate", "instance.json", "plan.csv", "--claimed-cost", 1).out
    outcome = command("repair", "instance.json", "impossible-plan.csv", "-o", "new.csv", "--json")
    assert set(outcome.json) == {*command("solve", "instance.json", "--json").json, "moved", "changes"}
    # 130 minutes are missing, so 65 of Bolt move to period 1. That counts where they leave and where they arrive.
    assert (outcome.status, outcome.json["moved"]) == (0, 260)
    assert outcome.json["changes"] == [
        {"machine": None, "product": "Bolt", "period": 1, "from": 100, "to": 165},
        {"machine": None, "product": "Bolt", "period": 2, "from": 200, "to": 135},
    ]
    assert command("validate", "instance.json", "new.csv").status == 0


def test_with_no_repair_the_status_is_1_and_nothing_is_written(command):
    outcome = command("repair", "instance.json", "impossible-plan.csv", "--freeze", 2, "-o", "new.csv", "--json")
    assert (outcome.status, outcome.json["shortfall"]["time"], outcome.json["changes"]) == (1, 130, [])
    assert not Path("new.csv").exists()


def test_a_tie_goes_to_the_cheaper_plan():
    """The 2 that are missing may be added in any period, and the last holds least."""
    inst = instance(product("A", [0, 0, 6]))
    result = plsp.repair(inst, plan(inst, "period,product,quantity 1,A,4"))
    assert (result.changes, result.cost) == (((None, "A", 3, 0, 2),), 8)


def test_a_valid_plan_is_not_changed_even_where_it_makes_too_much():
    inst = instance(product("A", [1, 0]), product("B", [0, 0]))
    result = plsp.repair(inst, plan(inst, "period,product,quantity 1,A,3 2,B,2.5"))
    assert (result.status, result.moved, result.changes) == ("optimal", 0, ())


def test_a_lot_on_the_wrong_machine_moves_at_the_products_own_unit_time():
    lines = [
        plsp.Machine("L1", products=[plsp.MachineProduct("A", unit_time=0.5)], initial_setup="A"),
        plsp.Machine("L2", products=[plsp.MachineProduct("B")]),
    ]
    inst = instance(product("A", [4], unit_time=2), product("B", [0]), start=None, machines=lines)
    result = plsp.repair(inst, plsp.Plan([plsp.Row(1, "A", 4, machine="L2")]))
    assert (result.moved, result.changes) == (4 * 2 + 4 * 0.5, (("L1", "A", 1, 0, 4), ("L2", "A", 1, 4, 0)))


def test_frozen_quantities_stay_and_the_rest_is_planned_anew():
    inst = instance(product("A", [1, 1, 1]))
    start = plan(inst, "period,product,quantity 1,A,1.5 2,A,1.5")
    assert plsp.solve(inst, start=start).cost == 0
    frozen = plsp.solve(inst, start=start, freeze=1)
    assert (frozen.cost, list(made(frozen.plan).values())) == (0.5, [1.5, 0.5, 1])


def test_frozen_quantities_that_were_rounded_still_fit():
    inst = instance(product("A", [10 / 3, 1], unit_time=3))
    for quantity in ("3.33333", "3.33334"):
        solution = plsp.solve(inst, start=plan(inst, f"period,product,quantity 1,A,{quantity}"), freeze=1)
        assert made(solution.plan, 1) == {(None, "A", 1): float(quantity)}
        assert plsp.validate(inst, solution.plan).valid


def test_frozen_quantities_that_cannot_be_run_are_named():
    inst = instance(product("A", [1, 1, 1]))
    solution = plsp.solve(inst, start=plan(inst, "period,product,quantity 1,A,1 2,A,11"), freeze=2)
    assert (solution.status, solution.infeasible_period) == ("infeasible", 2)
    assert "Freeze no more than 1 period" in solution.message and "1 over" in solution.message
    assert "start from is invalid" in plsp.solve(inst, start=plan(inst, "period,product,quantity 1,A,11")).message


def test_with_no_time_a_valid_start_is_kept():
    inst = plsp.read_instance(ROOT / "examples" / "sauces")
    start = plsp.repair(ROOT / "examples" / "sauces")
    solution = plsp.solve(inst, start=start.plan, time_limit=1e-6)
    assert solution.cost <= start.cost and plsp.validate(inst, solution.plan).valid


def poisson_quantile(mean, share):
    count, total = 0, exp(-mean)
    while total < share:
        count += 1
        total += exp(-mean) * mean**count / factorial(count)
    return count


def made_so_far(solution, periods):
    return [sum(made(solution.plan, period).values()) for period in range(1, periods + 1)]


@pytest.mark.parametrize("keys", [{}, {"backlog_cost": 0.1}], ids=["flow", "linked"])
@pytest.mark.parametrize("level", [0.6, 0.95, 0.999])
def test_a_service_level_covers_poissons_exact_quantiles(level, keys):
    inst = instance(product("A", [3, 0, 8, 2.5], initial_stock=1, **keys), length=100)
    solution = plsp.solve(inst, service=level, demand="poisson", runs=20_000)
    quantiles = [poisson_quantile(mean, level) for mean in (3, 3, 11, 13.5)]
    assert made_so_far(solution, 4) == pytest.approx([each - 1 for each in quantiles])
    assert (solution.cost, solution.plain_cost) == (pytest.approx(sum(quantiles) - 30.5), 0)
    assert (
        max(solution.stress.plans[0].products[0].shortage_risk) < 1 - level + 4 * (level * (1 - level) / 20_000) ** 0.5
    )


def test_equal_gamma_demands_add_up_to_a_gamma():
    solution = plsp.solve(instance(product("A", [10] * 12), length=100), service=0.9, cv=0.5, runs=10)
    exact = [stats.gamma.ppf(0.9, 4 * periods, scale=2.5) for periods in range(1, 13)]
    assert made_so_far(solution, 12) == pytest.approx(exact, rel=1e-4)


def test_own_scenarios_have_their_own_quantiles():
    paths = pd.DataFrame(
        [(n, t, "A", n if t == 1 else 2 * n) for n in range(1, 11) for t in (1, 2)],
        columns=["scenario", "period", "product", "demand"],
    )
    solution = plsp.solve(instance(product("A", [5, 10]), length=100), service=0.8, scenarios=paths)
    assert made_so_far(solution, 2) == pytest.approx([8, 24])


def test_the_command_says_what_a_service_level_costs(command):
    arguments = "solve", "instance.json", "--service", 0.8, "--cv", 0.05
    found = command(*arguments, "--json").json
    assert (found["plain_cost"], found["stress"]["seed"], found["valid"]) == (DEMO_COST, 1, True)
    assert f"costs {found['cost'] - DEMO_COST:.2f} " in command(*arguments).out


def test_a_service_level_respects_max_stock():
    inst = instance(product("A", [5, 5]), length=100)
    inst = replace(inst, products=[replace(inst.products[0], max_stock=4)])
    solution = plsp.solve(inst, service=0.95, demand="poisson")  # It needs a stock of 9 - 5, and then 15 - 10.
    assert (solution.status, solution.infeasible_period) == ("infeasible", 2)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("solve instance.json --freeze 1", "Name that with --start"),
        ("solve instance.json --start plan.csv --freeze 8", "--freeze is 8"),
        ("solve instance.json --start plan.csv --model elst", "cannot take --start"),
        ("solve instance.json --start plan.csv -o plan.csv", "is an input"),
        ("solve instance.json --first-period 0", "how to read --start"),
        ("solve instance.json --cv 0.1", "Give --service too"),
        ("solve instance.json --service 95", "0.95 for 95%"),
        ("solve instance.json --service 0.9 --demand weibull", "weibull"),
        ("repair instance.json", "plan"),
        ("repair instance.json plan.csv -o plan.csv", "is an input"),
        ("repair instance.json plan.csv --freeze -1", "--freeze is -1"),
    ],
)
def test_a_bad_call_gets_status_2(command, line, expected):
    outcome = command(*line.split())
    assert (outcome.status, outcome.out) == (2, "") and expected in outcome.err
