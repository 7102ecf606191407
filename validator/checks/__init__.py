"""One module for each check."""

from validator.checks import (
    batches,
    capacity,
    cost,
    flags,
    min_lots,
    setup_room,
    stated_setups,
    stock,
    wrong_machine,
)

# Within a period, errors are reported in this order. The first kind runs once for each machine.
MACHINE_CHECKS = (capacity.check, setup_room.check, stated_setups.check, flags.check, min_lots.check, batches.check)
PLANT_CHECKS = (wrong_machine.check, stock.check, cost.check)
