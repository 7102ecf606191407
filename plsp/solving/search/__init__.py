"""A good sequence of lots, by local search. It needs no solver, and proves nothing."""
