"""The instances that a formulation is tried on.

The first are small, and the same under every rule, so that they can tell which rule a model has. The later ones suit
that rule. Edge cases and random instances take turns, so that a short run has some of both.
"""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count, islice, zip_longest

from plsp.instance import Instance
from plsp.rules import RULES
from scenarios.check.coverage import Coverage
from scenarios.check.instances import drawn, edge_cases, extras

FIRST = 48
# After the first, one random instance in so many is large.
_LARGE_EVERY = 5


def instances(amount: int, seed: int, coverage: Coverage, rule: str | None = None) -> list[Instance]:
    """That many instances. The same arguments give the same ones, and a larger amount only adds to them."""
    small = _fitted(edge_cases.small(), coverage)
    families = edge_cases.with_changeovers() if "changeovers" in coverage.extras else iter(())
    large = _fitted(chain(families, edge_cases.large()), coverage)
    numbers = count(1)

    def at_random(suited_to: str | None, may_be_large: bool) -> Iterator[Instance]:
        for number in numbers:
            rng = random.Random(f"instance {seed} {number}")
            own_rule = RULES[suited_to or list(RULES)[number % len(RULES)]]
            shape = drawn.small_shape(rng, own_rule)
            if may_be_large and number % _LARGE_EVERY == 0:
                shape = drawn.large_shape(rng, own_rule, number // _LARGE_EVERY)
            yield replace(drawn.instance(rng, shape, own_rule, coverage), name=f"random {seed}-{number}")

    first = islice(_in_turns(small, at_random(None, may_be_large=False)), FIRST)
    later = _in_turns(chain(large, small), at_random(rule, may_be_large=True))
    chosen = islice(chain(first, later), amount)
    return [extras.added(random.Random(f"extras {seed} {n}"), each, coverage) for n, each in enumerate(chosen)]


def _fitted(cases: Iterator[Instance], coverage: Coverage) -> Iterator[Instance]:
    return filter(None, (edge_cases.fitted(each, coverage) for each in cases))


def _in_turns(one: Iterator[Instance], other: Iterator[Instance]) -> Iterator[Instance]:
    return filter(None, chain.from_iterable(zip_longest(one, other)))
