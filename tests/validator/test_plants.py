"""Backlog, limits, a setup under way and several machines. Every expected figure is worked out by hand."""

from dataclasses import replace

import pytest
from helpers import instance, judge, product, summary

import plsp
from plsp import Machine, MachineProduct, Plan, Row

HEAD = "period,product,quantity"
ON = "period,machine,product,quantity"


def one(demand, **keys):
    return instance(product("A", demand, **keys))


def two_lines(**keys):
    """Both make A, the second at half the speed. Only the first makes B."""
    lines = [Machine("L1", initial_setup="A"), Machine("L2", [10, 0], "A", products=[MachineProduct("A", 2, **keys)])]
    return instance(product("A", [12, 0]), product("B", [0, 2]), start=None, machines=lines)


def test_costs_follow_each_periods_price():
    inst = one([4, 0, 6], holding_cost=[1, 2, 3], backlog_cost=[10, 20, 30], unit_cost=[5, 6, 7], initial_stock=-1)
    report = judge(inst, f"{HEAD} 1,A,2 2,A,8 3,A,1")  # It closes at -3, 5 and 0.
    assert report.valid
    assert report.to_dict()["cost"] == {"setup": 0, "holding": 10, "backlog": 30, "production": 65, "total": 105}


def test_a_textbook_plant_keeps_its_keys_and_fields():
    report = judge(one([4]), f"{HEAD} 1,A,3")
    assert list(report.to_dict()["cost"]) == ["setup", "holding", "total"]
    assert "machine" not in report.to_dict()["findings"][0] and "machine" not in report.log.to_frame()
    assert (len(report.log[0]), report.log[0].machine, report.findings[0].machine) == (9, None, None)


@pytest.mark.parametrize(
    ("keys", "lots", "expected"),
    [
        ({"backlog_cost": 1}, "3,A,9", []),
        ({"backlog_cost": 1}, "3,A,8", [("shortage", 3, "A", 1)]),
        ({"initial_stock": -2}, "1,A,4 2,A,7", [("shortage", 1, "A", 1)]),
        ({"min_stock": 2}, "1,A,4 2,A,3 3,A,3", [("below-min-stock", 1, "A", 1)]),
        ({"min_stock": 2}, "1,A,4", [("below-min-stock", 1, "A", 7)]),
        ({"min_stock": 2}, "3,A,10", [("shortage", 1, "A", 6)]),
        ({"min_stock": [0, 1, 0], "backlog_cost": 1}, "3,A,9", [("below-min-stock", 2, "A", 7)]),
        ({"min_stock": 0, "backlog_cost": 1}, "3,A,9", []),
        ({"max_stock": 2}, "1,A,9", [("above-max-stock", 1, "A", 4)]),
        ({"max_stock": [6, 3, 0]}, "1,A,9", []),
        ({"max_stock": 0}, "1,A,4 2,A,2 3,A,4", [("above-max-stock", 1, "A", 1), ("above-max-stock", 3, "A", 1)]),
        ({"batch_size": 1.5}, "1,A,4.5 2,A,4 3,A,1.5", [("broken-batch", 2, "A", 0.5)]),
        ({"batch_size": 0.1}, "1,A,3.3 2,A,2.7 3,A,3", []),
    ],
)
def test_one_fault_in_stock_or_batches_gives_one_finding(keys, lots, expected):
    assert summary(judge(one([3, 3, 3], **keys), f"{HEAD} {lots}")) == expected


def test_backlog_at_the_end_is_charged_and_holds_only_for_products_with_a_cost():
    inst = instance(product("A", [3], backlog_cost=5), product("B", [1]), backlog_at_end=True)
    report = judge(inst, f"{HEAD} 1,A,1")
    assert (summary(report), report.cost.backlog) == ([("shortage", 1, "B", 1)], 10)


