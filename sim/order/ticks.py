"""The search counts time in whole ticks, so that a sum does not depend on its order and a tie is a tie."""

# The time tolerance. A tick is about a millionth of it, so rounding to ticks decides nothing.
FORGIVEN = 1 << 20


def unless_forgiven(ticks: int) -> int:
    """An amount of time, or 0 if it is negative or within the tolerance."""
    return ticks if ticks > FORGIVEN else 0
