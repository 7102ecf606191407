"""What a replay leaves behind: a flat list of events."""

from collections import namedtuple
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Event(NamedTuple):
    """One unbroken stretch of the machine's time.

    Attributes:
        kind: "setup", "run" or "idle". A numbered visit is a run with quantity 0.
        product: While idle, the product that the machine is set up for, if any.
        start: On the machine's clock, which begins at 0 and runs through all periods.
        end: The same. The next event starts there.
        period: The plan's period that the work belongs to. For a setup, that of its last part, or where the replay
            placed it, that of its lot. None while idle.
        quantity: What a run makes.
        missing: The time that the setup or run still needed when it stopped.
        finished: False for a piece of a setup that is still under way.
        origin: For a setup, the last finished setup before it. None is a cold machine, and also marks
            what is left of a setup that is under way at the start.
        machine: Its name, where the instance has `machines`. Only then is it a field of the tuple, and else None.

    Examples:
        >>> first = plsp.replay("instance.json", "plan.csv")[0]
        >>> first.kind, first.product, first.quantity, first.start, first.end
        ('run', 'Bolt', 165.0, 0.0, 330.0)
    """

    kind: Literal["setup", "run", "idle"]
    product: str | None
    start: float
    end: float
    period: int | None = None
    quantity: float = 0.0
    missing: float = 0.0
    finished: bool = True
    origin: str | None = None

    @property
    def machine(self) -> str | None:
        """None for the one machine of an instance that lists none."""
        return None


# Programs unpack the nine fields of an event, so only those of a named machine have a tenth.
_WithMachine = namedtuple("_WithMachine", [*Event._fields, "machine"])  # type: ignore[misc]


class _EventOnMachine(_WithMachine, Event):  # type: ignore[misc]
    __slots__ = ()

    def __repr__(self) -> str:
        return super().__repr__().replace("_EventOnMachine", "Event", 1)


def on_machine(event: Event, machine: str) -> Event:
    """The event, with its machine's name."""
    return tuple.__new__(_EventOnMachine, (*event, machine))


class EventLog(tuple[Event, ...]):
    """What the machine did: a tuple of events in order of time, which cover the whole horizon with no gap.

    With several machines, each one's events follow those of the one before, and are on its own clock.

    Examples:
        >>> log = plsp.replay("instance.json", "plan.csv")
        >>> sum(event.end - event.start for event in log if event.kind == "setup")
        1500.0
    """

    __slots__ = ()

    def to_frame(self) -> "pd.DataFrame":
        """The log as a table.

        Returns:
            A row for each event, and a column for each of its fields.

        Examples:
            >>> frame = plsp.replay("instance.json", "plan.csv").to_frame()
            >>> float(frame.query("product == 'Nut'").quantity.sum())
            230.0
        """
        import pandas as pd

        fields = self[0]._fields if self else Event._fields
        return pd.DataFrame(list(self), columns=list(fields)).astype({"period": "Int64"})
