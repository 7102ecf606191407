"""A period's lots and stated setup time must fit in it, after any setup that is under way at the start."""

from collections.abc import Iterator

from plsp.words import at_least, number
from validator import advice
from validator.evidence import MachineEvidence
from validator.findings import Finding, finding


def check(evidence: MachineEvidence) -> Iterator[Finding]:
    """One finding for each overfull period."""
    periods = evidence.lots.keys() | evidence.stated_setup_time.keys()
    if evidence.initial_setup and evidence.first_working_period:
        periods.add(evidence.first_working_period)
    overfull = [period for period in periods if -evidence.room(period) > evidence.tolerance.time]
    if not overfull:
        return
    setups_left_out = _setup_time_left_out(evidence, overfull)
    for period in overfull:
        over = -evidence.room(period)
        products = {lot.product for lot in evidence.lots.get(period, ())}
        only_product = products.pop() if len(products) == 1 else None
        yield finding(
            "over-capacity",
            period,
            only_product,
            over,
            _message(evidence, period, over, setups_left_out[period]),
            _advice(evidence, period, over + setups_left_out[period]),
        )


def _setup_time_left_out(evidence: MachineEvidence, overfull: list[int]) -> dict[int, float]:
    """For each overfull period, the time that the setups placed by the replay lack. The advice makes room for it."""
    left_out = dict.fromkeys(overfull, 0.0)
    if "setup_time" not in evidence.columns:
        for event in evidence.planned:
            if event.kind == "setup" and event.period in left_out:
                left_out[event.period] += event.missing
    return left_out


def _message(evidence: MachineEvidence, period: int, over: float, setups_left_out: float) -> str:
    length = evidence.machine.period_lengths[period - 1]
    parts = {"run time": evidence.run_time(period), "stated setup time": evidence.stated_setup_time.get(period, 0.0)}
    work = " and ".join(f"{number(time)} of {name}" for name, time in parts.items() if time)
    work = work or "a visit"
    if not length:
        return f"The plan puts {work} in {evidence.when(period)}, which is closed."
    message = f"The plan puts {work} in {evidence.when(period)}, which is {number(length)} long"
    if under_way := evidence.time_under_way(period):
        message += f" and opens with {number(under_way)} to go of the setup for {evidence.machine.initial_setup}"
    message += f": {number(over)} over."
    if setups_left_out > evidence.tolerance.time:
        message += f" Its setups need another {number(setups_left_out)}."
    return message


def _advice(evidence: MachineEvidence, period: int, time: float) -> str:
    machine = evidence.machine
    if machine.setup_remaining >= machine.boundaries[-1] > 0:
        return "Remove the work: the initial setup takes the whole horizon. Check its setup_remaining."
    if evidence.time_under_way(period) and machine.setup_remaining >= machine.boundaries[period]:
        return f"Move the work of {evidence.when(period)} to a period by which the initial setup is finished."
    if cut := advice.make_less(evidence, period, time):
        return f"Make {cut}."
    if evidence.stated_setup_time.get(period, 0.0) >= time:
        return f"Move {at_least(time)} of setup_time out of {evidence.when(period)}."
    return f"Move the work of {evidence.when(period)} to periods that have room."
