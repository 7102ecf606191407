"""What makes a plan's rows well-formed. Whether the machines can run them is the validator's question."""

from collections.abc import Callable, Hashable, Sequence

from plsp import limits, words
from plsp.errors import InputError, quoted
from plsp.instance import Instance, machine_named, makers_of
from plsp.plan import Row
from plsp.tolerance import Tolerance


def is_lot(row: Row, tolerance: Tolerance) -> bool:
    """Whether the row's quantity is more than noise."""
    return row.quantity > tolerance.lot[row.product]


def is_work(row: Row, tolerance: Tolerance) -> bool:
    """Whether the row gives its machine something to do."""
    return is_lot(row, tolerance) or (row.setup_time or 0.0) > tolerance.time_on.get(row.machine, tolerance.time)


def machine_for(row: Row, instance: Instance) -> str | None:
    """The machine that a row names, or else the only one that makes its product. None if several do."""
    if row.machine is not None or instance.machines is None:
        return row.machine
    makers = makers_of(instance, row.product)
    return makers[0].name if len(makers) == 1 else None


def check_rows(
    rows: Sequence[Row],
    instance: Instance,
    tolerance: Tolerance,
    place: Callable[[int], str] = lambda index: f"plan row {index + 1}",
) -> None:
    """Raise InputError at the first malformed row. `place` says where the row with an index came from."""
    products = {product.name for product in instance.products}
    numbered = {
        (row.period, machine_for(row, instance)) for row in rows if row.sequence is not None and row.product in products
    }
    seen: dict[Hashable, int] = {}
    for index, row in enumerate(rows):
        try:
            check_row(row, instance, tolerance)
            machine = machine_for(row, instance)
            if row.sequence is None and (row.period, machine) in numbered and is_work(row, tolerance):
                raise InputError(
                    f"sequence is blank, but other rows of {_when(row, machine)} have one. "
                    "Number all of a period's lots and setups, or none."
                )
            first = seen.setdefault((row.period, machine, row.product if row.sequence is None else row.sequence), index)
            if first != index:
                raise duplicate(row, place(first))
        except InputError as error:
            raise InputError(f"{place(index)}: {error}") from None


def duplicate(row: Row, other: str) -> InputError:
    """For a row that repeats the one at the place `other`."""
    when = _when(row, row.machine)
    if row.sequence is None:
        return InputError(
            f"duplicate row: {quoted(row.product)} already has one in {when} ({other}). "
            "Merge the two, or give each a number in a sequence column."
        )
    return InputError(
        f"duplicate sequence: {row.sequence:g} is already taken in {when} ({other}). "
        "Give each row its own number, or leave it blank where the row has no work."
    )


def check_row(row: Row, instance: Instance, tolerance: Tolerance) -> None:
    """Raise InputError if a row is malformed in itself."""
    instance.product(row.product)
    if not 1 <= row.period <= len(instance.period_lengths):
        raise InputError(
            f"period {quoted(row.period)} is outside the horizon. Periods count from 1 to {len(instance.periods)}."
        )
    if row.machine is not None:
        machine_named(instance, row.machine)
    elif instance.machines is not None:
        _check_blank_machine(row, instance, tolerance)
    if row.quantity < -tolerance.quantity[row.product]:
        limits.non_negative(row.quantity, "quantity")
    if row.setup_time is not None and row.setup_time < -tolerance.time_on.get(row.machine, tolerance.time):
        limits.non_negative(row.setup_time, "setup_time")
    if row.sequence is not None:
        limits.non_negative(row.sequence, "sequence")
    if row.setup is not None and not -tolerance.flag <= row.setup <= 1 + tolerance.flag:
        raise InputError(f"setup is {row.setup:g}, but it is a flag. Write 0 or 1; a duration goes in setup_time.")
    if row.backlog is not None and row.backlog < -tolerance.quantity[row.product]:
        limits.non_negative(row.backlog, "backlog")


def _check_blank_machine(row: Row, instance: Instance, tolerance: Tolerance) -> None:
    """A row that states only stock or backlog concerns no machine."""
    makers = makers_of(instance, row.product)
    needs_one = is_work(row, tolerance) or row.sequence is not None or (row.setup or 0.0) > tolerance.flag
    if needs_one and len(makers) > 1:
        names = [quoted(each.name) for each in makers[:5]]
        if len(makers) > 5:
            names.append("others")
        raise InputError(
            f"the machine is not named, but {words.joined(names)} each make {quoted(row.product)}. "
            "Say which, in the column machine or in an index of the variables."
        )


def _when(row: Row, machine: str | None) -> str:
    return f"period {row.period}" if machine is None else f"period {row.period} on {quoted(machine)}"
