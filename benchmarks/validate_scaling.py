"""Time and peak memory of `plsp validate` as a plan grows, each run in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import plsp


def write_case(folder: Path, products: int, periods: int, lots_per_period: int) -> list[Path]:
    """Products take turns. Each lot takes 2 and each setup 1, and every lot is demanded in its own period."""
    rows = [
        plsp.Row(index // lots_per_period + 1, f"P{index % products}", 2) for index in range(periods * lots_per_period)
    ]
    demand = {f"P{number}": [0.0] * periods for number in range(products)}
    for row in rows:
        demand[row.product][row.period - 1] = row.quantity
    items = tuple(plsp.Product(name, 1, 1, 100, 1, tuple(units)) for name, units in demand.items())
    instance = plsp.Instance(items, (4.0 * lots_per_period,) * periods)
    plsp.write_instance(instance, folder / "instance.json")
    plsp.write_plan(plsp.Plan(tuple(rows)), folder / "plan.csv", instance)
    return [folder / "instance.json", folder / "plan.csv"]


def main() -> None:
    print("| Products | Periods | Lots | Seconds | Peak MB |\n|---|---|---|---|---|")
    for products, periods, lots_per_period in [(20, 10, 2), (20, 2_000, 2), (20, 20_000, 2), (50, 10, 50)]:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "plsp_ui", "validate"]
            command += map(str, write_case(Path(folder), products, periods, lots_per_period))
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            seconds = time.perf_counter() - start
        if status:
            raise SystemExit("A plan that is valid by construction was not accepted.")
        print(f"| {products} | {periods:,} | {periods * lots_per_period:,} | {seconds:.1f} | {usage.ru_maxrss >> 10} |")


if __name__ == "__main__":
    main()
