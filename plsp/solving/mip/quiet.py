"""Keeping Pyomo's log out of the output."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_logging() -> Iterator[None]:
    """Turn logging off, and then back to what the caller had."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
