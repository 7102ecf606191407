"""`plsp check` on one worker beside two."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from measure import Row, best_seconds, plsp_command, python

LOOP = "for _ in range(60_000_000): pass"


def rows() -> Iterator[Row]:
    commands = [partial(plsp_command, "check", "flow", "--workers", count) for count in (1, 2)]
    one, two, in_turn, at_once = best_seconds([*commands, partial(_two_loops, 1), partial(_two_loops, 2)])
    job, measured = "`plsp check flow`, two workers, whole process", f"{one / two:.2f} times as fast ({two:.1f} s)"
    yield Row(job, "one worker", measured, "at least 1.7, within 30 s", one / two >= 1.7 and two <= 30)
    yield Row(
        "This machine's ceiling: two bare loops at once", "the two in turn", f"{in_turn / at_once:.2f} times as fast"
    )


def _two_loops(at_once: int) -> None:
    with ThreadPoolExecutor(at_once) as pool:
        list(pool.map(partial(python, "-c"), [LOOP] * 2))