def test_a_large_demand_does_not_excuse_a_broken_batch_or_a_short_run():
    big = product("A", [0, 1e6], unit_time=1e-6, setup_time=1, batch_size=1)
    assert summary(judge(instance(big), f"{HEAD} 1,A,1000000.4")) == [("broken-batch", 1, "A", pytest.approx(0.4))]
    inst = instance(replace(big, batch_size=None, min_lot=1.2), product("B", [1, 0], setup_time=1), start=None)
    report = judge(inst, f"{HEAD},sequence 1,A,1,1 1,B,1,2 2,A,999999,1")
    assert summary(report) == [("below-min-lot", 1, "A", pytest.approx(0.2))]


@pytest.mark.parametrize(
    ("columns", "lots", "expected"),
    [
        ("stock", "1,A,1,-2 2,A,5,0", []),
        ("stock,backlog", "1,A,1,0,2 2,A,5,0,0", []),
        ("backlog", "1,A,1,2 2,A,5,0", []),
        ("stock", "1,A,1,0 2,A,1,0 3,A,4,0", [("stock-mismatch", 1, "A", 2)]),
        ("stock,backlog", "1,A,1,-2,0 2,A,5,0,0", [("stock-mismatch", 1, "A", 2)]),
        ("stock,backlog", "1,A,1,1,3 2,A,5,0,0", [("stock-mismatch", 1, "A", 1)]),
        ("stock,backlog", "1,A,1,0,1 2,A,5,1,0 3,A,0,1,0", [("stock-mismatch", 1, "A", 1)]),
    ],
)
def test_stated_stock_is_net_unless_backlog_is_stated_too(columns, lots, expected):
    assert summary(judge(one([3, 3, 0], backlog_cost=1), f"{HEAD},{columns} {lots}")) == expected


@pytest.mark.parametrize(
    ("columns", "lots", "expected"),
    [
        ("", "1,A,1 2,B,1", []),  # The initial run, and the last.
        ("", "1,B,2 2,B,2 3,A,1", []),
        ("", "1,B,2 2,B,1 3,A,1", [("below-min-lot", 2, "B", 1)]),
        (",sequence", "1,B,0,1 1,A,1,2", [("below-min-lot", 1, "B", 4)]),
        (",setup", "1,B,1,1 2,A,0,1", [("unused-flag", 2, "A", None)]),
        (",setup_time", "1,B,1,1 2,A,0,0.5", [("below-min-lot", 1, "B", 3), ("unfinished-setup", 2, "A", 0.5)]),
    ],
)
def test_a_run_owes_its_minimum_once_any_changeover_begins(columns, lots, expected):
    inst = instance(*(product(name, [0, 0, 0], setup_time=1, min_lot=4) for name in "AB"))
    assert summary(judge(inst, f"{HEAD}{columns} {lots}")) == expected


@pytest.mark.parametrize(
    ("columns", "lots", "expected"),
    [
        ("", "2,A,7", []),
        ("", "2,A,8", [("over-capacity", 2, "A", 1)]),
        ("", "1,A,1 2,A,8", [("over-capacity", 1, "A", 4)]),
        ("", "2,B,1", [("no-time-for-setup", 2, "B", 1)]),
        (",sequence", "1,A,0,1", [("over-capacity", 1, None, 3)]),
        (",setup_time", "1,A,0,10 2,A,7,3", []),
        (",setup_time", "2,A,7,0", []),
        (",setup_time", "2,A,8,3", [("over-capacity", 2, "A", 1)]),
        (",setup_time,sequence,setup", "1,A,0,10,1,0 2,A,0,3,1,0 2,B,0,7,2,1 3,B,1,0,1,0", []),
    ],
)
def test_a_setup_under_way_takes_its_time_once_and_costs_nothing(columns, lots, expected):
    report = judge(
        instance(product("A", [0] * 3), product("B", [0] * 3), setup_remaining=13), f"{HEAD}{columns} {lots}"
    )
    assert summary(report) == expected
    assert report.cost.setup == (100 if "B" in lots else 0)
    assert (report.log[0].kind, report.log[0].product, report.log[0].end + report.log[0].missing) == ("setup", "A", 13)


