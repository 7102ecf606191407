from math import exp

import pandas as pd
import pytest
from helpers import ROOT, instance, product

import plsp
from plsp import Machine, MachineProduct, Plan, Row

LATE = instance(
    product("A", [4, 0, 6], holding_cost=[1, 2, 3], backlog_cost=[10, 20, 30], unit_cost=[5, 6, 7], initial_stock=-1)
)
LATE_PLAN = Plan([Row(1, "A", 2), Row(2, "A", 8), Row(3, "A", 1)])  # It closes at -3, 5 and 0.


@pytest.mark.parametrize("machine", [{}, {"setup_cv": 0.5}])
def test_with_no_bad_luck_the_figures_are_those_planned(machine):
    (risk,) = plsp.stress_test(LATE, LATE_PLAN, demand="fixed", runs=4, **machine).plans
    assert risk.cost.mean == 30 + 10 + 65
    assert risk.fill_rate.mean == risk.planned_fill_rate == risk.products[0].planned_fill_rate == 0.7
    assert [(spot.period, spot.planned_backlog) for spot in risk.weak_spots] == [(1, 3)]


def test_backlog_by_bad_luck_is_charged_too_and_a_lost_sale_is_not():
    path = pd.DataFrame({"scenario": "s", "period": [1, 3], "product": "A", "demand": [4, 8]})
    (risk,) = plsp.stress_test(LATE, LATE_PLAN, scenarios=path).plans
    assert (risk.cost.mean, risk.planned_fill_rate) == (105 + 2 * 30, 0.7)
    assert risk.fill_rate.mean == pytest.approx(7 / 12)
    (risk,) = plsp.stress_test(LATE, LATE_PLAN, scenarios=path, lost_sales=True).plans
    assert (risk.cost.mean, risk.products[0].safety_stock) == (65 + 2 * 8 + 3 * 1, 3)


def test_each_machine_breaks_down_by_itself():
    """Each fills its period, so it is short unless it runs for 10 with no failure."""
    machines = [Machine(name, initial_setup=name, products=[MachineProduct(name)]) for name in "AB"]
    plant = instance(product("A", [10]), product("B", [10]), start=None, machines=machines)
    plan = Plan([Row(1, "A", 10), Row(1, "B", 10)])
    (risk,) = plsp.stress_test(plant, plan, demand="fixed", mtbf=20, mttr=5, runs=3000).plans
    assert risk.no_shortage.low < exp(-0.5) ** 2 < risk.no_shortage.high


def test_a_setup_under_way_costs_nothing_on_a_bad_day_either():
    plant = instance(product("A", [0, 1], holding_cost=0), setup_remaining=3)
    assert plsp.stress_test(plant, Plan([Row(2, "A", 1)]), setup_cv=0.1, runs=20).plans[0].cost.mean == 0


def test_the_output_tells_planned_backlog_from_bad_luck(command):
    plsp.write_instance(LATE, "late", plan=LATE_PLAN)
    assert "Planned backlog makes 30.00% of demand late" in command("stress", "late", "late").out
    assert command("stress", "late", "late", "--json").json["planned_fill_rate"] == 0.7
    assert "planned_" not in command("stress", "instance.json", "plan.csv", "--json").out
    assert command("stress", ROOT / "examples" / "sauces", ROOT / "examples" / "sauces").status == 1
