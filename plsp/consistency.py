"""Whether an instance's parts fit together. Each part has checked its own values already."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import cast

from plsp import by_period, limits
from plsp.errors import InputError, located, quoted, suggestion
from plsp.machine import Changeover, Machine
from plsp.product import KEYS_BY_PERIOD, Product


def unknown_product(name: object, products: Collection[str]) -> InputError:
    """The error for a name that is none of the `products`."""
    return InputError(f"the instance has no product {quoted(name)}. {suggestion(str(name), products)}")


def check_products(products: Sequence[Product], periods: int) -> None:
    """There are some, their names differ, and their lists cover the horizon."""
    if not products:
        raise InputError("products is empty. List at least one product.")
    _check_distinct((product.name for product in products), "products are named")
    for product in products:
        if not product.demand:
            raise InputError(f"demand of {quoted(product.name)} is empty. Give one number for each period.")
        if len(product.demand) != periods:
            raise InputError(
                f"demand of {quoted(product.name)} covers {len(product.demand)} period(s), but the instance has "
                f"{periods}. Give every demand list, and period_length if it is a list, one number for each period."
            )
        for key in KEYS_BY_PERIOD:
            if isinstance(getattr(product, key), tuple):
                by_period.check_length(getattr(product, key), periods, f"{key} of {quoted(product.name)}")


def check_initial_setup(initial_setup: str | None, products: Collection[str]) -> None:
    """It is a product, or none."""
    if initial_setup is not None and initial_setup not in products:
        raise InputError(f"initial_setup: {unknown_product(initial_setup, products)}")


def check_no_start_of_its_own(initial_setup: str | None, setup_remaining: float | None) -> None:
    """For an instance with machines, each of which starts in its own way."""
    for key, value in (("initial_setup", initial_setup), ("setup_remaining", setup_remaining)):
        if value is not None:
            raise InputError(f"the instance has machines, so {key} belongs to one of them. Move it there.")


def checked_changeovers(changeovers: Sequence[Changeover], products: Collection[str]) -> tuple[Changeover, ...]:
    """Those between two different products. No pair may be listed twice."""
    pairs = set()
    for index, each in enumerate(changeovers):
        pair = each.from_product, each.to_product
        for name in pair:
            if name not in products:
                raise InputError(f"changeovers[{index}]: {unknown_product(name, products)}")
        if pair in pairs:
            raise InputError(f"changeovers[{index}]: {quoted(pair[0])} to {quoted(pair[1])} is listed twice. Keep one.")
        pairs.add(pair)
    # The zero diagonal of a full matrix must not make it free to regain a setup that was destroyed.
    return tuple(each for each in changeovers if each.from_product != each.to_product)


def checked_machines(given: object, products: Collection[str], periods: int) -> tuple[Machine, ...]:
    """The machines, whose names differ, and which make every product between them."""
    machines = cast(tuple[Machine, ...], limits.listed(given, "machines", limits.MAX_MACHINES, Machine))
    if not machines:
        raise InputError("machines is empty. List at least one, or leave it out for a plant with one machine.")
    _check_distinct((machine.name for machine in machines), "machines are named")
    checked = []
    for index, machine in enumerate(machines):
        with located(f"machines[{index}] ({quoted(machine.name)})"):
            checked.append(_checked_machine(machine, products, periods))
    if all(machine.products is not None for machine in machines):
        made = {each.name for machine in machines for each in machine.products or ()}
        for name in products:
            if name not in made:
                raise InputError(
                    f"none of the machines makes {quoted(name)}. Add it to a machine's products, or remove the product."
                )
    return tuple(checked)


def checked_labels(given: object, periods: int) -> tuple[str, ...]:
    """One for each period, and all different."""
    entries = limits.listed(given, "period_labels", limits.MAX_PERIODS)
    labels = tuple(limits.text(label, f"period_labels[{index}]") for index, label in enumerate(entries))
    if len(labels) != periods:
        raise InputError(f"period_labels has {len(labels)} label(s) for {periods} period(s). Give one for each period.")
    _check_distinct(labels, "period_labels are")
    return labels


def _checked_machine(machine: Machine, products: Collection[str], periods: int) -> Machine:
    by_period.check_length(machine.period_length, periods, "period_length")
    check_initial_setup(machine.initial_setup, products)
    if machine.products is not None:
        made = set()
        for each in machine.products:
            if each.name not in products:
                raise InputError(f"products: {unknown_product(each.name, products)}")
            if each.name in made:
                raise InputError(f"products lists {quoted(each.name)} twice. Keep one.")
            made.add(each.name)
            by_period.check_length(each.unit_cost, periods, f"unit_cost of {quoted(each.name)}")
        if machine.initial_setup is not None and machine.initial_setup not in made:
            raise InputError(
                f"initial_setup is {quoted(machine.initial_setup)}, which this machine cannot make. "
                "Add it to the machine's products, or name another."
            )
    if machine.changeovers is None:
        return machine
    return replace(machine, changeovers=checked_changeovers(machine.changeovers, products))


def _check_distinct(names: Iterable[str], what: str) -> None:
    # Tables are read without the spaces around a cell, so those cannot tell two names apart.
    seen = set()
    for name in map(str.strip, names):
        if name in seen:
            raise InputError(f"two {what} {quoted(name)}. Rename one.")
        seen.add(name)
