"""Rounding that floating-point noise must not tip."""

from math import ceil


def tidy(value: float) -> float:
    """Drop the last few digits, which are floating-point noise."""
    return float(f"{value:.13g}")


def up_to_batches(units: float, size: float | None) -> float:
    """A quantity, rounded up to whole batches where there is a batch size."""
    return size * ceil(units / size - 1e-9) if size else units
