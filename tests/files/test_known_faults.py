"""Ordinary files that are easy to misread, each with the answer that can be worked out from it by hand."""

import shutil
from pathlib import Path

import highspy
import pytest
from helpers import ROOT

import plsp

X = "--var quantity=x"


@pytest.fixture
def run(command):
    def in_folder(name, line):
        shutil.copytree(ROOT / "tests" / "cases" / "faults" / name, ".", dirs_exist_ok=True)
        return command(*line.split(), "--json")

    return in_folder


@pytest.mark.parametrize(
    ("name", "files", "cost", "note"),
    [
        ("footer-under-total", "instance.json plan.csv", 0, "Prepared by the planner"),
        ("glpk-six-digits", "instance.json plan.sol --var quantity=quantity --var stock=stock", 0, "6 digits"),
        ("gurobi-without-comment", f"instance.json plan.sol {X}", 0, None),
        ("hidden-row", "instance.json plan.xlsx", 0, "Hidden rows are read like the others: row 3"),
        ("leading-zeros", "instance.json plan.csv", 0, "Leading zeros"),
        ("ods-message", "shop.ods", 100, None),
        ("order-dates", "instance.json midweek.csv", 10, "stand for weeks"),
        ("order-dates", "instance.json time-of-day.csv", 10, None),
        ("order-lines", "shop", 0, '"Order" and "Customer"'),
        ("python-mip-solution", f"instance.json plan.sol {X}", 50, None),
        ("three-indices", f"instance.json plan.sol {X}", 0, '"M1"'),
        ("two-row-header", "instance.json plan.xlsx", 0, "two rows"),
    ],
)
def test_a_good_plan_is_valid(run, name, files, cost, note):
    report = run(name, f"validate {files}").json
    assert (report["valid"], report["cost"]["total"], report["findings"]) == (True, cost, [])
    assert note in " ".join(report["notes"]) if note else report["notes"] == []


@pytest.mark.parametrize(
    ("name", "files", "finding", "words"),
    [
        ("date-1904-day-count", "i.json d1904g.xlsx", ("shortage", 2, 5), "Jan 5"),
        ("date-1904-day-count", "i.json d1904.xlsx", ("shortage", 2, 5), "Jan 5"),
        ("hours-and-minutes", "shop", ("no-time-for-setup", 1, 0.5), "takes 2.5"),
        ("weeks-in-file-order", "shop", ("shortage", 1, 50), "2027-W01"),
        ("weeks-over-new-year", "shop", ("shortage", 1, 100), "period 1 (51)"),
    ],
)
def test_an_impossible_plan_is_invalid(run, name, files, finding, words):
    (found,) = run(name, f"validate {files}").json["findings"]
    assert (found["code"], found["period"], found["amount"]) == finding and words in found["message"]


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("highs-pretty-stopped-relaxation", "validate instance.json pretty.sol --var quantity=quantity", "no plan"),
        ("highs-pretty-stopped-relaxation", "validate instance.json raw.sol --var quantity=quantity", "no plan"),
        ("merged-quantity-doubled", "validate instance.json plan.xlsx", "merged cells B2:B3"),
        ("merged-quantity-doubled", "convert demand.xlsx out", "merged cells B2:B3"),
        ("names-not-read-back", "convert cr.json out.xlsx", "cannot hold"),
        ("names-not-read-back", "convert fffe.json out.xlsx", "cannot hold"),
        ("names-not-read-back", "convert nul.json out", "cannot hold"),
        ("names-not-read-back", "solve nul.json -o out.csv", "cannot hold"),
        ("pyomo-names-wrong-advice", f"validate lodz.json lodz.sol {X}", "is not ASCII"),
        ("pyomo-names-wrong-advice", f"validate screw.json screw.yaml {X}", "as JSON instead"),
        ("stock-column-message", "solve shop", '"Stock" may change the verdict, but stock at the start belongs in the table products, as initial_stock'),  # noqa: E501
        ("xlsxwriter-formula-zero", "validate book.xlsx", "cell B3 has a formula"),
        ("xlsxwriter-formula-zero", "validate book.xlsx", "recalculate"),
    ],
)  # fmt: skip
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(run, name, line, words):
    outcome = run(name, line)
    assert outcome.status == 2 and words in outcome.json["error"]
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize(
    ("name", "instance", "cost", "lots"),
    [
        ("ods-message", "shop.ods", 100, [100]),
        ("summary-column-becomes-period", "shop", 100, [1000, 1000]),
        ("week-with-no-demand", "shop", 200, [60, 100, 100]),
    ],
)
def test_the_optimum_is_that_of_the_real_periods(run, name, instance, cost, lots):
    solution = run(name, f"solve {instance}").json
    assert solution["cost"] == pytest.approx(cost)
    assert [row["quantity"] for row in solution["plan"] if row["quantity"]] == pytest.approx(lots)


def test_two_due_times_on_one_day_are_one_period(run):
    outcome = run("timestamps-become-periods", "validate shop")
    assert outcome.status == 2 and "time of day is dropped" in outcome.err
    # 14 hours of work do not fit in a day of 8.
    assert run("timestamps-become-periods", "solve shop").json["status"] == "infeasible"


@pytest.mark.parametrize("instance", ["ascii.json", "chinese.json", "russian.json"])
@pytest.mark.parametrize("model", ["model.lp", "model.mps"])
def test_an_exported_model_has_a_name_for_each_variable(run, instance, model):
    cost = run("export-name-collision", f"solve {instance} --export {model}").json["cost"]
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(model)
    solver.run()
    solver.writeSolution("plan.sol", 0)
    plan = plsp.read_plan("plan.sol", plsp.read_instance(instance), variables={"quantity": "quantity"})
    report = run("export-name-collision", f"validate {instance} plan.sol --var quantity=quantity").json
    assert report["valid"] and plan.claimed_cost == pytest.approx(cost) == report["cost"]["total"]
