"""Give a GMPL model an instance as its data, and let glpsol write it out as an LP file.

plsp check --quantity x --command 'python examples/textbook/run_gmpl.py examples/textbook/clsp.mod {instance} {model}'
"""

import json
import subprocess
import sys
from pathlib import Path


def main(model: str, instance_file: str, lp_file: str) -> None:
    instance = json.loads(Path(instance_file).read_text(encoding="utf-8"))
    products = {f"'{each['name']}'": each for each in instance["products"]}
    periods = len(instance["products"][0]["demand"])
    lengths = instance["period_length"]
    if not isinstance(lengths, list):
        lengths = [lengths] * periods

    data = {
        "set J": products,
        "param T": [periods],
        "param length": [f"{t} {length}" for t, length in enumerate(lengths, 1)],
        "param demand": [f"{j} {t} {units}" for j, p in products.items() for t, units in enumerate(p["demand"], 1)],
    }
    for key in ("unit_time", "setup_time", "setup_cost", "holding_cost", "initial_stock"):
        data[f"param {key}"] = [f"{j} {p[key]}" for j, p in products.items()]
    data_file = Path(lp_file).with_suffix(".dat")
    lines = [f"{name} := {' '.join(map(str, values))};" for name, values in data.items()]
    data_file.write_text("\n".join([*lines, "end;"]), encoding="utf-8")
    subprocess.run(["glpsol", "--model", model, "--data", data_file, "--check", "--wlp", lp_file], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
