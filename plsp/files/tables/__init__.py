"""From bytes to cells: CSV, workbooks and DataFrames, their columns, numbers and dates, and the calendar."""
