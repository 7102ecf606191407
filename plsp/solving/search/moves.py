"""Small random changes to a sequence of lots, each of which is kept or not by the rule of simulated annealing.

A product's lots make its demands in their order. So a sequence is settled by each lot's product and *size*, the number
of demands that it makes. A move rewrites a stretch of lots in those terms, into a second sequence, the `trial`.

Pricing a whole sequence for each move would be slow. Lots are placed backwards, so a change leaves all lots after it as
they were. The lots before it are placed again only until the outcome is clear.

Like `placing`, this is written to be compiled. It draws no random numbers, but is given `DRAWS` of them for each move.
"""

from math import log

from plsp.solving.search.placing import Lots, Numbers, Plant, lateness, place

DRAWS = 8
# How often each kind of change is tried.
_SWAP = 0.15
_WHOLE_LOT = 0.3
_TO_OWN_PRODUCT = 0.1
_INTO_A_LOT = 0.2
# The means, in lots or demands, by which distances and sizes exceed their least.
_SIZE, _DISTANCE, _BLOCK, _BETWEEN_BLOCKS = 2.0, 5.0, 1.0, 2.5
# Positions in `totals`, for the current sequence and the best so far.
COST, LATENESS, BEST_COST, BEST_LATENESS = range(4)


def try_moves(
    plant: Plant,
    lots: Lots,
    trial: Lots,
    best: Lots,
    totals: Numbers,
    next_end: Numbers,
    draws: Numbers,
    temperature: float,
    for_a_lot: float,
    fixed_before: int,
    fixed_after: int,
) -> None:
    """Change `lots` by as many moves as there are draws for, and keep the `best` sequence that is seen.

    So many lots at its start and its end are left in their order. `next_end` is room for a number for each product.

    Random moves merge lots far more often than they split them, so the search would drift to too few. To offset that,
    a move may cost `for_a_lot` temperatures more for each lot that it adds.
    """
    for at in range(0, len(draws), DRAWS):
        count = lots.count[0]
        until = count - fixed_after
        source = fixed_before + int(draws[at] * (until - fixed_before))
        if source >= until:
            return
        if draws[at + 1] < _SWAP:
            low, high, trial_high = _swap(lots, trial, source, until, draws, at)
        else:
            low, high, trial_high = _shift(lots, trial, source, fixed_before, until, draws, at)
        if low == high:
            continue
        # A rise r is to be accepted with the chance exp(-r / temperature). Drawing the limit first lets pricing stop.
        limit = temperature * (for_a_lot * (trial_high - high) - log(1.0 - draws[at + 7]))
        changed_from, rise = _priced(plant, lots, trial, next_end, low, high, trial_high, limit)
        if changed_from < 0:
            continue
        if trial_high > high:
            for index in range(count, high - 1, -1):
                _copy(lots, index, lots, index + trial_high - high)
        elif trial_high < high:
            for index in range(high, count + 1):
                _copy(lots, index, lots, index + trial_high - high)
        for index in range(changed_from, trial_high):
            _copy(trial, index, lots, index)
        count = lots.count[0] = count + trial_high - high
        cost = totals[COST] = totals[COST] + rise
        late = totals[LATENESS] = lateness(lots.start[0], lots.setup_period[0])
        if late < totals[BEST_LATENESS] or (late == totals[BEST_LATENESS] and cost < totals[BEST_COST]):
            totals[BEST_COST], totals[BEST_LATENESS], best.count[0] = cost, late, count
            for index in range(count + 1):
                _copy(lots, index, best, index)


