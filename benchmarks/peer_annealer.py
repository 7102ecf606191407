"""The annealer of `discrete-optimization` on a PSP file. It runs in that package's own environment.

Usage: python peer_annealer.py FILE SECONDS SEED. It prints the cost, or inf if the plan makes an order late. Its
compilation is not counted, and its temperature falls from its default of 37 to 5 within the time.
"""

import sys
from time import perf_counter
from typing import Any

from discrete_optimization.lotsizing.capacitatedmultiitem.parser import parse_file
from discrete_optimization.lotsizing.capacitatedmultiitem.solvers.sa_fast import SimulatedAnnealingLotSizingSolverFast

HOT, COLD, STEPS, TRIAL = 37.0, 5.0, 200, 200_000


def annealed(problem: Any, moves: int, seed: int) -> Any:
    cooling = {"T0": HOT, "alpha": (COLD / HOT) ** (1 / STEPS), "n_s": moves // STEPS, "n_a": moves}
    solver = SimulatedAnnealingLotSizingSolverFast(problem, max_iterations=moves, **cooling)
    return solver.solve(seed=seed, log_interval=moves).get_best_solution()


def main(path: str, seconds: float, seed: int) -> None:
    problem = parse_file(path)
    annealed(problem, STEPS, seed)
    began = perf_counter()
    annealed(problem, TRIAL, seed)
    best = annealed(problem, int(TRIAL * seconds / (perf_counter() - began)), seed)
    costs = problem.evaluate(best)
    print(sum(costs.values()) if problem.satisfy(best) and not costs["backlog_cost"] else "inf")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
