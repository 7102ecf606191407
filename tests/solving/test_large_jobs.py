"""The searches that give a plan early, and the process that keeps a time limit."""

import os
import signal
from pathlib import Path
from time import perf_counter

import highspy
import pytest
from helpers import cases, instance, product

import plsp
from plsp.models import linked
from plsp.models.linked import solution as variables
from plsp.models.linked.plant import ScaledPlant, Wishes
from plsp.schedule import plan_of
from plsp.solving import supervisor
from plsp.solving.mip import beam, fix_and_optimise
from plsp.solving.mip.dive import dive
from plsp.solving.mip.highs import compiled
from plsp.solving.mip.layout import layout_of
from plsp.solving.result import SolverLimits
from plsp.solving.search import greedy

PLANTS = [(plsp.Instance.from_dict(each["instance"]), each["optimum"]) for each in cases("plant-optima")]


def weekly(products, periods):
    demands = ([(j * 7 + t * t * 3) % 11 + 3 for t in range(periods)] for j in range(products))
    made = [product(f"P{j}", demand, 2 + j % 3, 30 + 9 * j) for j, demand in enumerate(demands)]
    return instance(*made, length=14 * products, start=None)


def test_every_greedy_plan_is_valid():
    found = [
        plsp.validate(inst, plan_of(inst, schedule)).valid
        for inst, _ in PLANTS
        for schedule in greedy.schedules(ScaledPlant(inst, Wishes()))
        if schedule is not None
    ]
    assert len(found) > 50 and all(found)


def test_each_search_gives_a_valid_plan_and_a_wide_beam_the_optimum():
    for inst, optimum in [each for each in PLANTS if each[1] is not None][::2]:
        plant = ScaledPlant(inst, Wishes())
        m = linked.model_of(plant, with_cuts=True)
        program = compiled(m)
        layout, limits = layout_of(program, plant), SolverLimits()
        beams = [beam.search(program, layout, 200, backwards, 1e12, limits) for backwards in (False, True)]
        first = dive(program, layout, limits, 60, lambda _: None)
        better = None if first is None else fix_and_optimise.improve(program, layout, first, limits, 0, lambda _: False)
        for values in (each for each in (*beams, first, better) if each is not None):
            program.store(values)
            report = plsp.validate(inst, plan_of(inst, variables.schedule_of(m, plant)))
            assert report.valid and optimum - 1e-4 <= report.cost.total <= program.cost(values) + 1e-6
        if not any(each.batch_size for each in inst.products):
            assert min(map(program.cost, beams)) == pytest.approx(optimum), inst.name


@pytest.fixture
def supervised(monkeypatch):
    monkeypatch.setattr(supervisor, "_SMALL", 0)


def test_a_supervised_solve_gives_the_same_answers(supervised, command):
    assert command("solve", "instance.json", "--time-limit", 600, "--export", "m.lp", "--json").json["cost"] == 1072.5
    assert "quantity(Bolt_1)" in Path("m.lp").read_text()
    inst = instance(product("A", [6, 0, 0]), product("B", [0, 6, 0]))
    plsp.write_instance(inst, "tight.json")
    assert "--model flow finds" in command("solve", "tight.json", "--model", "classic", "--time-limit", 600).out


def test_a_solver_that_never_answers_is_stopped_and_the_best_plan_kept(supervised, monkeypatch, tmp_path):
    """It would sleep for ten minutes, so this is no test of speed."""
    (tmp_path / "sitecustomize.py").write_text("import time; time.sleep(600)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    inst, began = weekly(4, 5), perf_counter()
    solution = plsp.solve(inst, time_limit=0.2)
    assert solution.status == "feasible" and plsp.validate(inst, solution.plan).valid
    assert perf_counter() - began < 300


def test_ctrl_c_reaches_a_supervised_solve_and_progress_is_sane(supervised):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    seen, inst = [], weekly(12, 20)

    def progress(cost, bound):
        if cost is not None and bound is not None:
            seen.append((cost, bound))
            if len(seen) == 1:
                os.kill(os.getpid(), signal.SIGINT)

    solution = plsp.solve(inst, time_limit=600, progress=progress)
    assert "Ctrl-C" in solution.message and plsp.validate(inst, solution.plan).valid
    assert all(0 <= bound <= cost for cost, bound in seen) and solution.bound > 0


def test_an_instance_too_large_for_the_model_gets_the_greedy_plan(monkeypatch):
    monkeypatch.setattr(linked, "MAX_SIZE", 10)
    inst = weekly(4, 5)
    solution = plsp.solve(inst)
    assert "too large for the model" in solution.message and plsp.validate(inst, solution.plan).valid


def test_a_solution_of_an_exported_plant_is_a_valid_plan(tmp_path):
    plants = [each for each in PLANTS if each[1] is not None]
    for inst, optimum in plants[::3]:
        plsp.solve(inst, export=tmp_path / "model.lp")
        solver = highspy.Highs()
        solver.silent()
        solver.readModel(str(tmp_path / "model.lp"))
        solver.run()
        solver.writeSolution(str(tmp_path / "model.sol"), 0)
        names = {column: column for column in ("quantity", "stock", "setup_time")}
        if any(each.backlog_cost is not None for each in inst.products):
            names["backlog"] = "backlog"
        report = plsp.validate(inst, tmp_path / "model.sol", variables=names)
        assert report.valid and report.cost.total == pytest.approx(optimum), inst.name
    assert any(inst.machines for inst, _ in plants[::3])