def _shift(
    lots: Lots, trial: Lots, source: int, since: int, until: int, draws: Numbers, at: int
) -> tuple[int, int, int]:
    """Move a lot, or a part of it, to its product's next or previous lot, or a few places.

    The lots from `low` up to `high` become those of the trial from `low` up to `trial_high`. These three are returned,
    or three zeros for a move that leads out of bounds.
    """
    product, size = lots.product[source], lots.end[source] - lots.first[source]
    moved = 1 + int(-_SIZE * log(1.0 - draws[at + 2]))
    if moved > size or draws[at + 1] < _SWAP + _WHOLE_LOT:
        moved = size
    direction = 1 if draws[at + 3] < 0.5 else -1
    target = source + direction
    if draws[at + 4] < _TO_OWN_PRODUCT:
        while since <= target < until and lots.product[target] != product:
            target += direction
    else:
        target += direction * int(-_DISTANCE * log(1.0 - draws[at + 5]))
    if not since <= target < until:
        return 0, 0, 0

    # One more lot on each side is taken in, since it may merge with its new neighbour.
    low, high = (source - 1, target + 2) if direction > 0 else (target - 1, source + 2)
    low, high = low if low > 0 else 0, high if high < lots.count[0] else lots.count[0]
    written = low
    for index in range(low, high):
        other, size = lots.product[index], lots.end[index] - lots.first[index]
        if index == source:
            size -= moved
        elif index == target:
            # It lands beyond the lot that is there, or now and then inside it.
            before = size if direction > 0 else 0
            if draws[at + 6] < _INTO_A_LOT:
                before = int(draws[at + 6] / _INTO_A_LOT * size)
            written = _append(trial, low, written, other, before)
            written = _append(trial, low, written, product, moved)
            size -= before
        written = _append(trial, low, written, other, size)
    return low, high, written


def _swap(lots: Lots, trial: Lots, one: int, until: int, draws: Numbers, at: int) -> tuple[int, int, int]:
    """Let two short runs of lots change places. It returns the same as `_shift`."""
    one_end = one + 1 + int(-_BLOCK * log(1.0 - draws[at + 2]))
    other = one_end + int(-_BETWEEN_BLOCKS * log(1.0 - draws[at + 3]))
    other_end = other + 1 + int(-_BLOCK * log(1.0 - draws[at + 4]))
    if other_end > until:
        return 0, 0, 0
    low = one - 1 if one else 0
    high = other_end + 1 if other_end < lots.count[0] else other_end
    written = low
    for since, to in ((low, one), (other, other_end), (one_end, other), (one, one_end), (other_end, high)):
        for index in range(since, to):
            written = _append(trial, low, written, lots.product[index], lots.end[index] - lots.first[index])
    return low, high, written


def _append(trial: Lots, low: int, written: int, product: int, size: int) -> int:
    """Add a lot to the trial, or to its last if that is of the same product. For now, `end` holds only its size."""
    if not size:
        return written
    if written > low and trial.product[written - 1] == product:
        trial.end[written - 1] += size
        return written
    trial.product[written], trial.end[written] = product, size
    return written + 1


def _priced(
    plant: Plant, lots: Lots, trial: Lots, next_end: Numbers, low: int, high: int, trial_high: int, limit: float
) -> tuple[int, float]:
    """Place the trial's lots, and earlier ones as far as they move. Returns the first of those, and the rise in cost.

    That index is -1 if the move adds `limit` or more, with the penalty for lateness.
    """
    rise = 0.0
    for index in range(low, high):
        rise -= lots.cost[index]
        next_end[lots.product[index]] = lots.end[index]
    clock, period = lots.start[high], lots.setup_period[high]
    for index in range(trial_high - 1, -1, -1):
        if index >= low:
            product = trial.product[index]
            end = next_end[product]
            first = next_end[product] = end - trial.end[index]
        else:
            # The lots before the move are the same as ever. With less room they can only cost more.
            old_clock, old_period = lots.start[index + 1], lots.setup_period[index + 1]
            if rise >= limit and clock <= old_clock + 1e-12 and period <= old_period:
                return -1, 0.0
            if period == old_period and -1e-12 < clock - old_clock < 1e-12:
                return index + 1, rise
            product, first, end = lots.product[index], lots.first[index], lots.end[index]
            rise -= lots.cost[index]
        previous = trial.product[index - 1] if index > low else lots.product[index - 1] if index else plant.opening
        clock, period, cost = place(plant, product, first, end, previous, clock, period)
        trial.product[index], trial.first[index], trial.end[index] = product, first, end
        trial.start[index], trial.setup_period[index], trial.cost[index] = clock, period, cost
        rise += cost
    later = lateness(clock, period) - lateness(lots.start[0], lots.setup_period[0])
    return 0 if rise + plant.late_penalty * later < limit else -1, rise


def _copy(source: Lots, index: int, target: Lots, to: int) -> None:
    target.product[to], target.first[to], target.end[to] = source.product[index], source.first[index], source.end[index]
    target.start[to], target.setup_period[to] = source.start[index], source.setup_period[index]
    target.cost[to] = source.cost[index]
