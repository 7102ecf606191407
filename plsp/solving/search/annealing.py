"""A cheap sequence of lots, by simulated annealing.

Each step tries a small random change. One that makes the sequence cheaper is always taken. One that makes it dearer is
taken by chance, and ever more rarely as the *temperature* falls, so that early on the search can leave a local optimum.

One cooling is enough for a small instance. On a long horizon, it would have to be lucky in every part at once. So most
further coolings heat only a *window* of the best sequence, and leave the rest as it is.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from plsp.solving.search import moves
from plsp.solving.search.moves import BEST_COST, BEST_LATENESS, COST, DRAWS, LATENESS
from plsp.solving.search.placing import Lots, Plant
from plsp.solving.search.sequences import Lot, Merit, Pricing

# Temperatures, as shares of the mean cost of a lot. A short search has no time to settle from a hot start.
HOT, WARM, COLD = 0.25, 0.12, 0.02
_LONG_COOLING = 100_000
# Each further cooling draws its settings from these ranges, since instances differ in what suits them.
_HOTTEST, _COLDEST, _LOTS_IN_WINDOW, _FOR_A_LOT = (0.14, 0.32), (0.015, 0.045), (12, 41), (1.0, 3.0)
_PRICE_OF_LATENESS = (0.5, 2.0)
# Moves for each lot that is heated, and the share of all moves that goes to coolings of the whole sequence.
_IN_A_WINDOW, _IN_THE_WHOLE, _SHARE_OF_THE_WHOLE = 1000, 5000, 0.25


class Cooling(NamedTuple):
    """One run from hot to cold, from the best sequence so far.

    Attributes:
        moves: How many it tries.
        hottest: Its first temperature.
        coldest: Its last.
        for_a_lot: See `moves.try_moves`.
        price_of_lateness: For each period, in mean costs of a lot. A low one lets the search pass through sequences
            that do not fit.
        fixed_before: The lots before its window.
        fixed_after: Those after it.
    """

    moves: int
    hottest: float
    coldest: float = COLD
    for_a_lot: float = 1.0
    price_of_lateness: float = inf
    fixed_before: int = 0
    fixed_after: int = 0


def only_cooling(count: int) -> Cooling:
    """For a search that has just so many moves."""
    return Cooling(count, HOT if count > _LONG_COOLING else WARM)


class Annealer:
    """One search. It works on arrays if it is given the compiled `try_moves`, and else on lists.

    Attributes:
        moves_tried: So far.
    """

    def __init__(
        self, pricing: Pricing, start: list[Lot], seed: int = 0, compiled: Callable[..., None] | None = None
    ) -> None:
        self.moves_tried = 0
        self._rng = np.random.default_rng(seed)
        self._try_moves = compiled or moves.try_moves
        self._numbers: Callable[[Any], Any] = np.array if compiled else list
        self._moves_at_one_temperature = 5000 if compiled else 200
        tables: list[Any] = [self._numbers(each) if isinstance(each, list) else each for each in pricing.plant]
        self._plant = Plant(*tables)
        # No sequence has more lots than demands.
        room = len(pricing.due) + 1
        columns = [*zip(*start, strict=True), *zip(*pricing.placed(start), strict=True)]
        padded = [[len(start)], *([*column, *column[:1] * (room - len(column))] for column in columns)]
        self._lots, self._trial, self._best = (Lots(*map(self._numbers, padded)) for _ in range(3))
        lateness, cost = pricing.merit(start)
        self._totals = self._numbers([cost, lateness, cost, lateness])
        self._next_end = self._numbers([0] * pricing.plant.products)

    @property
    def merit(self) -> Merit:
        """That of the best sequence so far."""
        return Merit(float(self._totals[BEST_LATENESS]), float(self._totals[BEST_COST]))

    @property
    def best(self) -> list[Lot]:
        """That sequence. It may not fit."""
        best = self._best
        return [Lot(int(best.product[i]), int(best.first[i]), int(best.end[i])) for i in range(best.count[0])]

    def cool(self, cooling: Cooling, share_of_time: Callable[[], float] = lambda: 0.0) -> Iterator[None]:
        """Do one cooling, with a pause at each temperature. It hurries if the `share_of_time` used runs ahead."""
        lots, totals = self._lots, self._totals
        for current, best in zip(lots, self._best, strict=True):
            current[:] = best
        totals[COST], totals[LATENESS] = totals[BEST_COST], totals[BEST_LATENESS]
        plant = self._plant
        if not totals[LATENESS]:
            plant = plant._replace(late_penalty=min(plant.late_penalty, cooling.price_of_lateness * self._mean_cost()))
        step = min(self._moves_at_one_temperature, cooling.moves // 10 + 1)
        for tried in range(0, cooling.moves, step):
            share_done = max(tried / cooling.moves, share_of_time())
            if share_done >= 1:
                return
            temperature = self._mean_cost() * cooling.hottest * (cooling.coldest / cooling.hottest) ** share_done
            draws = self._rng.random(DRAWS * step)
            self._try_moves(
                plant,
                lots,
                self._trial,
                self._best,
                totals,
                self._next_end,
                draws.tolist() if self._numbers is list else draws,
                temperature,
                cooling.for_a_lot,
                cooling.fixed_before,
                cooling.fixed_after,
            )
            self.moves_tried += step
            yield

    def cool_again_and_again(self, longest: float) -> Iterator[None]:
        """Coolings with no end, of at most so many moves each."""
        rng, moves_in_the_whole = self._rng, 0
        while True:
            count = int(self._best.count[0])
            settings = (rng.uniform(*each) for each in (_HOTTEST, _COLDEST, _FOR_A_LOT, _PRICE_OF_LATENESS))
            cooling = Cooling(int(min(_IN_THE_WHOLE * count, longest)), *settings)  # type: ignore[arg-type]
            if moves_in_the_whole <= _SHARE_OF_THE_WHOLE * self.moves_tried:
                moves_in_the_whole += cooling.moves
            else:
                size = min(int(rng.integers(*_LOTS_IN_WINDOW)), count)
                # Windows at the two ends come up more often, or their outer lots would hardly ever be in one.
                before = int(np.clip(rng.integers(count + 1) - size // 2, 0, count - size))
                cooling = cooling._replace(
                    moves=_IN_A_WINDOW * size, fixed_before=before, fixed_after=count - before - size
                )
            yield from self.cool(cooling)

    def _mean_cost(self) -> float:
        return float(max(self._totals[COST], 1e-3 * self._plant.late_penalty) / self._lots.count[0])
