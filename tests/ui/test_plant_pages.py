from pathlib import Path

import pytest
from helpers import ROOT, instance, product

import plsp
from plsp import Machine, Plan, Row

SAUCES = ROOT / "examples" / "sauces"


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


def test_each_machine_has_a_band_and_its_time_fills_the_periods_width():
    machines = [Machine("long", initial_setup="A"), Machine("<b>short", [5, 0], "A")]
    plant = instance(product("A", [8, 0], min_stock=[0, 1], max_stock=9), start=None, machines=machines)
    report = plsp.validate(plant, Plan([Row(1, "A", 5, machine="long"), Row(1, "A", 4, machine="<b>short")]))
    figures = report.figures()

    assert list(figures) == ["machine", "load", "machine 2", "load 2", "stock"]
    assert [trace(figures[name], "lot: A").x for name in ("machine", "machine 2")] == [(5,), (8,)]
    stock = trace(figures["stock"], "stock: A")
    # Both run from 0, so by 5 the second has made 2.5 of its 4.
    assert {(5, 7.5), (8, 9), (10, 1)} <= set(zip(stock.x, stock.y, strict=True))
    assert trace(figures["stock"], "min_stock: A").y == (None, None, 1, 1)
    assert trace(figures["stock"], "max_stock: A").y == (9, 9, 9, 9)
    assert "<b>short" not in report.to_html()


def test_backlog_is_drawn_below_zero():
    backlog = trace(plsp.validate(SAUCES).figures()["stock"], "backlog: Mayonnaise")
    assert (min(backlog.y), max(backlog.y)) == (-1350, 0)


@pytest.mark.parametrize(
    "row", ["Bottle line,Pesto,1,,,,,", "Bottle line,Passata,,,,5,,", "Bottle line,Passata,7,,,,,"]
)
def test_every_kind_of_fault_can_be_shown(command, row):
    Path("more.csv").write_text((SAUCES / "plan.csv").read_text() + row)
    outcome = command("validate", SAUCES, "more.csv", "--html", "page.html")
    assert outcome.status == 1 and "\nBottle line\n" in outcome.out
    assert Path("page.html").read_text(encoding="utf-8").count('class="finding error"') == outcome.out.count(
        "\nerror in"
    )


def test_the_timeline_shows_backlog_and_the_schedule_the_machine(command):
    Path("mended.csv").write_text((SAUCES / "plan.csv").read_text().replace("2100,,700", "1450,,1350"))
    outcome = command("validate", SAUCES, "mended.csv", "--schedule", "schedule.csv")
    assert "-1350" in outcome.out.partition("Closing stock")[2]
    header, first, *_, last = Path("schedule.csv").read_text().splitlines()
    assert header.startswith("machine,kind,") and first.startswith("Jar line,setup,Curry,,0,3,")
    assert last.startswith("Bottle line,run,")
