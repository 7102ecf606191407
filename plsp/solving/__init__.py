"""Finding the cheapest plan. `search` gets a good sequence of lots quickly, and `mip` improves and proves it."""
