import json
from pathlib import Path

import pytest
from helpers import cases, errors

import plsp
import validator


@pytest.mark.parametrize("case", cases("verdicts"), ids=lambda case: case["name"])
def test_known_verdict(case, tmp_path):
    (tmp_path / "plan.csv").write_text("\n".join(case["plan"]))
    instance = plsp.Instance.from_dict(case["instance"])
    plan = plsp.read_plan(tmp_path / "plan.csv", instance)

    report = validator.validate(instance, plan, claimed_cost=case.get("claimed_cost"))

    wrong = errors(report)
    found = {
        "valid": report.valid,
        "cost": report.cost.total,
        "errors": len(wrong),
        "warnings": len(report.findings) - len(wrong),
    }
    if wrong:
        found |= {"check": wrong[0].check, "period": wrong[0].period, "amount": wrong[0].amount}
    assert {key: found.get(key) for key in case["expect"]} == pytest.approx(case["expect"])


@pytest.mark.parametrize("case", cases("plant-verdicts"), ids=lambda case: case["instance"]["name"])
def test_plants_agree_with_an_independent_brute_force(command, case):
    Path("plant.json").write_text(json.dumps(case["instance"]))
    Path("lots.csv").write_text("\n".join(case["plan"]))

    outcome = command("validate", "plant.json", "lots.csv", "--json")

    assert (outcome.status, outcome.json["valid"]) == (0 if case["valid"] else 1, case["valid"])
    if "cost" in case:
        assert outcome.json["cost"]["total"] == pytest.approx(case["cost"])
    if "period" in case:
        assert (
            next(each for each in outcome.json["findings"] if each["severity"] == "error")["period"] == case["period"]
        )
