"""Solvers' files with more indices or fewer digits, and advice that works when it is followed."""

import re
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest
from generators import randoms
from helpers import instance, needs, product
from hypothesis import given
from shops import lots, said

import plsp
from plsp import InputError, Plan, Row
from validator import validate

TWO = instance(product("A", [0] * 3), product("B_2", [0] * 3))
X = {"quantity": "x"}


@pytest.fixture
def read(tmp_path):
    def run(values, **variables):
        (tmp_path / "run.sol").write_text(values.replace("; ", "\n"))
        return plsp.read_plan(tmp_path / "run.sol", TWO, variables=X | variables)

    return run


@pytest.mark.parametrize(
    "name",
    ["x[{},M1,{}]", "x[M1,{},{}]", "x[{},{},0]", "x[{1},Line 1,{0},s]", "x_{}_M1_{}", "x_M1_{}_{}", "x({}_1_{})",
     "x[{}][M1][{}]", "x_('{}',_'M1',_{})"],
)  # fmt: skip
def test_an_index_with_one_value_is_dropped(read, name):
    plan = read(f"{name.format('A', 2)} 4; {name.format('B_2', 3)} 5")
    assert lots(plan) == [(2, "A", 4), (3, "B_2", 5)] and "is dropped" in said(plan)


def test_each_family_has_its_own_indices(read):
    assert read("x[A,M1,1] 4; I[A,1] 4", stock="I").rows[0] == Row(1, "A", 4, stock=4)


def test_a_model_and_a_mapping_may_have_them_too():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["A"], ["M1"], [2], initialize=4)
    assert plsp.read_plan(model, TWO, variables=X) == plsp.read_plan({("M1", "A", 2): 4}, TWO) == Plan([Row(2, "A", 4)])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("x[A,M1,1] 4; x[A,M2,2] 5", "neither product nor period"),
        ("x_M1_A_1 4; x_M1_B_2_1 4; x_M2_A_2 5; x_M2_B_2_2 5", "neither product nor period"),
        ("x[A,1,1] 4; x[A,2,1] 4; x[A,1,2] 5", "neither product nor period"),
        ("x[A,M1,1] 4; x[C,M1,2] 5", r"x\[C,M1,2\] matches no product"),
        ("x[A,1,2] 4", "not clear which"),
    ],
)
def test_any_other_is_refused_with_its_cause(read, values, cause):
    with pytest.raises(InputError, match=cause):
        read(values)


def test_python_mips_objective_is_a_claim_only_if_it_was_set(read):
    assert [read(f"Feasible solution - objective {cost}; 0 x_A_1 4.0 0.0").claimed_cost for cost in (0.0, 9.5)] == [
        None,
        9.5,
    ]


@needs("glpsol")
@pytest.mark.parametrize("units", [1234564, 1234566, 98765432123.4])
def test_glpks_optimum_is_valid_at_any_size_but_a_real_shortage_is_not(command, units):
    def plant(first):
        cap = product("Cap", [first, units, 0, units / 7], 30, holding_cost=1000 / units, unit_time=400 / units)
        plsp.write_instance(instance(cap, length=480, start=None), "cap.json")

    plant(units)
    command("solve", "cap.json", "--export", "model.lp")
    subprocess.run(["glpsol", "--lp", "model.lp", "-o", "plan.sol"], check=True, capture_output=True)
    files = ["cap.json", "plan.sol", *(f"--var={name}={name}" for name in ("quantity", "stock", "setup", "setup_time"))]
    assert command("validate", *files, "--json").json["findings"] == []
    assert command("stress", *files, "--demand", "fixed", "--runs", 2, "--json").json["no_shortage"]["mean"] == 1
    plant(units * (1 + 1e-5))
    assert command("validate", *files, "--json").json["findings"][0]["code"] == "shortage"


def advised(report):
    return {float(each) for finding in report.findings for each in re.findall(r"--tolerance (\S+)\.", finding.advice)}


def test_the_tolerance_advised_passes_little_more_than_the_fault():
    plant = instance(product("A", [76e6], unit_time=1e-7))
    report = validate(plant, Plan([Row(1, "A", 76e6 - 6)]))
    assert advised(report) == {7.9e-8} and "1e-05 but at most half a unit, forgives 0.5" in report.findings[0].advice
    assert [validate(plant, Plan([Row(1, "A", 76e6 - short)]), tolerance=7.9e-8).valid for short in (6, 7)] == [
        True,
        False,
    ]


@given(randoms)
def test_the_tolerance_advised_is_the_least_that_passes(rng):
    """The plan is a little short, and over capacity and under its cost by amounts that may be forgiven."""
    units = 10 ** rng.uniform(5, 9)
    short, over, cheap = 1 + units * 10 ** rng.uniform(-9, -4), *(10 ** rng.uniform(-8, -4) for _ in range(2))
    plant = instance(product("A", [units], 0, unit_time=10 * (1 + over) / (units - short)), start=None)
    plan = Plan([Row(1, "A", units - short)], claimed_cost=100 * (1 - cheap))
    (tolerance,) = advised(validate(plant, plan))
    assert validate(plant, plan, tolerance=tolerance).valid
    assert not validate(plant, plan, tolerance=tolerance / 1.11).valid


@needs("cbc")
@pytest.mark.parametrize(
    ("name", "lost_in"), [("Łódź", "cbc"), ("L" * 120, "cbc"), ("Screw #8", "yaml"), ("Paint: red", "yaml")]
)
def test_the_advice_on_names_that_pyomo_loses_works(command, name, lost_in):
    plsp.write_instance(instance(product(name, [2, 2]), start=name), "shop.json")
    model = pyo.ConcreteModel()
    model.x = pyo.Var([name], [1, 2], bounds=(0, 9))
    model.enough = pyo.Constraint([1, 2], rule=lambda m, t: m.x[name, t] >= 2)
    model.cost = pyo.Objective(expr=sum(model.x.values()) - 4)
    results = pyo.SolverFactory("cbc").solve(model)
    if lost_in == "cbc":
        model.write("model.lp", io_options={"symbolic_solver_labels": True})
        subprocess.run(["cbc", "model.lp", "-solve", "-solution", "lost"], check=True, capture_output=True)
    else:
        model.solutions.store_to(results)
        results.write(filename="lost", format="yaml")
    message = command("validate", "shop.json", "lost", "--var", "quantity=x", "--json").json["error"]

    for line in re.findall(r"model\.solutions\.store_to\(results\)|results\.write\(.*?\)", message):
        exec(line, {"model": model, "results": results})
    assert Path("plan.json").exists()
    assert command("validate", "shop.json", "plan.json", "--var", "quantity=x").status == 0
