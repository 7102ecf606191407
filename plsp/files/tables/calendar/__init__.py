"""The calendar: which periods there are, and which of them a cell names.

An instance's labels are its calendar. `from_demand` makes them where no table of periods gives them, `timeline` says
which stretch of time each stands for, and `matching` finds the period for a cell of any table.
"""
