"""A chunk of runs, for all plans on the same draws. This is what a worker does.

A plan is fixed, so what the machines make does not depend on demand, and a run has two independent halves. The first is
the output: as planned on a reliable machine, or else simulated for all runs side by side. The second sets that output
against demand. There the products do not affect each other, so they are taken one at a time, period by period, with all
the runs of the chunk in one NumPy vector. Only a small `Tally` for each plan goes back.
"""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plsp.instance import machines_of
from scenarios.stress import bands
from scenarios.stress.conditions import Planned, StressConditions
from scenarios.stress.demand import BLOCK, Array, Demand
from scenarios.stress.ledger import Ledger
from scenarios.stress.sample import Sample
from scenarios.stress.tally import Tally, Totals
from sim.luck import Luck
from sim.side_by_side import SideBySide

# On an unreliable machine, a chunk holds about so many numbers for each plan: each run's outputs, and its failures.
_MOST_NUMBERS = 32_000_000


class Chunk(NamedTuple):
    """Some consecutive runs. `sampled` has the positions, among them, of those whose stock is kept for the bands."""

    conditions: StressConditions
    demand: Demand
    runs: range
    sampled: NDArray[np.int64]


def chunks(conditions: StressConditions, demand: Demand, runs: int) -> Iterator[Chunk]:
    """Cut the runs into chunks. These depend on the problem alone, so the number of workers changes no figure."""
    instance = conditions.instance
    size = _chunk_size(conditions)
    sampled = bands.sampled_runs(runs, len(instance.products), len(instance.periods), conditions.seed)
    for start in range(0, runs, size):
        part = range(start, min(start + size, runs))
        first, last = np.searchsorted(sampled, [part.start, part.stop])
        yield Chunk(conditions, demand.part(part), part, sampled[first:last] - start)


def _chunk_size(conditions: StressConditions) -> int:
    """The number of runs in a chunk. It divides `BLOCK`, so that no chunk straddles two streams of demand.

    Luck is drawn chunk by chunk. So the size must not depend on the plans, or one would change another's figures.
    """
    instance, disruptions = conditions.instance, conditions.disruptions
    if not disruptions:
        return BLOCK
    failures = max(machine.boundaries[-1] for machine in machines_of(instance)) / (disruptions.mtbf + disruptions.mttr)
    numbers_in_a_run = len(instance.products) * len(instance.periods) + 4 * failures
    size = BLOCK
    while size > 1 and size * numbers_in_a_run > _MOST_NUMBERS:
        size //= 2
    return size


def run_chunk(chunk: Chunk) -> list[Tally]:
    """Do the runs of a chunk, and return a tally for each plan."""
    conditions = chunk.conditions
    runs = len(chunk.runs)
    accounts = [_Account(chunk, plan) for plan in conditions.plans]
    total_demand = np.zeros(runs)
    for index, product in enumerate(conditions.instance.products):
        noise = conditions.tolerance.quantity[product.name]
        ledgers = [Ledger(runs, product, noise, conditions.lost_sales) for _ in accounts]
        product_demand = np.zeros(runs)
        # A period's demand is drawn once, and every plan meets it.
        for period, demand in enumerate(chunk.demand.of_product(index, chunk.runs)):
            product_demand += demand
            for account, ledger in zip(accounts, ledgers, strict=True):
                ledger.close_period(account.output[index, period], demand)
                account.note_stock(index, period, ledger)
        total_demand += product_demand
        for account, ledger in zip(accounts, ledgers, strict=True):
            account.add_product(ledger, product_demand)
    return [account.tally(total_demand, first=accounts[0]) for account in accounts]


