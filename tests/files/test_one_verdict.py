"""One plant and one plan, written in many forms. Each gives the verdict on the data, or a refusal that says why."""

import csv
from datetime import date, timedelta

import openpyxl
from generators import randoms
from helpers import instance, product
from hypothesis import given, settings

import plsp
from validator import validate

NAMES = ["Bolt", "000104711", "Śruba M8"]
WEEK_SPELLINGS = ["{0}-W{1:02}", "W{1:02} {0}", "KW {1}/{0}", "W {1:02}/{0}", "{0}W{1:02}"]
DAY_SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%Y-%m-%d %H:%M:%S", "%d %b %Y", "%d/%m/%Y"]
HEADERS = [("period", "product", "quantity"), ("Due date", "Material", "Order quantity"), ("Week", "SKU", "Qty")]
HARMLESS = {"Plant": "1000", "Customer": "North", "Description": "2 x 4", "Price": "9"}


def random_case(rng):
    """Weeks from somewhere near the new year, so that many cases cross it. The first and the last have demand."""
    weeks = rng.randint(2, 6)
    mondays = [date(2026, 12, 7) + timedelta(weeks=week) for week in range(rng.randint(0, 4), 20)][:weeks]
    demand = {name: [rng.choice([0, 0, 4, 8]) for _ in mondays] for name in NAMES}
    demand["Bolt"][0] = demand["Bolt"][-1] = 4
    made = {name: list(units) for name, units in demand.items()}
    for _ in range(rng.randint(0, 2)):
        units, week, other = made[rng.choice(NAMES)], rng.randrange(weeks), rng.randrange(weeks)
        units[week], units[other] = units[other], units[week]
    plant = instance(*(product(name, demand[name], setup_time=3) for name in NAMES), length=24, start="Bolt")
    rows = [plsp.Row(week, name, units) for name in NAMES for week, units in enumerate(made[name], 1)]
    return plant, plsp.Plan(rows), mondays, demand, made


def table(rng, mondays, quantities, any_weekday):
    """Long or wide, shuffled, respelt, with more columns, and if long with some orders split into lines."""
    day_spelling = rng.choice(DAY_SPELLINGS) if rng.random() < 0.5 else None
    is_long = rng.random() < 0.7

    def period(monday, name=NAMES[0]):
        if day_spelling is None:
            return rng.choice(WEEK_SPELLINGS).format(*monday.isocalendar())
        # Each product has a weekday of its own, so no dates put one between two orders of another.
        return (monday + timedelta(days=NAMES.index(name) if any_weekday else 0)).strftime(day_spelling)

    def spelt(name):
        return rng.choice([name, name.upper(), name.lstrip("0")])

    extra = dict(rng.sample(sorted(HARMLESS.items()), rng.randint(0, 3)))
    if is_long:
        rows = []
        for name, by_week in quantities.items():
            for monday, units in zip(mondays, by_week, strict=True):
                parts = rng.choice([[units], [1, units - 1]]) if units else []
                rows += [[period(monday, name), spelt(name), part, *extra.values()] for part in parts]
        header = [*rng.choice(HEADERS), *extra, "Order"]
        rows = [[*row, f"PO-{number}"] for number, row in enumerate(rows)]
    else:
        header = ["Material", *map(period, mondays), *extra, "Total qty"]
        rows = [[spelt(name), *units, *extra.values(), sum(units)] for name, units in quantities.items()]
    rng.shuffle(rows)
    columns = rng.sample(range(len(header)), len(header))
    return [[row[column] for column in columns] for row in (header, *rows)]


def write(rng, folder, tables):
    if rng.random() < 0.3:
        book = openpyxl.Workbook()
        for title, rows in tables.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(folder / "shop.xlsx")
        return folder / "shop.xlsx"
    for title, rows in tables.items():
        with (folder / f"{title}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)
    return folder


def verdict(plant, plan):
    report = validate(plant, plan)
    return report.cost, [(each.code, each.period, each.product, each.amount) for each in report.findings]


@settings(max_examples=2 * settings().max_examples)
@given(randoms)
def test_every_form_gives_one_verdict_or_names_its_doubt(tmp_path_factory, rng):
    plant, plan, mondays, demand, made = random_case(rng)
    is_stated = rng.random() < 0.5
    tables = {
        "settings": [["setting", "value"], ["period_length", 24], ["initial_setup", "Bolt"]],
        "products": [["name", "unit_time", "setup_time", "setup_cost", "holding_cost"]],
        "demand": table(rng, mondays, demand, any_weekday=is_stated),
        "plan": table(rng, mondays, made, any_weekday=True),
    }
    tables["settings"] += [["calendar", "weeks"]] if is_stated else []
    tables["products"] += [[name, 1, 3, 100, 1] for name in NAMES]
    path = write(rng, tmp_path_factory.mktemp("forms"), tables)

    def read():
        found = plsp.read_instance(path)
        return verdict(found, plsp.read_plan(path, found))

    try:
        result = read()
    except plsp.InputError as error:
        assert 'dates="day-first"' in str(error)
        with plsp.reading(dates="day-first"):
            result = read()
    assert result == verdict(plant, plan)
