"""A period's lots and stated setup time must fit in it."""

from collections.abc import Iterator

from plsp.words import at_least, number
from validator import advice
from validator.evidence import Evidence
from validator.findings import Finding, finding
from validator.ledger import Ledger


def check(evidence: Evidence, _: Ledger) -> Iterator[Finding]:
    """One finding for each overfull period."""
    overfull = [
        period
        for period in evidence.lots.keys() | evidence.stated_setup_time.keys()
        if -evidence.room(period) > evidence.tolerance.time
    ]
    # Setups that the replay placed got no time in these periods, so the advice makes room for them too.
    setups_left_out = dict.fromkeys(overfull, 0.0)
    if overfull and "setup_time" not in evidence.columns:
        for event in evidence.log:
            if event.kind == "setup" and event.period in setups_left_out:
                setups_left_out[event.period] += event.missing
    for period in overfull:
        over, products = -evidence.room(period), {lot.product for lot in evidence.lots.get(period, ())}
        yield finding(
            "over-capacity",
            period,
            products.pop() if len(products) == 1 else None,
            over,
            _message(evidence, period, over, setups_left_out[period]),
            _advice(evidence, period, over + setups_left_out[period]),
        )


def _message(evidence: Evidence, period: int, over: float, setups_left_out: float) -> str:
    length = evidence.instance.period_lengths[period - 1]
    parts = {"run time": evidence.run_time(period), "stated setup time": evidence.stated_setup_time.get(period, 0.0)}
    work = " and ".join(f"{number(time)} of {name}" for name, time in parts.items() if time)
    if not length:
        return f"The plan puts {work} in {evidence.when(period)}, which is closed."
    more = f" Its setups need another {number(setups_left_out)}." if setups_left_out > evidence.tolerance.time else ""
    return (
        f"The plan puts {work} in {evidence.when(period)}, which is {number(length)} long: {number(over)} over.{more}"
    )


def _advice(evidence: Evidence, period: int, time: float) -> str:
    if cut := advice.make_less(evidence, period, time):
        return f"Make {cut}."
    if evidence.stated_setup_time.get(period, 0.0) >= time:
        return f"Move {at_least(time)} of setup_time out of {evidence.when(period)}."
    return f"Move the work of {evidence.when(period)} to periods that have room."
