"""Any damaged file ends in a verdict or a refusal, never in a traceback."""

import zipfile
from pathlib import Path

import pytest
from generators import randoms
from hypothesis import given
from test_solver_files import FILES, INSTANCE, NAMES, VARS

JUNK = [
    b"",
    b"0",
    b"-",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\xff",
    b"\0",
    b"e14",
    b"e-300",
    b"[",
    b".",
    b"_",
    b" ",
    b"9" * 30,
]


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        data[start : start + rng.choice([0, 1, 1, 1, 8, 100_000])] = rng.choice(JUNK)
    return bytes(data)


def assert_ends_well(command, *arguments):
    outcome = command("validate", *arguments, "--json")
    assert outcome.status == (2 if "error" in outcome.json else 0 if outcome.json["valid"] else 1)
    assert command("validate", *arguments).status == outcome.status


@pytest.mark.parametrize("index", [0, 1], ids=["instance", "plan"])
@given(randoms)
def test_json_and_csv(command, index, rng):
    names = ["instance.json", "plan.csv"]
    Path("damaged").write_bytes(damaged(rng, Path(names[index]).read_bytes()))
    names[index] = "damaged"
    assert_ends_well(command, *names)


@given(randoms)
def test_a_solvers_file(command, rng):
    Path("damaged").write_bytes(damaged(rng, (FILES / rng.choice(NAMES)).read_bytes()))
    assert_ends_well(command, INSTANCE, "damaged", *VARS)


@given(randoms)
def test_a_folder(command, rng):
    command("convert", "instance.json", "plant", "--plan", "plan.csv")
    path = rng.choice(sorted(Path("plant").iterdir()))
    whole = path.read_bytes()
    path.write_bytes(damaged(rng, whole))
    try:
        assert_ends_well(command, "plant")
    finally:
        path.write_bytes(whole)


@given(randoms)
def test_a_workbook(command, rng):
    with zipfile.ZipFile("workbook.xlsx") as whole, zipfile.ZipFile("damaged.xlsx", "w") as copy:
        victim = rng.choice([*whole.namelist(), None])
        for name in whole.namelist():
            copy.writestr(name, damaged(rng, whole.read(name)) if name == victim else whole.read(name))
    if victim is None:
        Path("damaged.xlsx").write_bytes(damaged(rng, Path("workbook.xlsx").read_bytes()))
    assert_ends_well(command, "damaged.xlsx")
