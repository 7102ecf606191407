"""Replay a plan, and run every check on what happened."""

from contextlib import suppress
from dataclasses import replace

from plsp.errors import InputError
from plsp.instance import Instance, machine_of
from plsp.plan import Plan
from plsp.plan_rules import check_rows, is_lot
from plsp.tolerance import Tolerance
from sim.execution import execute
from validator.checks import CHECKS
from validator.evidence import Evidence
from validator.findings import Finding, Report
from validator.ledger import Ledger


def best_report(instance: Instance, plan: Plan, tolerance: Tolerance) -> Report:
    """Quantities within the tolerance are left out as noise, unless making them as lots gives fewer errors.

    Adding them to stock unmade would let many add up to a lot that needs no setup.
    """
    report = _report(instance, plan, tolerance)
    at_fault = {each.product for each in _errors(report) if each.check in ("stock", "cost")}
    if not at_fault:
        return report
    left_out = {r.product for r in plan.rows if r.quantity > tolerance.noise[r.product] and not is_lot(r, tolerance)}
    for products in dict.fromkeys((frozenset(left_out & at_fault), frozenset(left_out))):
        if products and _errors(report):
            # As lots they may break a rule on input, such as having no number in a numbered period.
            with suppress(InputError):
                literal = _report(instance, plan, tolerance.with_every_lot_of(products))
                report = min(report, literal, key=lambda each: len(_errors(each)))
    return report


def _errors(report: Report) -> list[Finding]:
    return [each for each in report.findings if each.severity == "error"]


def _report(instance: Instance, plan: Plan, tolerance: Tolerance) -> Report:
    check_rows(plan.rows, instance, tolerance)
    evidence = Evidence(instance, plan, tolerance, execute(machine_of(instance), plan, tolerance))
    ledger = Ledger(evidence)
    rank = {product.name: index for index, product in enumerate(instance.products)}
    found = [(position, each) for position, check in enumerate(CHECKS) for each in check(evidence, ledger)]

    def order(entry: tuple[int, Finding]) -> tuple[float, ...]:
        position, each = entry
        return each.period or float("inf"), each.severity != "error", position, rank.get(each.product or "", -1)

    findings = tuple(each for _, each in sorted(found, key=order))
    # The copy leaves behind what the checks have cached.
    return Report(ledger.cost, findings, evidence.log, replace(evidence))
