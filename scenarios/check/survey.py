"""Before the trials: how a model's indices are read, and which inputs it takes any notice of."""

import random
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

from plsp.errors import Unsupported
from plsp.instance import Instance
from plsp.product import Product
from plsp.solving.mip.matrix import FalseConstraint
from scenarios.check.builders import built
from scenarios.check.coverage import EXTRAS, USUAL, Coverage
from scenarios.check.instances import extras
from scenarios.check.model_subject import ModelSubject
from scenarios.check.subject import Crash, Hang, Subject

# Products and periods. The counts differ by at least two, so that no index can be taken for the other.
_SIZES = ((2, 5), (3, 5), (1, 4))


class Survey(NamedTuple):
    """What was found.

    Attributes:
        subject: With its indices settled.
        returns_quantities: Whether its function returns a pair.
        reuses_a_file: Whether it returns the same path each time, so that two calls at once would spoil each other.
        unread: Those of the usual inputs that never change it.
        needs_all_products: The extras that it cannot do without for any product.
        reads_backlog_at_end: Whether that key changes it.
    """

    subject: Subject
    returns_quantities: bool = False
    reuses_a_file: bool = False
    unread: tuple[str, ...] = ()
    needs_all_products: tuple[str, ...] = ()
    reads_backlog_at_end: bool = True


def survey(subject: Subject, coverage: Coverage) -> Survey:
    """A model that takes none of our samples is left as it is, for the trials to say why."""
    try:
        for sample in _samples(coverage):
            try:
                returns_quantities = reuses_a_file = False
                if isinstance(subject, ModelSubject):
                    subject = subject.settled_on(sample)
                    model, quantities = built(subject.builder, sample)
                    returns_quantities = quantities is not None
                    reuses_a_file = isinstance(model, str | PathLike) and model == built(subject.builder, sample)[0]
                else:
                    subject.on(sample)
            except Hang:
                raise
            except (Unsupported, Crash, FalseConstraint):
                continue
            return Survey(
                subject,
                returns_quantities,
                reuses_a_file,
                tuple(name for name in USUAL if name not in coverage.without and _is_unread(subject, sample, name)),
                tuple(name for name in coverage.extras if _needs_all_products(subject, sample, name)),
                "backlog" not in coverage.extras or not _are_alike(subject, list(_open_ends(sample))),
            )
    except Hang:
        pass
    return Survey(subject)


def _samples(coverage: Coverage) -> Iterator[Instance]:
    """Any model of any rule has a plan for them, and a different one for each input."""
    for_all = replace(coverage, for_all_products=coverage.extras, backlog_at_end=False)
    for start in (None, "A"):
        for count, periods in _SIZES:
            demands = [(9.0 if t == 2 + index else 0.0 for t in range(periods)) for index in range(count)]
            products = [
                Product(name, 1, 0.5, 100, 1, tuple(demand)) for name, demand in zip("ABC", demands, strict=False)
            ]
            plant = coverage.stripped(Instance(tuple(products), (10.0,) * periods, start))
            yield extras.added(random.Random(0), plant, for_all)


def _is_unread(subject: Subject, sample: Instance, name: str) -> bool:
    def with_each(key: str, *values: float) -> list[Instance]:
        changes: list[dict[str, Any]] = [{key: value} for value in values]
        return [replace(sample, products=tuple(replace(p, **each) for p in sample.products)) for each in changes]

    if name == "initial-setup":
        # For a program that states no cost, the setup has to decide what fits.
        tight = replace(sample, products=(replace(sample.products[0], demand=(9.75,) * len(sample.periods)),))
        starts = [None, *(product.name for product in sample.products)]
        groups = [
            [replace(sample, initial_setup=each) for each in starts],
            [replace(tight, initial_setup=each) for each in (None, "A")],
        ]
        return all(_are_alike(subject, group) for group in groups)
    if name == "initial-stock":
        return _are_alike(subject, with_each("initial_stock", 0, 3, 12))
    if name == "long-setups":
        return _are_alike(subject, with_each("setup_time", 10.5, 14, 20, 35))
    return _are_alike(subject, with_each("setup_time", 0, 0.5, 4, 10))


def _open_ends(sample: Instance) -> Iterator[Instance]:
    too_much = replace(sample.products[0], demand=(20.0,) * len(sample.periods))
    for at_end in (False, True):
        yield replace(sample, products=(too_much, *sample.products[1:]), backlog_at_end=at_end)


def _are_alike(subject: Subject, instances: list[Instance]) -> bool:
    """A model that refuses one of them, or crashes, has seen the difference."""
    try:
        return len({subject.on(each).fingerprint() for each in instances}) == 1
    except Hang:
        raise
    except (Unsupported, Crash):
        return False


def _needs_all_products(subject: Subject, sample: Instance, extra: str) -> bool:
    for key in EXTRAS[extra]:
        no_value: dict[str, Any] = {key: None}
        absent = replace(sample.products[-1], **no_value)
        try:
            subject.on(replace(sample, products=(*sample.products[:-1], absent)))
        except Hang:
            raise
        except (Unsupported, Crash):
            return True
    return False
