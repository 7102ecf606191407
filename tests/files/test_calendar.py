"""Which periods there are, and which of them a cell names. 4 January 2027 is the Monday of week 1."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import instance, product
from shops import lots, plan_for, read, said, shop

import plsp
from plsp import InputError, Plan, Row

LONG = "period,product,demand"
PLAN = "period,product,quantity"


def orders(*cells):
    """A list of orders for 1, 2, 3 and so on of A."""
    return " / ".join([LONG, *(f"{cell},A,{units}" for units, cell in enumerate(cells, 1))])


def wide(*cells):
    return f"product,{','.join(cells)} / A,{','.join(str(units) for units in range(1, len(cells) + 1))}"


@pytest.mark.parametrize("form", [orders, wide])
@pytest.mark.parametrize(
    "cells",
    [
        "2027-W02|2026-W53|2027-W01",
        "W02 2027|W53 2026|W01 2027",
        "KW 2/2027|KW 53/2026|KW 1/2027",
        "W 02/2027|W 53/2026|W 01/2027",
        "2027W02|Week 53 2026|CW01-2027",
        "2027-W02|2026-12-28|2027-01-04",
        "2027-02|2026-12|2027-01",
        "Feb 2027|December 2026|Jan 2027",
        "M 02/2027|M 12/2026|M 01/2027",
        "Feb-27|Dec-26|Jan-27",
        "Mär 2027|Jan 2027|Februar 2027",
        "2027-02-28|2026-12-31|2027-01-31",
        "11.01.2027|28.12.2026|04.01.2027",
        "2027-01-11|2027-01-07|2027-01-08",
    ],
)
def test_dated_periods_are_in_order_of_time_and_need_no_note(tmp_path, form, cells):
    last, first, second = cells.split("|")
    found = read(tmp_path, form(last, first, second))
    assert (found.products[0].demand, found.period_labels, found.notes) == ((2, 3, 1), (first, second, last), ())


@pytest.mark.parametrize(
    ("demand", "expected", "note"),
    [
        (orders("2027-W01", "KW 1/2027", "2027-W02"), (3, 3), "added up"),
        (orders("2027-01-04", "04.01.2027", "2027-01-05"), (3, 3), "added up"),
        (orders("2027-01-04 08:00", "2027-01-04 14:00", "2027-01-05 06:00"), (3, 3), "time of day is dropped"),
        (orders("2027-W01", "2027-W04"), (1, 0, 0, 2), "2027-W02 and 2027-W03. To close one"),
        (orders("2026-W52", "2027-W01"), (1, 0, 2), "2026-W53"),
        (orders("2027-01", "2027-03"), (1, 0, 2), "2027-02"),
        (orders("2027-01-01", "2027-04-01"), (1, 0, 0, 2), "read as months"),
        (orders("2027-01-08", "2027-01-22"), (1, 0, 2), "2027-01-15"),
        (orders("2027-01-07", "2027-01-12"), (1, 0, 0, 2), "2027-01-08 and 2027-01-11"),
        (orders("2027-01-09", "2027-01-12"), (1, 0, 0, 2), "2027-01-10 and 2027-01-11"),
        (orders("12.2027", "14.2027"), (1, 0, 2), "read as weeks"),
        (orders("W3", "W1"), (2, 0, 1), "W2"),
        (orders("W1", "W52"), (2, 1), "from week 52 to week 1"),
        (orders("04/01/2027", "11/01/2027"), (1, 2), "day-first"),
        (orders("2027-01-03", "2027-01-10"), (1, 2), "Sunday"),
        (orders("2027-W01", "2027-W03") + " / 2027-W03,B,0", (1, 2), "does not work in 2027-W02"),
        (wide("2027-W01", "2027-W03"), (1, 2), "does not work in 2027-W02"),
        (wide("2027-01-08", "2027-01-12"), (1, 2), "does not work in 2027-01-11."),
        (wide("W1", "W3"), (1, 2), "does not work in W2"),
        (wide("51", "52", "1", "2"), (1, 2, 3, 4), "labels"),
        (wide("11", "12", "1"), (1, 2, 3), "labels"),
        (wide("10", "11", "13"), (1, 2, 3), "labels"),
        (orders("52", "53", "1"), (1, 2, 3), "labels"),
        (orders("51", "1") + " / 52,B,1 / 2,B,1", (1, 0, 2, 0), "51, 52, 1 and 2"),
        (wide("Oca 2027", "Şub 2027", "Mar 2027"), (1, 2, 3), "in this order"),
        (orders("2027-W52", "2027-W53", "2028-W01"), (1, 2, 3), "in this order"),
        (orders("Mon", "Wed"), (1, 2), "with none between"),
        (orders("Jan 4", "Jan 6"), (1, 2), "with none between"),
        (
            "Sum of Qty,Column Labels,,,,, / ,2026,,2026 Total,2027,2027 Total,Grand Total / "
            "Row Labels,Nov,Dec,,Jan,, / A,5,6,11,7,7,18 / Grand Total,5,6,11,7,7,18",
            (5, 6, 7),
            'Left out the columns "2026 Total" and "2027 Total"',
        ),
        (wide("Early", "Late", "Dawn"), (1, 2, 3), "in this order"),
        (orders("30", "31"), (0,) * 29 + (1, 2), "1 to 29 are periods with no demand"),
    ],
)
def test_what_is_chosen_gets_a_note(tmp_path, demand, expected, note):
    found = read(tmp_path, demand)
    assert found.products[0].demand == expected and note in said(found)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (orders("3", "1"), (2, 0, 1)),
        (orders("2", "3"), (0, 1, 2)),
        (orders("11", "12", "1"), (3, *[0] * 9, 1, 2)),
        (wide("3", "1", "2"), (2, 3, 1)),
        (wide("1", "4"), (1, 0, 0, 2)),
        (wide("W52", "W1"), (1, 2)),
        (orders("Day 1", "Day 2"), (1, 2)),
        (orders("Jan 4", "Jan 11"), (1, 2)),
        (wide("H1", "H2", "H3"), (1, 2, 3)),
        (wide("1a", "1b", "2a"), (1, 2, 3)),
        (wide("w/c 25 Jan", "w/c 1 Feb"), (1, 2)),
        (wide("Mon", "Tue", "Wed", "Thu"), (1, 2, 3, 4)),
        (wide("2027-01-08", "2027-01-11"), (1, 2)),
    ],
)
def test_plain_periods_need_no_note(tmp_path, demand, expected):
    found = read(tmp_path, demand)
    assert (found.products[0].demand, found.notes) == (expected, ())


@pytest.mark.parametrize(
    "rows", ["1,A,5 / 2,A,5 / 52,B,5 / 1,B,5", "2,A,5 / 20,A,5 / 52,A,5 / 1,B,5 / 20,B,5", "2,A,5 / 52,A,5 / 1,B,5"]
)
def test_one_products_52_before_anothers_1_is_no_new_year(tmp_path, rows):
    found = read(tmp_path, f"{LONG} / {rows}")
    assert (len(found.periods), found.period_labels, found.products[1].demand[0]) == (52, None, 5)


DATES = orders("2027-01-06", "2027-01-08", "2027-01-19")


@pytest.mark.parametrize(
    ("settings", "expected", "first"),
    [
        ("calendar,weeks", (3, 0, 3), "2027-W01"),
        ("calendar,months", (6,), "2027-01"),
        ("calendar,as-listed", (1, 2, 3), "2027-01-06"),
        ("calendar,days", (1, 0, 2, *[0] * 10, 3), "2027-01-06"),
        ("calendar,weekdays", (1, 0, 2, *[0] * 6, 3), "2027-01-06"),
        ("calendar,weeks / start,2026-W53 / end,2027-01-25", (0, 3, 0, 3, 0), "2026-W53"),
        ("calendar,weeks / start,2027-01-11", (3, 3), "2027-W02"),
        ("calendar,weeks / start,2026-12-31", (1, 2, 3), "2026-12-31/2027-01-06"),
        ("calendar,weeks / end,2027-01-15", (3, 0), "2027-W01"),
        ("start,2027-01-07 / end,2027-01-20", (1, 2, *[0] * 6, 3, 0), "2027-01-07"),
    ],
)
def test_the_settings_gather_orders_into_periods(tmp_path, settings, expected, first):
    found = read(tmp_path, DATES, settings)
    assert (found.products[0].demand, found.period_labels[0]) == (expected, first)
    assert ("before start" in said(found)) == ("start,2027" in settings)
    assert ("after end" in said(found)) == ("2027-01-15" in settings)


def test_weeks_from_another_weekday_survive_json(tmp_path):
    plsp.write_instance(read(tmp_path, DATES, "calendar,weeks / start,2026-12-31"), tmp_path / "shop.json")
    plan = plan_for(tmp_path, plsp.read_instance(tmp_path / "shop.json"), f"{PLAN} / 2027-01-06,A,1 / 2027-01-07,A,2")
    assert lots(plan) == [(1, "A", 1), (2, "A", 2)]


def test_the_option_overrides_the_setting_in_every_command(command):
    folder = shop(".", DATES, "calendar,days", plan=f"{PLAN} / 2027-01-08,A,6")
    assert command("validate", folder).status == 1
    for call in (["validate"], ["solve"], ["stress", folder, "--runs", 2], ["convert", "out.json"]):
        assert command(call[0], folder, *call[1:], "--calendar", "weeks").status == 0
    assert plsp.read_instance("out.json").products[0].demand == (3, 0, 3)
    assert "Leave out --calendar" in command("solve", "full-periods.json", "--calendar", "weeks").err


def test_demand_at_a_weekend_is_due_by_friday_among_weekdays(tmp_path):
    found = read(tmp_path, orders("2027-01-10", "2027-01-11"), "calendar,weekdays")
    assert found.period_labels == ("2027-01-08", "2027-01-11") and "Friday before" in said(found)


def test_the_note_on_sundays_is_given_once(command):
    folder = shop(".", wide("2027-03-07", "2027-03-14"), plan=f"{PLAN} / 2027-03-03,A,3")
    assert command("validate", folder).err.count("is a Sunday") == 1


def test_a_reading_of_the_dates_that_makes_no_calendar_gives_way(tmp_path):
    found = read(tmp_path, orders("01/04/2027", "01/05/2027"), "end,2027-01-06")
    assert found.products[0].demand == (1, 2, 0)


def test_numbered_periods_take_their_dates_from_the_settings(tmp_path):
    found = read(tmp_path, orders("1", "3"), "calendar,weeks / start,2027-01-04")
    assert found.period_labels == ("2027-W01", "2027-W02", "2027-W03")


def test_a_table_of_periods_is_the_calendar_and_closes_a_week(tmp_path):
    periods = "period,length / 2027-W01, / 2027-W02,0 / 2027-W03,"
    found = read(tmp_path, DATES, periods=periods)
    assert (found.products[0].demand, found.period_lengths) == ((3, 0, 3), (100, 0, 100))
    with pytest.raises(InputError, match=r"line 2: .*2026-12-30.* before the first"):
        read(tmp_path, orders("2026-12-30"), periods=periods)
    assert read(tmp_path, orders("2026-12-30"), "start,2027-01-04", periods=periods).products[0].demand == (1, 0, 0)


def test_the_setting_start_makes_sundays_begin_their_weeks(tmp_path):
    periods = "period,length / 2027-01-03, / 2027-01-10,"
    assert read(tmp_path, orders("2027-01-05"), periods=periods).products[0].demand == (0, 1)
    assert read(tmp_path, orders("2027-01-05"), "start,2027-01-03", periods=periods).products[0].demand == (1, 0)


@pytest.mark.parametrize(
    ("demand", "settings", "expected"),
    [
        (orders("2027-01-04", "2027-01-32"), "", 'line 3: "2027-01-32" is no period like "2027-01-04"'),
        (orders("W1", "W2", "Average"), "", 'line 4: "Average" is no period like "W1"'),
        (orders("2027-01-04", ""), "", "line 3: the period is blank"),
        (orders("13/01/2027", "01/14/2027"), "", "line 3: .* the other way round"),
        (orders("04/01/2027", "07/01/2027"), "", 'dates="day-first"'),
        (orders("2027-01", "2027-02"), "calendar,weeks", 'line 2: "2027-01" does not fit in one period'),
        (orders("W1", "W2"), "calendar,weeks", "is no date with a year"),
        (orders("0", "1"), "", "line 2: its periods run from 0 to 1"),
        (orders("2028-W01", "2027-W53", "2027-W52"), "", "not certain"),
        (wide("W2", "W1"), "", 'calendar="as-listed"'),
        (DATES, "calendar,weekly", 'line 3: calendar is "weekly". Did you mean "weeks"'),
        (DATES, "start,soon", 'line 3: start is "soon"'),
        (DATES, "start,2027-02-01 / end,2027-01-01", "end lies before start"),
    ],
)
def test_a_calendar_in_doubt_is_refused_with_its_cause(tmp_path, demand, settings, expected):
    with pytest.raises(InputError, match=expected):
        read(tmp_path, demand, settings)


@pytest.mark.parametrize(
    ("labels", "cells", "expected"),
    [
        ("2027-W01|2027-W02", "2027-01-10 23:59|KW 2/2027", [1, 2]),
        ("2027-01-08|2027-01-15", "2027-01-04|2027-W02", [1, 2]),
        ("2027-01-31|2027-02-28", "15.01.2027|Feb 2027", [1, 2]),
        ("2027-01-08|2027-01-11", "2027-01-08 14:00|11.1.2027 06:00", [1, 2]),
        ("W52|W53|W1", "2027-01-05|2026-12-22", [3, 1]),
        ("Dec 28|Jan 4", "2027-01-03|2027-01-05", [1, 2]),
        ("2026-W53|2027-W01", "W1|W53", [2, 1]),
        ("2026-W53|2027-W01", "1|53", [2, 1]),
        ("2027-01-04 06:00|2027-01-04 14:00|2027-01-04 22:00", "2027-01-05 02:00|2027-01-04 13:00", [3, 1]),
    ],
)
def test_a_date_belongs_to_the_period_that_holds_it(tmp_path, labels, cells, expected):
    labels = labels.split("|")
    plant = instance(product("A", [0] * len(labels)), period_labels=labels)
    plan = plan_for(tmp_path, plant, " / ".join([PLAN, *(f"{cell},A,1" for cell in cells.split("|"))]))
    assert [row.period for row in plan.rows] == expected


@pytest.mark.parametrize(
    ("header", "labels"),
    [("Week", "2027-W02 2027-W03"), ("Week", "2027-01-11 2027-01-18"), ("Month", "2027-02 2027-03")],
)
def test_numbers_under_such_a_heading_are_weeks_or_months(tmp_path, header, labels):
    plant = instance(product("A", [0, 0]), period_labels=labels.split())
    assert lots(plan_for(tmp_path, plant, f"{header},Item,Qty / 2,A,5")) == [(1, "A", 5)]
    assert lots(plan_for(tmp_path, plant, f"{PLAN} / 2,A,5")) == [(2, "A", 5)]


@pytest.mark.parametrize(
    ("table", "labels"),
    [
        ("Year,Month,Item,Qty / 2027,1,A,2 / 2026,12,A,1", ("2026-12", "2027-01")),
        ("Year,Week,Item,Sum of Qty / 2027,1,A,2 / 2026,53,A,1", ("2026-W53", "2027-W01")),
        ("Year,Week,A / 2027,W1,2 / 2026,W53,1", ("W53 2026", "W1 2027")),
        ("Calendar week,Item,Qty / 02.2027,A,2 / 01.2027,A,1", ("2027-W01", "2027-W02")),
        ("Week starting,Item,Qty / 2027-01-11,A,2 / 2027-01-04,A,1", ("2027-01-04", "2027-01-11")),
        ("product,13.2027,12.2027 / A,2,1", ("12.2027", "13.2027")),
    ],
)
def test_headers_and_neighbours_say_what_a_periods_figures_are(tmp_path, table, labels):
    plant = read(tmp_path, table)
    assert (plant.products[0].demand, plant.period_labels) == ((1, 2), labels)
    assert sorted(lots(plan_for(tmp_path, plant, table))) == [(1, "A", 1), (2, "A", 2)]
    assert lots(plan_for(tmp_path, plant, f"{PLAN} / {labels[0]},A,1")) == [(1, "A", 1)]


@pytest.mark.parametrize(
    ("cell", "expected"), [("2027-01-09", "that Saturday lies between"), ("2027-01", "does not fit"), ("", "blank")]
)
def test_a_date_in_no_period_is_refused(tmp_path, cell, expected):
    plant = instance(product("A", [0] * 3), period_labels=["2027-01-01", "2027-01-08", "2027-01-11"])
    with pytest.raises(InputError, match=f"line 2: .*{expected}"):
        plan_for(tmp_path, plant, f"{PLAN} / {cell},A,1")


@pytest.mark.parametrize("settings", ["", "calendar,weeks", "calendar,months", "calendar,days"])
@pytest.mark.parametrize("demand", [DATES, orders("2027-01-08", "2027-01-15")])
@pytest.mark.parametrize("day", ["2026-12-23", "2027-02-03"])
def test_the_advice_for_an_order_outside_the_horizon_works(tmp_path, settings, demand, day):
    plan = f"{PLAN} / {day},A,1"
    with pytest.raises(InputError) as refusal:
        plan_for(tmp_path, read(tmp_path, demand, settings), plan)
    name, _, value = str(refusal.value).partition(", set ")[2].split()[:3]
    longer = read(tmp_path, demand, f"{settings} / {name},{value}")
    assert lots(plan_for(tmp_path, longer, plan)) == [(1 if name == "start" else len(longer.periods), "A", 1)]


class TestWhereGapsWereFilled:
    @pytest.fixture
    def plant(self, tmp_path):
        return read(tmp_path, orders("2027-W01", "2027-W03", "2027-W04"))

    def test_a_stored_plan_does_not_shift(self, tmp_path, plant):
        plan = plan_for(tmp_path, plant, f"{PLAN} / 1,A,1 / 2,A,5")
        assert lots(plan) == [(1, "A", 1), (3, "A", 5)] and "2 is 2027-W03" in said(plan)
        with pytest.raises(InputError, match="counts the 3 period"):
            plan_for(tmp_path, plant, f"{PLAN} / 4,A,1")

    @pytest.mark.parametrize(("values", "periods"), [("x[A,2] 5", [3]), ("x[A,2] 5\nx[A,4] 0", [2, 4])])
    def test_a_solvers_file_counts_them_all_only_if_it_shows_that(self, tmp_path, plant, values, periods):
        (tmp_path / "plan.sol").write_text(values)
        plan = plsp.read_plan(tmp_path / "plan.sol", plant, variables={"quantity": "x"})
        assert [row.period for row in plan.rows] == periods and plan.notes

    @pytest.mark.parametrize("wide", [False, True])
    def test_the_plans_that_we_write_use_labels(self, tmp_path, plant, wide):
        plsp.write_plan(Plan([Row(2, "A", 6)]), tmp_path / "plan.csv", plant, wide=wide)
        back = plsp.read_plan(tmp_path / "plan.csv", plant)
        assert "2027-W02" in (tmp_path / "plan.csv").read_text()
        assert [lot for lot in lots(back) if lot[2]] == [(2, "A", 6)] and not back.notes

    def test_a_frame_of_ours_comes_back_as_it_was(self, plant):
        plan = Plan([Row(2, "A", 6)])
        assert plsp.read_plan(plan.to_frame(), plant) == plan
        assert lots(plsp.read_plan(pd.DataFrame(plan.to_records()), plant)) == [(3, "A", 6)]

    def test_converting_takes_the_plan_along(self, command):
        folder = shop(".", orders("2027-W01", "2027-W03"), plan=f"{PLAN} / 1,A,1 / 2,A,2")
        assert "counts the added ones too" in command("convert", folder, "out.xlsx", "--plan", folder).err
        assert command("validate", "out.xlsx", "--json").json["cost"]["total"] == 0

    def test_an_exported_model_names_its_periods(self, command):
        command("solve", shop(".", orders("2027-W01", "2027-W03")), "--export", "model.lp")
        assert "quantity(A_2027_W02)" in Path("model.lp").read_text()

    def test_other_labels_end_the_exception(self, tmp_path, plant):
        renamed = replace(plant, period_labels=tuple("abcd"))
        assert lots(plan_for(tmp_path, renamed, f"{PLAN} / 2,A,5")) == [(2, "A", 5)]


class TestNumbersAsLabels:
    def test_a_plan_means_the_labels(self, tmp_path):
        plant = read(tmp_path, wide("51", "52", "1", "2"))
        assert lots(plan_for(tmp_path, plant, f"{PLAN} / 1,A,5 / period 1,B,1")) == [(3, "A", 5), (1, "B", 1)]
        with pytest.raises(InputError, match='no period has the label "3"'):
            plan_for(tmp_path, plant, f"{PLAN} / 3,A,5")

    @pytest.mark.parametrize(("period", "holding"), [(3, 2), (1, 3 + 3 + 2)])
    def test_a_plan_with_a_lower_number_makes_them_period_numbers(self, command, period, holding):
        folder = shop(".", wide("3", "4"), plan=f"{PLAN} / {period},A,3")
        assert len(plsp.read_instance(folder).periods) == (4 if period == 1 else 2)
        (folder / "plan.csv").rename("elsewhere.csv")
        assert command("validate", folder, "elsewhere.csv", "--json").json["cost"]["total"] == holding

    def test_a_solved_plan_comes_back(self, command):
        folder = shop(".", wide("3", "4"))
        command("solve", folder, "-o", "best.csv")
        assert command("validate", folder, "best.csv", "--json").json["cost"]["total"] == 0


def test_frames_take_the_settings_too():
    products = pd.DataFrame({"name": ["A"], "unit_time": pd.Timedelta(minutes=6), "setup_time": 0})
    demand = pd.DataFrame({"Item": "A", "Due date": pd.to_datetime(["2027-01-06", "2027-01-19"]), "Qty": [1, 2]})
    plant = plsp.Instance.from_frames(
        products.assign(setup_cost=0, holding_cost=0),
        demand,
        480,
        settings={"calendar": "weeks", "time_unit": "minutes"},
    )
    assert (plant.products[0].demand, plant.products[0].unit_time) == ((1, 0, 2), 6)
