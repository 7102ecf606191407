"""Values that may change from period to period: one number for all periods, or a tuple with one for each."""

from collections.abc import Iterable
from math import fsum
from typing import TypeAlias

from plsp import limits
from plsp.errors import InputError

ByPeriod: TypeAlias = float | tuple[float, ...]


def checked(value: object, key: str) -> ByPeriod:
    """A user's number or list, with no negative entry."""
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", None) != 0:
        return limits.per_period(value, key)
    return limits.non_negative(value, key)


def check_length(value: ByPeriod | None, periods: int, what: str) -> None:
    """Refuse a list that does not cover the horizon."""
    if isinstance(value, tuple) and len(value) != periods:
        raise InputError(
            f"{what} has {len(value)} number(s) for {periods} period(s). Give one for each period, or one for all."
        )


def at(value: ByPeriod | None, period: int, absent: float = 0.0) -> float:
    """The value in a period, counted from 1."""
    if value is None:
        return absent
    if isinstance(value, tuple):
        return value[period - 1]
    return value


def spread(value: ByPeriod | None, periods: int, absent: float = 0.0) -> tuple[float, ...]:
    """The value of each period. That of period 1 is at index 0."""
    if isinstance(value, tuple):
        return value
    return (at(value, 1, absent),) * periods


def cost_of(price: ByPeriod | None, amounts: Iterable[float]) -> float:
    """What an amount for each period costs at this price."""
    if isinstance(price, tuple):
        return fsum(each * amount for each, amount in zip(price, amounts, strict=True))
    return price * fsum(amounts) if price else 0.0
