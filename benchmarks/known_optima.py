"""The flow model on instances with known optima, on one thread.

python benchmarks/known_optima.py                     the 72 cases of the experiment
python benchmarks/known_optima.py FOLDER/*.psp        CSPLib files, against the value that each ends with
"""

import json
import sys
from pathlib import Path
from statistics import geometric_mean

import plsp
import validator

TIME_LIMIT = 60


def experiment() -> None:
    seconds, proved = [], 0
    for case in json.loads((Path(__file__).parent.parent / "tests" / "cases" / "experiment.json").read_text()):
        instance = plsp.Instance.from_dict(case["instance"])
        solution = plsp.solve(instance, time_limit=TIME_LIMIT)
        right = solution.status == "optimal" and abs(solution.cost - case["optimum"]["one-start"]) < 1e-3
        proved += right and validator.validate(instance, solution.plan).valid
        seconds.append(solution.seconds)
        print(instance.name, solution.status, solution.cost, f"{solution.seconds:.1f} s", file=sys.stderr)
    print(
        f"{proved} of {len(seconds)} proved; geometric mean {geometric_mean(seconds):.1f} s, most {max(seconds):.1f} s"
    )


def csplib(paths: list[Path]) -> None:
    print("| File | Published | Status | Cost | Gap | Seconds | Valid |\n|---|---|---|---|---|---|---|")
    for path in paths:
        try:
            instance = plsp.read_instance(path)
        except plsp.InputError as error:
            print(error, file=sys.stderr)
            continue
        published = path.read_text().strip().splitlines()[-1].split()
        solution = plsp.solve(instance, time_limit=TIME_LIMIT)
        valid = solution.plan is not None and validator.validate(instance, solution.plan).valid
        found = "| " if solution.plan is None else f"{solution.cost:.0f} | {solution.gap:.1%}"
        cells = path.stem, " to ".join(published), solution.status, found, f"{solution.seconds:.0f}", str(valid)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        csplib([Path(name) for name in sys.argv[1:]])
    else:
        experiment()
