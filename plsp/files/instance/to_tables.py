"""Writing an instance as tables: the sheets of a workbook, or the CSV files of a folder."""

from plsp.files.disk import INSTANCE_TABLES
from plsp.files.instance.json_text import CHANGEOVER_KEYS, PRODUCT_NUMBERS
from plsp.files.tables.calendar.numbering import period_cells
from plsp.files.tables.cells import key
from plsp.instance import Instance, conventions_of


def to_tables(instance: Instance) -> dict[str, list[list[object]]]:
    """Every table, with its header. Demand has periods down, since a sheet has far more rows than columns."""
    data, columns = instance.to_dict(), ("name", *PRODUCT_NUMBERS, "initial_stock")
    equal = not isinstance(data["period_length"], list)
    data |= {"name": instance.name or None, "period_length": data["period_length"] if equal else None}
    settings: list[list[object]] = [[name, data[name]] for name in ("format", "name", "period_length", "initial_setup")]
    if time_unit := conventions_of(instance).time_unit:
        settings.append(["time_unit", time_unit])
    periods: list[list[object]] = [
        [t, None if equal else length] for t, length in enumerate(instance.period_lengths, 1)
    ]
    demand = zip(period_cells(instance), *(each.demand for each in instance.products), strict=True)
    tables: dict[str, list[list[object]]] = {
        "settings": [["setting", "value"], *settings],
        "products": [[*columns], *([getattr(each, name) for name in columns] for each in instance.products)],
        "demand": [["period", *(each.name for each in instance.products)], *map(list[object], demand)],
        "changeovers": [[*CHANGEOVER_KEYS], *(list(each.values()) for each in data.get("changeovers", ()))],
    }
    if any(key(each.name) in ("product", "period", "") for each in instance.products):
        # As a column's name, that would make the table a long one.
        cells = period_cells(instance)
        long: list[list[object]] = [
            [cells[t], p.name, units] for p in instance.products for t, units in enumerate(p.demand)
        ]
        tables["demand"] = [["period", "product", "demand"], *long]
    if instance.period_labels or not equal:
        labels = instance.period_labels or [None] * len(periods)
        tables["periods"] = [
            ["period", "length", "label"],
            *([*row, label] for row, label in zip(periods, labels, strict=True)),
        ]
    return {name: tables[name] for name in INSTANCE_TABLES if name in tables}
