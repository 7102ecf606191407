"""What a long job is busy with, for whoever shows it. By default nobody does."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("who is told of progress", default=None)


def tell(doing: str) -> None:
    """Say what is being done now, as in "Ordering the lots of period 7"."""
    if (listen := listener.get()) is not None:
        listen(doing)
