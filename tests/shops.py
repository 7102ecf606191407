"""Small folders of tables. In a table's text, " / " starts a new line."""

import tempfile
from pathlib import Path

import plsp

PRODUCTS = "name,unit_time,setup_time,setup_cost,holding_cost,initial_setup / A,1,10,100,1,yes / B,1,10,100,1,"


def shop(parent, demand, settings="", **tables):
    """A new folder with the products A and B, and periods of 100 unless `settings` says otherwise."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    length = "" if "period_length" in settings else " / period_length,100"
    tables = {"products": PRODUCTS, "demand": demand, "settings": f"setting,value{length} / {settings}"} | tables
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return folder


def read(parent, demand, settings="", **tables):
    return plsp.read_instance(shop(parent, demand, settings, **tables))


def plan_for(parent, instance, text):
    path = Path(tempfile.mkdtemp(dir=parent), "plan.csv")
    path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return plsp.read_plan(path, instance)


def lots(plan):
    return [(row.period, row.product, row.quantity) for row in plan.rows]


def said(result):
    return " ".join(result.notes)
