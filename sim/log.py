"""What a replay leaves behind: a flat list of events."""

from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Event(NamedTuple):
    """One unbroken stretch of the machine's time."""

    kind: Literal["setup", "run", "idle"]
    product: str | None  # While idle: the product that the machine is set up for.
    start: float
    end: float
    period: int | None = None  # The plan's period that the work belongs to; for a setup, that of its last part.
    quantity: float = 0.0
    missing: float = 0.0  # The time that the setup or lot still needed when it stopped.
    finished: bool = True  # False for a setup that is still under way.
    origin: str | None = None  # For a setup: the last finished setup before it.


class EventLog(tuple[Event, ...]):
    """Events in order of time, covering the whole horizon."""

    __slots__ = ()

    def to_frame(self) -> "pd.DataFrame":
        """One row for each event."""
        import pandas as pd

        return pd.DataFrame(list(self), columns=list(Event._fields)).astype({"period": "Int64"})
