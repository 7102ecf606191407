"""Finding the cheapest plan. `search` gets a good one and a bound quickly, and `mip` improves and proves it.

A `Job` says what is wanted. `engine.work` does it, in a process of its own if that is what it takes to keep a time
limit. Every way to a plan hands what it finds to one `Standing`, so the best plan so far is always there.
"""
