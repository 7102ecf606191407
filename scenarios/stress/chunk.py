"""A chunk of runs, for all plans on the same draws. This is what a worker does."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plsp.instance import Instance, machine_of
from plsp.tolerance import Tolerance
from scenarios.stress import bands
from scenarios.stress.demand import BLOCK, Array, Demand
from scenarios.stress.ledger import Ledger
from scenarios.stress.sample import Sample
from scenarios.stress.tally import Tally
from sim.log import EventLog
from sim.unreliable import Disruptions, UnreliableMachine


class Planned(NamedTuple):
    """A valid plan's replay, and its output by product and period."""

    log: EventLog
    output: Array
    setup_cost: float


@dataclass(frozen=True)
class Trial:
    """All that the runs have in common."""

    instance: Instance
    tolerance: Tolerance
    plans: tuple[Planned, ...]
    disruptions: Disruptions
    lost_sales: bool
    seed: int


class Chunk(NamedTuple):
    """`sampled` has the positions, among these runs, of those whose stock is kept."""

    trial: Trial
    demand: Demand
    runs: range
    sampled: NDArray[np.int64]


def chunks(trial: Trial, demand: Demand, runs: int) -> Iterator[Chunk]:
    """They depend on the problem alone, so the workers change no number. None straddles a block of demand."""
    size = BLOCK
    if trial.disruptions:
        size = 128
        while size > 1 and size * sum(plan.output.size for plan in trial.plans) > 2_000_000:
            size //= 2
    sampled = bands.sampled_runs(runs, len(trial.instance.products), len(trial.instance.periods), trial.seed)
    for start in range(0, runs, size):
        part = range(start, min(start + size, runs))
        first, last = np.searchsorted(sampled, [part.start, part.stop])
        yield Chunk(trial, demand.part(part), part, sampled[first:last] - start)


def run_chunk(job: Chunk) -> list[Tally]:
    """A tally for each plan."""
    trial, demand, runs, sampled = job
    accounts = [_Account(trial, plan, runs, sampled) for plan in trial.plans]
    total = np.zeros(len(runs))
    for index, product in enumerate(trial.instance.products):
        noise, asked = trial.tolerance.quantity[product.name], np.zeros(len(runs))
        ledgers = [Ledger(len(runs), product.initial_stock, noise, trial.lost_sales) for _ in accounts]
        for period, units in enumerate(demand.of_product(index, runs)):
            asked += units
            for account, ledger in zip(accounts, ledgers, strict=True):
                ledger.close_period(account.output[index, period], units)
                account.note_stock(index, period, ledger)
        total += asked
        for account, ledger in zip(accounts, ledgers, strict=True):
            account.add(ledger, product.holding_cost, asked)
    return [account.tally(total, accounts[0]) for account in accounts]


class _Account:
    """One plan's runs: what the machine made in each, and then the totals over products."""

    def __init__(self, trial: Trial, plan: Planned, runs: range, sampled: NDArray[np.int64]) -> None:
        self.output, self.cost = plan.output, np.full(len(runs), plan.setup_cost)
        self.late_runs = np.zeros(plan.output.shape, dtype=np.int64)
        if trial.disruptions:
            self._simulate(trial, plan, runs)
        self.unmet, self.was_short = np.zeros(len(runs)), np.zeros(len(runs))
        self.by_product: list[Sample] = []
        self.short_runs: list[list[int]] = []
        self.needs: list[Array] = []
        products, periods = plan.output.shape
        self.sampled, self.step = sampled, bands.step_for(periods)
        self.stock = np.full((products, -(-periods // self.step), len(sampled)), np.inf)

    def note_stock(self, product: int, period: int, ledger: Ledger) -> None:
        lowest = self.stock[product, period // self.step]
        np.minimum(lowest, -ledger.backlog[self.sampled], out=lowest)

    def add(self, ledger: Ledger, holding_cost: float, asked: Array) -> None:
        needed = ledger.stock_needed()
        self.cost += holding_cost * ledger.held
        self.unmet += ledger.unmet
        np.maximum(self.was_short, needed > 0, out=self.was_short)
        self.by_product.append(Sample.of(ledger.unmet, asked))
        self.short_runs.append(ledger.short_runs)
        self.needs.append(needed)

    def tally(self, asked: Array, first: "_Account") -> Tally:
        samples = {
            "short": Sample.of(self.was_short),
            "unmet": Sample.of(self.unmet, asked),
            "cost": Sample.of(self.cost),
        }
        if first is not self:
            samples["no_shortage gain"] = Sample.of(first.was_short - self.was_short)
            samples["fill_rate gain"] = Sample.of(first.unmet - self.unmet, asked)
            samples["cost rise"] = Sample.of(np.round(self.cost - first.cost, 8))
        needs, stock = [[each] for each in self.needs], [self.stock] * bool(self.stock.size)
        return Tally(samples, self.by_product, np.array(self.short_runs), self.late_runs, needs, stock)

    def _simulate(self, trial: Trial, plan: Planned, runs: range) -> None:
        row: dict[str | None, int] = {product.name: index for index, product in enumerate(trial.instance.products)}
        self.output = np.zeros((*plan.output.shape, len(runs)))
        for column, run in enumerate(runs):
            machine = UnreliableMachine(
                machine_of(trial.instance), trial.tolerance.time, trial.disruptions, f"{trial.seed} {run}"
            )
            machine.follow(plan.log)
            self.cost[column] = machine.setup_cost
            for product, period, quantity in machine.output:
                self.output[row[product], period - 1, column] += quantity
        behind = np.cumsum(plan.output[:, :, None] - self.output, axis=1)
        noise = np.array([trial.tolerance.quantity[product.name] for product in trial.instance.products])
        self.late_runs = np.count_nonzero(behind > noise[:, None, None], axis=2)
