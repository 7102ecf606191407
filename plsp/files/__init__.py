"""Reading and writing instances and plans.

One rule holds throughout: a cell, a column or a period is never given a meaning in silence. Either the file settles
it, or we choose and say so with `notes.add`, or we refuse and name the cause.
"""
