"""`plsp check` with its default settings on each built-in model, for ten seeds."""

import subprocess
import sys
import time

from plsp.models import FORMULATIONS

SEEDS = range(10)


def main() -> None:
    print("| Model | Seeds passed | Most seconds |\n|---|---|---|")
    for model in FORMULATIONS:
        passed, seconds = 0, []
        for seed in SEEDS:
            start = time.perf_counter()
            command = [sys.executable, "-m", "plsp_ui", "check", model, "--seed", str(seed)]
            done = subprocess.run(command, capture_output=True, text=True)
            seconds.append(time.perf_counter() - start)
            passed += done.returncode == 0
            print(model, done.stdout or done.stderr, file=sys.stderr)
        print(f"| `{model}` | {passed} of {len(SEEDS)} | {max(seconds):.0f} |", flush=True)


if __name__ == "__main__":
    main()
