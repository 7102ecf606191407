"""Ten seconds of `solve` on CSPLib's discrete lot sizing, and on more of its kind, beside a peer."""

import os
import random
import subprocess
import tempfile
from collections.abc import Iterator
from math import inf
from pathlib import Path
from statistics import mean

from large_solves import solved
from measure import Row, note, require

import plsp

SECONDS, LONG, MORE, PEERS_TRIES = 10, 30, 4, 5
PEER = Path(__file__).with_name("peer_annealer.py")


def rows(csplib: Path | None, peer: Path | None) -> Iterator[Row]:
    if csplib is None:
        yield Row("`solve`, CSPLib's PSP files", "published values", "not measured: name their folder with --csplib")
    else:
        for path in sorted(csplib.glob("PSP_*.psp")):
            yield _large_file(path, peer)
        yield from _pigments(csplib)
    yield _more_of_the_kind(peer)


def _large_file(path: Path, peer: Path | None) -> Row:
    """The search has to be compiled within the time, as on a first run or where nothing can be written."""
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty
        solution = solved(plsp.read_instance(path), time_limit=SECONDS)
        del os.environ["NUMBA_CACHE_DIR"]
    published, theirs = _published(path), _peers_cost(peer, path)
    above = solution.cost / published - 1
    beside = f"the best published, {published:.0f}; the peer, {'not run' if peer is None else f'{theirs:.0f}'}"
    measured = f"{solution.cost:.0f}, {above:+.2%}; own gap {solution.gap:.1%}"
    is_met = above <= 0.003 and solution.cost <= theirs
    return Row(f"`solve --time-limit 10`, {path.stem}", beside, measured, "within 0.3%, and no dearer", is_met)


def _pigments(csplib: Path) -> Iterator[Row]:
    """Of CSPLib's small files, pigment15c is malformed and pigment30c states a wrong optimum."""
    paths = [path for path in sorted(csplib.glob("pigment*.psp")) if path.stem not in ("pigment15c", "pigment30c")]
    proved, seconds = 0, []
    for path in paths:
        solution = solved(plsp.read_instance(path), model="flow", time_limit=60)
        proved += solution.status == "optimal" and abs(solution.cost - _published(path)) < 1e-6
        seconds.append(solution.seconds)
    if paths:
        measured = f"{proved} of {len(paths)} proved, each within {max(seconds):.1f} s"
        yield Row(f"`solve --model flow`, {len(paths)} pigment files", "their published optima", measured)


def _more_of_the_kind(peer: Path | None) -> Row:
    excess = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(MORE):
            path = Path(folder, f"like_psp_{seed}.psp")
            path.write_text(like_psp(random.Random(seed)))
            instance = plsp.read_instance(path)
            ours = solved(instance, time_limit=SECONDS).cost
            longer = solved(instance, model="flow", time_limit=LONG, threads=2).cost
            excess.append(ours / min(ours, longer, _peers_cost(peer, path)) - 1)
    job = f"`solve --time-limit 10`, {MORE} generated like them, 10 products, 100 periods"
    beside = f"the best of that, {LONG} s on two threads{'' if peer is None else ', and the peer'}"
    measured = f"{mean(excess):+.2%} on average, at worst {max(excess):+.2%}"
    return Row(job, beside, measured, "within 0.2%", mean(excess) <= 0.002)


def like_psp(rng: random.Random, products: int = 10, periods: int = 100, orders: int = 95) -> str:
    """The text of a .psp file. Each order is due some periods after a place of its own, so a plan exists."""
    demand = [[0] * periods for _ in range(products)]
    for place in sorted(rng.sample(range(periods), orders), reverse=True):
        due = rng.randint(place, min(place + 20, periods - 1))
        rng.choice([row for row in demand if not row[due]])[due] = 1
    costs = [
        [0 if origin == target else rng.randint(100, 200) for target in range(products)] for origin in range(products)
    ]
    return "\n".join(" ".join(map(str, line)) for line in ([periods], [products], *demand, [10], *costs)) + "\n"


def _published(path: Path) -> float:
    """A file ends with its optimum, or with a lower and an upper bound."""
    return float(path.read_text().split()[-1])


def _peers_cost(python: Path | None, path: Path) -> float:
    """Now and then the peer ends with late orders. Beating that would prove nothing, so it gets another try."""
    if python is None:
        return inf
    for seed in range(PEERS_TRIES):
        command = [python, PEER, path, str(SECONDS), str(seed)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        require(not done.returncode, f"the peer failed: {done.stderr[-300:]}")
        cost = float(done.stdout.split()[-1])
        note(f"{path.stem}: the peer reached {cost}")
        if cost < inf:
            break
    return cost
