"""A validation report in the terminal."""

from plsp import Instance
from plsp.words import count, money
from plsp_ui import terminal, timeline
from validator import Finding, Report

_MAX_FINDINGS = 20


def show(instance: Instance, report: Report) -> None:
    """The verdict, the cost, the findings and the timeline."""
    errors = [each for each in report.findings if each.severity == "error"]
    warnings = [each for each in report.findings if each.severity == "warning"]
    warned = f" {count(len(warnings), 'warning')}." if warnings else ""
    if errors:
        where = f", {'the first ' if len(errors) > 1 else ''}in period {errors[0].period}" if errors[0].period else ""
        terminal.say(("Invalid", "bold red"), f": {count(len(errors), 'error')}{where}.{warned}")
    else:
        terminal.say(("Valid", "bold green"), f": the machine can run this plan, and all demand is met.{warned}")
    cost = report.cost
    caveat = ", if it could be run" if any(each.check in ("capacity", "setup") for each in errors) else ""
    terminal.say(f"Cost {money(cost.total)} = setups {money(cost.setup)} + holding {money(cost.holding)}{caveat}")
    # Warnings must not crowd an error out of the list.
    shown = set(map(id, (errors + warnings)[:_MAX_FINDINGS]))
    for finding in report.findings:
        if id(finding) in shown:
            terminal.say()
            _show_finding(finding)
    if len(report.findings) > _MAX_FINDINGS:
        terminal.say()
        terminal.say(f"... and {len(report.findings) - _MAX_FINDINGS:,} more. --json lists them all.")
    terminal.say()
    timeline.show(instance, report)


def _show_finding(finding: Finding) -> None:
    style = "bold red" if finding.severity == "error" else "bold yellow"
    where = f" in period {finding.period}" if finding.period else ""
    terminal.say((finding.severity + where, style), (f" [{finding.code}]", "dim"))
    terminal.say(finding.message, indent=2)
    terminal.say(("Advice: ", "bold"), finding.advice, indent=2)
