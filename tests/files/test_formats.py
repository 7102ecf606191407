import json
import math
from dataclasses import FrozenInstanceError, replace

import jsonschema
import numpy as np
import pandas as pd
import pytest
from generators import MIXES, random_case, randoms
from helpers import ROOT, instance, product
from hypothesis import given
from hypothesis import strategies as st

import plsp
from plsp import InputError, Plan, Row
from plsp.files import disk
from validator import validate

SCHEMA = jsonschema.Draft202012Validator(json.loads((ROOT / "plsp" / "instance.schema.json").read_text()))
ODD = instance(product("007", [1, 2]), product("NA", [0, 3]), start="NA", period_labels=("2027-01-04", "2027-01-05"))
ODD_ROWS = {Row(1, "007", 1), Row(2, "007", 2.5), Row(2, "NA", 3)}


@pytest.fixture
def read(tmp_path):
    def run(content, inst=ODD):
        (tmp_path / "plan.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return {row for row in plsp.read_plan(tmp_path / "plan.csv", inst).rows if row.quantity}

    return run


@pytest.mark.parametrize(
    "content",
    [
        "period,product,quantity\n1,007,1\n2,007,2.5\n2,NA,3",
        "quantity,product,period\r\n1,007,2027-01-04\r\n25e-1,007,2.0\r\n3,NA,2027-01-05\r\n",
        "\n Period ; PRODUCT ; Quantity ;\n1; 007;1;\n;;;\n2;007;2.5;\n2;NA;3\n",
        "period\tproduct\tquantity\n1\t007\t1\n2\t007\t2.5\n2\tNA\t3".encode("utf-16"),
        ",period,product,quantity\n0,1,007,1\n1,2,007,2.5\n2,2,NA,3".encode("utf-8-sig"),
        "product,1,2\n007,1,2.5\nNA,,3",
        ",2027-01-05,2027-01-04\nNA,3,0\n007,2.5,1",
        "period,007,NA\n1,1,\n2,2.5,3",
    ],
)
def test_every_layout_gives_the_same_plan(read, content):
    assert read(content) == ODD_ROWS


def test_labels_that_look_like_other_periods_are_never_guessed(read, tmp_path):
    weeks = instance(product("A", [0, 0, 0]), period_labels=("2", "3", "4"))
    assert read("product,2,4\nA,5,6", weeks) == read("product,1,3\nA,5,6", weeks) == {Row(1, "A", 5), Row(3, "A", 6)}
    with pytest.raises(InputError, match="could be a period's number or the label"):
        read("product,2,3\nA,5,6", weeks)
    with pytest.raises(InputError, match='no period has the label "1"'):
        read("product,1,4\nA,5,6", weeks)
    assert read("product,period 2,4\nA,5,6", weeks) == {Row(2, "A", 5), Row(3, "A", 6)}
    plsp.write_plan(Plan([Row(2, "A", 5)]), tmp_path / "out.csv", weeks)
    assert plsp.read_plan(tmp_path / "out.csv", weeks).rows == (Row(2, "A", 5),)
    assert plsp.Instance.from_frames(**weeks.to_frames()) == weeks


def test_frames_are_read_as_pandas_shapes_them():
    long = Plan(sorted(ODD_ROWS, key=str)).to_frame()
    wide = long.pivot_table(index="product", columns="period", values="quantity")
    dated = wide.set_axis(pd.to_datetime(list(ODD.period_labels)), axis="columns")
    for frame in (long, long.set_index(["product", "period"]), wide, wide.T, wide.reset_index(), dated, dated.T):
        assert set(plsp.read_plan(frame, ODD).rows) == ODD_ROWS


def test_a_missing_quantity_in_a_long_frame_is_refused():
    with pytest.raises(InputError, match="row 2: quantity is blank"):
        plsp.read_plan(pd.DataFrame({"period": [1, 2], "product": "NA", "quantity": [1, math.nan]}), ODD)


def test_an_instance_is_built_from_plain_frames():
    products = pd.DataFrame({"name": ["A"], "unit_time": 1, "setup_time": 7, "setup_cost": 100, "holding_cost": 1})
    demand = pd.DataFrame([[4, 0, 2]], index=["A"], columns=[1, 2, 3])
    assert plsp.Instance.from_frames(products, demand, 10) == instance(product("A", [4, 0, 2]), start=None)


@given(randoms, st.sampled_from(MIXES))
def test_instances_and_plans_survive_every_round_trip(tmp_path, rng, mix):
    inst, plan, _ = random_case(rng, mix)
    inst = replace(inst, name="ż", period_labels=rng.choice([None, [f"W{t}" for t in inst.periods]]))
    plan = Plan([replace(row, quantity=row.quantity / 3) for row in plan.rows])
    plsp.write_instance(inst, tmp_path / "instance.json")
    plsp.write_plan(plan, tmp_path / "plan.csv", inst)

    SCHEMA.validate(inst.to_dict())
    assert plsp.read_instance(tmp_path / "instance.json") == inst
    assert plsp.Instance.from_frames(**inst.to_frames(), name="ż") == inst
    assert plsp.read_plan(tmp_path / "plan.csv", inst) == plsp.read_plan(plan.to_frame(), inst) == plan


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("name", ["=1+1", "@x", "-5", "'=a", 'a,"b"', " padded ", "two\nlines", "a;b;c;d"])
def test_awkward_names_are_written_as_text_and_read_back(tmp_path, name, wide):
    inst = instance(product(name, [0]), start=None)
    plsp.write_plan(Plan([Row(1, name, 2)]), tmp_path / "plan.csv", inst, wide=wide)
    assert plsp.read_plan(tmp_path / "plan.csv", inst).rows == (Row(1, name, 2),)
    assert pd.read_csv(tmp_path / "plan.csv", dtype=str)["product"][0][0] not in "=+-@"


def test_a_wide_table_refuses_to_drop_columns(tmp_path):
    with pytest.raises(InputError, match="no place for stock"):
        plsp.write_plan(Plan([Row(1, "NA", 2, stock=2)]), tmp_path / "plan.csv", ODD, wide=True)


def test_data_is_frozen_and_checked_however_it_is_made():
    with pytest.raises(FrozenInstanceError):
        ODD.name = "other"
    with pytest.raises(InputError, match="setup_time is nan"):
        replace(ODD.products[0], setup_time=math.nan)
    with pytest.raises(InputError, match="quantity is nan"):
        Row(1, "NA", math.nan)
    with pytest.raises(InputError, match="plan row 1: period 0 is outside"):
        validate(ODD, Plan([Row(0, "NA", 1)]))


def test_numpy_numbers_become_plain_ones():
    long = instance(product("A", [0] * 3000), length=480)
    report = validate(long, Plan([Row(np.int64(3000), "A", np.float32(480.05))]))
    assert json.loads(json.dumps(report.to_dict()))["findings"][0]["amount"] == pytest.approx(0.05, abs=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: plsp.read_plan(pd.DataFrame(), ODD),
        lambda: plsp.read_plan(Plan([]).to_frame(), "instance.json"),
        lambda: plsp.read_instance(ODD.to_dict()),
        lambda: validate(ODD, Plan([]).to_frame()),
        lambda: validate(Plan([]), ODD),
        lambda: Plan([(1, "A", 1)]),
        lambda: Row(1.5, "A", 1),
        lambda: plsp.Instance([{"name": "A"}], [1]),
        lambda: replace(ODD.products[0], demand=pd.DataFrame([[50, 60]])),
        lambda: plsp.Instance.from_frames(**ODD.to_frames() | {"products": []}),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(call):
    with pytest.raises(InputError):
        call()


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(disk.os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        disk.write_text(tmp_path / "out.csv", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]
