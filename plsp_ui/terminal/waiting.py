"""The line that a terminal shows while a command is busy, such as "3 s: Ordering the lots of period 7 of 52".

A thread draws it on standard error once nothing has been printed for a second, so no job has to know that it is slow.
Whatever prints calls `hide` first. Only a carriage return and spaces are used, which suits any terminal.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from rich.cells import cell_len, set_cell_size

PATIENCE, _REDRAW = 1.0, 0.1
_WORKING = "Working"


class _Line:
    def __init__(self) -> None:
        self.doing = _WORKING
        self.status: str | None = None  # That of a job which reports for itself. It hides what the job's parts say.
        self.has_ended = threading.Event()
        self._lock = threading.RLock()
        self._began = self._last_output = monotonic()
        self._cells_shown = 0

    def tell(self, doing: str) -> None:
        self.doing = doing

    def keep_drawing(self) -> None:
        while not self.has_ended.wait(_REDRAW):
            with self._lock:
                if self.status or monotonic() - self._last_output >= PATIENCE:
                    self._draw(f"{monotonic() - self._began:.0f} s: {self.status or self.doing}")

    def hide(self) -> None:
        with self._lock:
            self._last_output, self.doing = monotonic(), _WORKING
            if self._cells_shown:
                self._draw("")

    def _draw(self, text: str) -> None:
        """A line that wrapped could not be taken back, so it is cut to the terminal's width."""
        with suppress(OSError, ValueError):
            room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
            cells = min(cell_len(text), room)
            sys.stderr.write(f"\r{set_cell_size(text, min(max(cells, self._cells_shown), room))}\r")
            sys.stderr.flush()
            self._cells_shown = cells


_lines: list[_Line] = []


@contextmanager
def watched() -> Iterator[Callable[[str], None] | None]:
    """Show the line for as long as the block lasts. It gives a function that sets the text, or None off a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    line = _Line()
    thread = threading.Thread(target=line.keep_drawing, daemon=True)
    _lines.append(line)
    thread.start()
    try:
        yield line.tell
    finally:
        line.has_ended.set()
        thread.join()
        _lines.pop().hide()


def is_watched() -> bool:
    """Whether there is such a line."""
    return bool(_lines)


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """For a job that is known to be long: a function that sets the line's text, which is then shown at once."""
    line = _lines[-1]

    def show(text: str) -> None:
        line.status = text

    try:
        yield show
    finally:
        line.status = None
        line.hide()


def hide() -> None:
    """Make room for other output."""
    for line in _lines:
        line.hide()