def test_machines_share_the_stock_and_have_their_own_clocks_and_costs():
    report = judge(two_lines(unit_cost=3), f"{ON} 1,L1,A,7 1,L2,A,5 2,,B,2")
    assert (report.findings, report.cost.setup, report.cost.production) == ((), 100, 15)
    runs = [(each.machine, each.product, each.start, each.end) for each in report.log if each.kind == "run"]
    assert runs == [("L1", "A", 0, 7), ("L1", "B", 14, 16), ("L2", "A", 0, 10)]
    assert list(report.log.to_frame().machine.unique()) == ["L1", "L2"]
    assert all(isinstance(each, plsp.Event) for each in report.log)


def test_a_finding_names_its_machine_and_its_advice_works():
    (finding,) = judge(two_lines(), f"{ON} 1,L1,A,6 1,L2,A,6 2,,B,2").findings
    assert (finding.code, finding.machine, finding.amount) == ("over-capacity", "L2", 2)
    assert finding.advice == "On L2, make 1 less of A in period 1."


def test_advice_cuts_whole_batches():
    assert "make 3 less of A" in judge(two_lines(batch_size=3), f"{ON} 1,L1,A,6 1,L2,A,6 2,,B,2").findings[0].advice


@pytest.mark.parametrize(
    ("keys", "lots", "advice"),
    [
        ({}, "1,A,4", "Make 4 more of A"),
        ({"max_stock": 2}, "1,A,8", "Make 4 less of A"),
        ({"min_lot": 10}, "1,A,8 2,B,4", "Make 4 more of A"),
        ({"initial_stock": 10, "max_stock": [8, 2]}, "1,A,4", "Raise max_stock"),
        ({}, "1,A,8 1,B,8", "Make 4 less of A and 4 less of B in period 1"),
    ],
)
def test_advice_keeps_to_whole_batches(keys, lots, advice):
    products = product("A", [5, 0], 1, batch_size=4, **keys), product("B", [0, 0], 1, batch_size=4)
    assert advice in judge(instance(*products, start=None), f"{HEAD} {lots}").findings[0].advice


def test_a_lot_on_the_wrong_machine_is_one_finding_with_its_setup():
    report = judge(two_lines(), f"{ON},setup_time,setup 1,L1,A,7,0,0 1,L2,A,5,0,0 1,L2,B,0,7,1 2,L2,B,2,0,0")
    assert summary(report) == [("wrong-machine", 2, "B", 2)]
    assert report.to_dict()["findings"][0]["machine"] == "L2"


def test_a_column_binds_a_machine_that_leaves_it_blank():
    report = judge(two_lines(), f"{ON},setup 1,L1,A,7, 1,L2,A,5,0 2,L1,B,2,")
    assert summary(report) == [("missing-flag", 2, "B", None)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([Row(1, "A", 1)], '"L1" and "L2" each make "A"'),
        ([Row(1, "A", 1, machine="L3")], 'no machine "L3"'),
        ([Row(1, "B", 1), Row(1, "B", 1, machine="L1")], "duplicate row"),
        ([Row(1, "B", 1), Row(1, "A", 1, sequence=1, machine="L1")], 'other rows of period 1 on "L1"'),
        ([Row(1, "B", backlog=-1)], "backlog is -1"),
    ],
)
def test_a_malformed_row_is_bad_input(rows, message):
    with pytest.raises(plsp.InputError, match=message):
        plsp.validate(two_lines(), Plan(rows))


def test_a_machine_needs_an_instance_with_machines():
    with pytest.raises(plsp.InputError, match="has no machines"):
        plsp.validate(one([1]), Plan([Row(1, "A", 1, machine="L1")]))


def test_a_machines_changeovers_replace_the_instances():
    pair = plsp.Changeover("A", "B", 1, 2)
    lines = [Machine("all"), Machine("none", changeovers=[]), Machine("own", changeovers=[replace(pair, cost=3)])]
    inst = replace(two_lines(), changeovers=[pair], machines=lines)
    assert [inst.setup("A", "B", line.name) for line in lines] == [(1, 2), (7, 100), (1, 3)]
