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
