import json
from pathlib import Path

import plsp
import validator
from plsp.files.plan import table as plan_table
from plsp.files.tables import csv_text
from plsp.tolerance import Tolerance

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def cases(name):
    return json.loads((ROOT / "tests" / "cases" / f"{name}.json").read_text(encoding="utf-8"))


def product(name, demand, setup_time=7, setup_cost=100, holding_cost=1, unit_time=1, **more):
    return plsp.Product(name, unit_time, setup_time, setup_cost, holding_cost, tuple(demand), **more)


def instance(*products, length=10, start="A", changeovers=(), **more):
    lengths = length if isinstance(length, list) else [length] * len(products[0].demand)
    return plsp.Instance(products, lengths, start, tuple(plsp.Changeover(*each) for each in changeovers), **more)


def plan(inst, text):
    """A plan from CSV lines that are separated by spaces."""
    return plan_table.parse(csv_text.from_csv("\n".join(text.split())), inst, Tolerance.of(inst))


def judge(inst, text, **options):
    return validator.validate(inst, plan(inst, text), **options)


def errors(report):
    return [each for each in report.findings if each.severity == "error"]


def summary(report):
    return [(each.code, each.period, each.product, each.amount) for each in report.findings]
