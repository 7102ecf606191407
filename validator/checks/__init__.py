"""One module for each check."""

from validator.checks import capacity, cost, flags, setup_room, stated_setups, stock

# Within a period, errors are reported in this order.
CHECKS = (capacity.check, setup_room.check, stated_setups.check, flags.check, stock.check, cost.check)
