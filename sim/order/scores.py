"""What makes one execution better than another.

A score has five parts. A lower part counts only where all those above it are equal:

1. errors;
2. flags owed: changeovers with no setup flag, which become errors once the next lot comes;
3. what the errors lack: time, in multiples of the tolerance, and thousandths of a minimum lot;
4. the cost of setups;
5. tie-breaks, against detours, returns and setups that are given up.

Scores are added and compared millions of times in a crowded period, so the parts are packed into one integer, like the
digits of a number. Each has more bits than its sum can fill, and so never spills into the one above.
"""

from sim.order.ticks import FORGIVEN

ERROR = 1 << 320
OWED_FLAG = 1 << 280
MISSING = 1 << 180
COST = 1 << 40
TIE_BREAK_PENALTY = 1


def errors_in(score: int) -> int:
    """How many errors a score has."""
    return score // ERROR


def with_owed_flags_as_errors(score: int) -> int:
    """The score once a lot has come, which needed those changeovers."""
    owed = score % ERROR // OWED_FLAG
    return score - owed * OWED_FLAG + owed * ERROR


def for_missing(ticks: int) -> int:
    """The score of one error, in which so much time is missing. It is coarse enough that rounding breaks no tie."""
    tolerances = (ticks + FORGIVEN // 2) // FORGIVEN
    return ERROR + min(tolerances, 1 << 60) * MISSING


def ticks_missing(score: int) -> int:
    """The time that a score's errors lack, to within the tolerance."""
    return score % OWED_FLAG // MISSING * FORGIVEN


def for_short_run(owed: float) -> int:
    """The score of one error, in which a run ends with this share of its `min_lot` unmade."""
    return ERROR + round(1000 * owed) * MISSING
