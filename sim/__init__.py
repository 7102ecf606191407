"""The simulated machine: a plan goes in, an event log comes out. Only the names listed here are public."""

from sim.api import replay
from sim.log import Event, EventLog

__all__ = ["Event", "EventLog", "replay"]