class _Account:
    """One plan's runs in a chunk: what the machine made in each, and then the totals over products.

    Products and periods are indices from 0 here.
    """

    def __init__(self, chunk: Chunk, plan: Planned) -> None:
        runs = len(chunk.runs)
        products, periods = plan.output.shape
        # The output is by product and period. On an unreliable machine it has a third axis, for the run.
        if chunk.conditions.disruptions:
            self.output, self.cost = _simulate(chunk.conditions, plan, chunk.runs)
            self.late_runs = _count_late_runs(chunk.conditions, plan, self.output)
        else:
            self.output = plan.output
            self.cost = np.full(runs, plan.making_cost)
            self.late_runs = np.zeros((products, periods), dtype=np.int64)

        # Like the cost, these have an entry for each run.
        self.unmet = np.zeros(runs)
        self.was_short = np.zeros(runs)  # 1 or 0, so that its mean is a share of the runs.

        # These get an entry for each product.
        self.unmet_by_product: list[Sample] = []
        self.short_runs: list[list[int]] = []
        self.needs: list[Array] = []

        # The lowest closing stock, by product, group of `step` periods, and sampled run.
        self.sampled = chunk.sampled
        self.step = bands.step_for(periods)
        self.stock = np.full((products, ceil(periods / self.step), len(self.sampled)), np.inf)

    def note_stock(self, product: int, period: int, ledger: Ledger) -> None:
        """Keep the closing stock of the sampled runs, where it is the lowest in its group of periods."""
        lowest = self.stock[product, period // self.step]
        np.minimum(lowest, -ledger.backlog[self.sampled], out=lowest)

    def add_product(self, ledger: Ledger, demand: Array) -> None:
        """Add a product whose ledger has closed its last period. `demand` is its total in each run."""
        needed = ledger.stock_needed()
        self.cost += ledger.cost()
        self.unmet += ledger.unmet
        np.maximum(self.was_short, needed > 0, out=self.was_short)
        self.unmet_by_product.append(Sample.of(ledger.unmet, demand))
        self.short_runs.append(ledger.short_runs)
        self.needs.append(needed)

    def tally(self, demand: Array, first: "_Account") -> Tally:
        """Sum up the runs. `demand` is the total in each, and `first` is the plan that the others are compared with."""
        against_first = None
        if self is not first:
            # Shortages are taken from the first plan's, so that these are gains in service. The cost is a rise.
            against_first = Totals(
                short=Sample.of(first.was_short - self.was_short),
                unmet=Sample.of(first.unmet - self.unmet, demand),
                cost=Sample.of(np.round(self.cost - first.cost, 8)),
            )
        return Tally(
            totals=Totals(Sample.of(self.was_short), Sample.of(self.unmet, demand), Sample.of(self.cost)),
            against_first=against_first,
            unmet_by_product=self.unmet_by_product,
            short_runs=np.array(self.short_runs),
            late_runs=self.late_runs,
            needs=[[needed] for needed in self.needs],
            stock=[self.stock] if len(self.sampled) else [],
        )


def _simulate(conditions: StressConditions, plan: Planned, runs: range) -> tuple[Array, Array]:
    """What unreliable machines make, by product, period and run, and what setups and production cost in each run."""
    output = np.zeros((*plan.output.shape, len(runs)))
    output_of = {product.name: own for product, own in zip(conditions.instance.products, output, strict=True)}
    cost = np.zeros(len(runs))
    for position, (machine, log) in enumerate(plan.work):
        luck = Luck(conditions.disruptions, machine.products, len(runs), conditions.seed, key=(runs.start, position))
        machines = SideBySide(machine, conditions.tolerance.on(machine).time, luck, output_of)
        machines.follow(log)
        cost += machines.cost
    return output, cost


def _count_late_runs(conditions: StressConditions, plan: Planned, output: Array) -> NDArray[np.int64]:
    """By product and period, the number of runs in which less has been made so far than was planned."""
    late_runs = np.zeros(plan.output.shape, dtype=np.int64)
    for index, product in enumerate(conditions.instance.products):
        enough = np.cumsum(plan.output[index]) - conditions.tolerance.quantity[product.name]
        so_far = np.zeros(output.shape[-1])
        for period, made in enumerate(output[index]):
            so_far += made
            late_runs[index, period] = np.count_nonzero(so_far < enough[period])
    return late_runs
