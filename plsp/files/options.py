"""The user's answers to what a file leaves open."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from plsp.errors import InputError, quoted


@dataclass(frozen=True)
class Dialect:
    """None leaves it to the file."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "decimal", {".": "point", ",": "comma"}.get(self.decimal or "", self.decimal))
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is {quoted(self.decimal)}. Write point or comma.")
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"--dates is {quoted(self.dates)}. Write day-first or month-first.")
        try:
            "a".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise InputError(f"there is no encoding {quoted(self.encoding)}. Name one such as cp1250.") from None


current: ContextVar[Dialect] = ContextVar("dialect", default=Dialect())  # noqa: B039 - it is frozen


@contextmanager
def reading(*, decimal: str | None = None, dates: str | None = None, encoding: str | None = None) -> Iterator[None]:
    """Settle, for every file read inside the block, what the file itself cannot."""
    given = {"decimal": decimal, "dates": dates, "encoding": encoding}
    token = current.set(replace(current.get(), **{key: value for key, value in given.items() if value is not None}))
    try:
        yield
    finally:
        current.reset(token)
