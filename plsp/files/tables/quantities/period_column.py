"""The column that names a table's periods. Its header, and a column of years beside it, say what its numbers are."""

import re

from plsp.caller import option
from plsp.errors import quoted
from plsp.files import notes
from plsp.files.tables import dates, vocabulary
from plsp.files.tables.columns import Columns
from plsp.files.tables.quantities.entries import Context
from plsp.files.tables.table import Table

# It has a week 53 and a 29 February.
_LONG_YEAR = "2020"


def find_year(columns: Columns, context: Context) -> None:
    """Take up a column of years, where the periods need it. Without it, week 1 would come before week 52."""
    table, period = columns.table, columns.index_of["period"]
    for index in columns.others:
        years = {cell for cell in table.shown(index) if re.fullmatch(r"20\d\d", cell)}
        if not vocabulary.YEAR.names(table.header[index]) or not years:
            continue
        cells = {cell for cell in table.shown(period) if cell and not vocabulary.TOTAL.names(cell)}
        if all(map(_has_year, cells)):
            return
        calendar_has_years = context.frame is None or any(map(_has_year, context.labels[:1]))
        if calendar_has_years and all(_has_year(_with_year(cell, _LONG_YEAR, table.header[period])) for cell in cells):
            columns.index_of["year"] = index
        elif len(years) > 1:
            raise columns.refusal(
                f"the column {quoted(table.header[index])} has several years, but the periods are not weeks or months "
                "of a dated calendar. Write each period with its year, such as 2027-W01, or leave the years out with "
                f"{option('ignore', [table.header[index]])}"
            )
        return


def cells(columns: Columns, table: Table, context: Context) -> list[str]:
    """The period of each row, as a cell that says all that is known of it."""
    header = table.header[columns.index_of["period"]]
    periods = table.periods(columns.index_of["period"])
    if "year" in columns.index_of:
        year = columns.index_of["year"]
        notes.add(f"Its periods are read from {quoted(table.header[year])} and {quoted(header)} together.")
        return [_with_year(cell, each, header) for cell, each in zip(periods, table.texts(year), strict=True)]
    if not vocabulary.WEEK.names(header):
        return periods
    # SAP writes a week as 02.2027, which would otherwise be February.
    labels = table.names(context.labels)
    weeks = {cell: span for cell in periods if not labels.get(cell) and (span := dates.week_in_figures(cell))}
    name_of = {cell: f"{span.start:%G-W%V}" for cell, span in weeks.items()}
    for cell in list(name_of)[:1]:
        notes.add(f"Under {quoted(header)}, {quoted(cell)} is read as {name_of[cell]}.")
    return [name_of.get(cell, cell) for cell in periods]


def _has_year(cell: str) -> bool:
    span = dates.parse_any(cell)
    return span is not None and span.has_year


def _with_year(cell: str, year: str, header: str) -> str:
    if not re.fullmatch(r"\d\d?", cell):
        return f"{cell} {year}"
    if vocabulary.WEEK.names(header):
        return f"{year}-W{cell:0>2}"
    return f"{year}-{cell:0>2}" if vocabulary.MONTH.names(header) else cell
