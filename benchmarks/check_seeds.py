"""`plsp check` with its default settings on each right model, for ten seeds.

python benchmarks/check_seeds.py [NAME ...]      only these models
"""

import subprocess
import sys
import time
from pathlib import Path

from plsp.models import FORMULATIONS

SEEDS = range(10)
TEXTBOOK = Path(__file__).parent.parent / "examples" / "textbook"
CALLS = {name: [name] for name in FORMULATIONS}
CALLS |= {name: [f"{TEXTBOOK / name}.py:build", "--quantity", "x"] for name in ("clsp", "clspl", "cslp", "dlsp")}
CALLS["glsp"] = [f"{TEXTBOOK / 'glsp'}.py:build"]


def main() -> None:
    print("| Model | Seeds passed | Most seconds |\n|---|---|---|")
    for model in sys.argv[1:] or CALLS:
        passed, seconds = 0, []
        for seed in SEEDS:
            start = time.perf_counter()
            command = [sys.executable, "-m", "plsp_ui", "check", *CALLS[model], "--seed", str(seed)]
            done = subprocess.run(command, capture_output=True, text=True)
            seconds.append(time.perf_counter() - start)
            passed += done.returncode == 0
            print(model, done.stdout or done.stderr, file=sys.stderr)
        print(f"| `{model}` | {passed} of {len(SEEDS)} | {max(seconds):.0f} |", flush=True)


if __name__ == "__main__":
    main()
