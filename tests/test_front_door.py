"""`import plsp` does every job, and its help teaches."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DEMO_COST, ROOT

import plsp
import scenarios
import sim
import validator


def public_callables():
    for name in plsp.__all__:
        yield name, (thing := getattr(plsp, name))
        for member, method in inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                yield f"{name}.{member}", method


PUBLIC = dict(public_callables())


def python(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@pytest.mark.parametrize("package", [sim, validator, scenarios])
def test_it_offers_the_public_names_of_the_other_packages(package):
    assert all(getattr(plsp, name) is getattr(package, name) for name in package.__all__)
    assert set(package.__all__) <= set(plsp.__all__) <= set(dir(plsp))


def test_it_loads_nothing_until_it_is_used():
    assert python("import sys, plsp; print([m for m in sys.modules if m.startswith('plsp')])").stdout == "['plsp']\n"
    with pytest.raises(AttributeError, match="validat"):
        _ = plsp.validat


def test_type_checkers_see_every_name_and_no_other():
    source = (ROOT / "plsp" / "__init__.py").read_text().partition("if TYPE_CHECKING:")[2].partition("__all__")[0]
    assert all(re.search(rf"import (.*|\([^)]*)\b{name}\b", source) for name in plsp.__all__)


def test_every_job_takes_paths_or_objects(command):
    instance = plsp.read_instance("instance.json")
    plan = plsp.read_plan("plan.csv", instance)
    for arguments in [
        ("instance.json", Path("plan.csv")),
        (instance, "plan.csv"),
        ("instance.json", plan),
        ("workbook.xlsx",),
    ]:
        assert plsp.validate(*arguments).cost.total == DEMO_COST
        assert plsp.replay(*arguments) == plsp.replay(instance, plan)
        assert plsp.stress_test(*arguments, demand="fixed", runs=2).plans[0].cost.mean == DEMO_COST
        assert plsp.solve(arguments[0]).cost == DEMO_COST
    with pytest.raises(plsp.InputError, match=r"plan is missing.*plsp\.validate\(instance, plan\)"):
        plsp.validate("instance.json")


def test_a_solvers_file_needs_only_its_variables():
    folder = ROOT / "tests" / "cases" / "solver-files"
    files = folder / "instance.json", folder / "pulp-cbc.sol"
    assert plsp.validate(*files, variables={"quantity": "x"}).valid
    with pytest.raises(plsp.InputError, match=r'Try variables=\{"quantity": "x"'):
        plsp.validate(*files)


@pytest.mark.parametrize(("least", "passed"), [(None, True), (0.9, True), (0.99, False)])
def test_the_release_gate_is_there_in_python(command, least, passed):
    result = plsp.stress_test("instance.json", "plan.csv", min_fill_rate=least)
    assert result.passed is result.to_dict()["passed"] is passed


def test_an_error_names_the_argument_in_python_and_the_flag_in_the_command(command):
    with pytest.raises(plsp.InputError, match="the argument mtbf and the argument mttr"):
        plsp.stress_test("instance.json", "plan.csv", mtbf=5)
    assert "--mtbf and --mttr" in command("stress", "instance.json", "plan.csv", "--mtbf", 5).err


def test_a_users_own_sim_py_is_no_obstacle_unless_it_is_imported(command):
    Path("sim.py").write_text("")
    Path("validator.py").write_text("")
    call = "import plsp; print(plsp.validate('instance.json', 'plan.csv').valid)"
    assert python(call).stdout == "True\n"
    assert "your own module sim" in python(f"import sim; {call}").stderr


@pytest.mark.parametrize("name", PUBLIC)
def test_help_explains_every_argument_and_field(name):
    thing, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing)]
        text += "".join("\n" + inspect.getdoc(base) for base in thing.__bases__)
    elif inspect.isclass(thing):
        names = getattr(thing, "_fields", [])
    else:
        signature = inspect.signature(thing)
        names = [each for each in signature.parameters if each != "self"]
        assert signature.return_annotation is None or re.search("^(Returns|Yields):", text, re.MULTILINE)
    unexplained = [each for each in names if not re.search(rf"^    \**{each}: \S", text, re.MULTILINE)]
    assert [each for each in unexplained if not each.startswith("_")] == []


@pytest.mark.parametrize("name", ["", *PUBLIC])
def test_help_has_an_example_that_runs(command, name):
    examples = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC.get(name, plsp)), {"plsp": plsp}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert attempted and not failed
