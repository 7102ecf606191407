"""Workbooks of every kind. Those in cases/workbooks are one, in the 1904 date system, as LibreOffice saves it."""

import re
import shutil
import struct
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from generators import randoms
from helpers import ROOT, instance, product
from hypothesis import given, settings
from hypothesis import strategies as st
from shops import lots, said, shop
from test_damage import assert_ends_well, damaged
from test_spreadsheets import save

import plsp
from plsp import InputError

BOOKS = [ROOT / "tests" / "cases" / "workbooks" / f"shop.{kind}" for kind in ("xlsx", "ods", "xls")]
SHOP = instance(
    product("A", [100, 0], setup_time=2.5, holding_cost=0.5, unit_time=0.01),
    product("B", [0, 50], setup_time=27, holding_cost=0.5, unit_time=0.1),
    length=40,
    start=None,
    period_labels=("2027-01-04", "2027-01-11"),
)
LOTS = [(1, "A", 100), (2, "B", 50)]


@pytest.mark.parametrize("book", BOOKS, ids=lambda path: path.suffix)
class TestEachKind:
    def test_dates_times_and_formulas_are_read(self, book):
        assert (plsp.read_instance(book), lots(plsp.read_plan(book, SHOP))) == (SHOP, LOTS)

    def test_a_merged_cell_repeats_a_period_but_no_number(self, book):
        assert lots(plsp.read_plan(book, SHOP, sheet="merged names")) == [(1, "A", 100), (1, "B", 50)]
        with pytest.raises(InputError, match="merged cells B2:C2"):
            plsp.read_plan(book, SHOP, sheet="merged number")

    def test_hidden_cells_are_read_with_a_note(self, book):
        plan = plsp.read_plan(book, SHOP, sheet="hidden")
        assert [lot for lot in lots(plan) if lot[2]] == LOTS
        assert "others: row 3." in said(plan) and 'others: "2".' in said(plan)

    def test_an_error_is_not_taken_for_a_blank(self, book):
        with pytest.raises(InputError, match='row 2: the cell under "2" is "#DIV/0!"'):
            plsp.read_plan(book, SHOP, sheet="error")


def record(kind, body=b""):
    packed = b""
    for number in (kind, len(body)):
        packed += bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])
    return packed + body


def text(string):
    return struct.pack("<I", len(string)) + string.encode("utf-16-le")


def save_xlsb(path, rows, hidden_row=None, merged=()):
    """A binary workbook with the one sheet "plan", by the records of Microsoft's specification. None is #DIV/0!."""
    data = b""
    for number, row in enumerate(rows):
        data += record(0, struct.pack("<IIHBBBI", number, 0, 300, 0, 0x10 * (number + 1 == hidden_row), 0, 0))
        for column, value in enumerate(row):
            at = struct.pack("<II", column, 0)
            if value is None:
                data += record(3, at + b"\x07")
            elif value != "":
                data += (
                    record(6, at + text(value)) if isinstance(value, str) else record(5, at + struct.pack("<d", value))
                )
    size = record(148, struct.pack("<IIII", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    merges = b"".join(record(176, struct.pack("<IIII", *each)) for each in merged)
    sheets = record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("plan")) + record(144)
    relations = "http://schemas.openxmlformats.org/package/2006/relationships"
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = (
        f'<Relationships xmlns="{relations}"><Relationship Id="rId1" Type="{kinds}/%s" Target="%s"/></Relationships>'
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", links % ("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", record(131) + sheets + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", links % ("worksheet", "worksheets/sheet1.bin"))
        sheet = record(129) + size + record(145) + data + record(146) + merges + record(130)
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
    return path


def test_a_binary_workbook_is_read_with_its_marks(tmp_path):
    path, head = tmp_path / "plan.xlsb", ["period", "product", "quantity"]
    plan = plsp.read_plan(save_xlsb(path, [head, [1, "A", 100], ["", "B", 50]], 3, [(1, 2, 0, 0)]), SHOP)
    assert lots(plan) == [(1, "A", 100), (1, "B", 50)] and "row 3" in said(plan)
    with pytest.raises(InputError, match="#DIV/0!"):
        plsp.read_plan(save_xlsb(path, [["product", 1, 2], ["A", 100, None]]), SHOP)


def rewritten(source, target, part, change):
    with zipfile.ZipFile(source) as whole, zipfile.ZipFile(target, "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, change(whole.read(name)) if name == part else whole.read(name))
    return target


def test_a_stored_result_counts_unless_it_is_a_scripts_zero(tmp_path):
    save(tmp_path / "plan.xlsx", plan=[["product", 1], ["A", "=50*2"]])

    def storing(value):
        def change(xml):
            return re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, xml)

        return rewritten(tmp_path / "plan.xlsx", tmp_path / "stored.xlsx", "xl/worksheets/sheet1.xml", change)

    assert lots(plsp.read_plan(storing(100), SHOP)) == [(1, "A", 100)]
    with pytest.raises(InputError, match=r"cell B2 .*recalculate"):
        plsp.read_plan(storing(0), SHOP)
    saved_again = rewritten(
        storing(0), tmp_path / "again.xlsx", "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b"")
    )
    assert "Every formula in it gives 0" in said(plsp.read_plan(saved_again, SHOP))


def test_a_message_about_a_merged_cell_names_its_range(tmp_path):
    book = openpyxl.Workbook()
    for row in (["product", "period", "quantity"], ["C", 1, 5], [None, 2, 5]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "plan.xlsx")
    with pytest.raises(InputError, match=r'row 2 \(merged A2:A3\): the instance has no product "C"'):
        plsp.read_plan(tmp_path / "plan.xlsx", SHOP)


def test_a_folder_may_hold_exports_as_workbooks(command):
    folder = shop(".", "unused")
    (folder / "demand.csv").unlink()
    for name, quantity in (("demand", 5), ("plan", 7)):
        save(folder / f"{name}.xlsx", Sheet1=[["Item", "Due date", "Qty"], ["A", date(2027, 1, 4), quantity]])
    assert command("validate", folder, "--json").json["cost"]["holding"] == 2
    assert "is an input" in command("solve", folder, "-o", folder / "demand.xlsx").err


def test_a_repeated_cell_cannot_blow_an_ods_file_up(tmp_path):
    def repeat(xml):
        return xml.replace(b"<table:table-row ", b'<table:table-row table:number-rows-repeated="999999999" ', 1)

    with pytest.raises(InputError, match="cells or more"):
        plsp.read_instance(rewritten(BOOKS[1], tmp_path / "bomb.ods", "content.xml", repeat))


@settings(max_examples=settings().max_examples // 3)
@given(randoms)
def test_a_damaged_workbook_ends_in_a_verdict_or_a_refusal(command, rng):
    Path("damaged.xls").write_bytes(damaged(rng, BOOKS[2].read_bytes()))
    rewritten(BOOKS[1], "damaged.ods", "content.xml", lambda xml: damaged(rng, xml))
    whole = save_xlsb("whole.xlsb", [["product", 1], ["Bolt", 5]])
    part = rng.choice(["xl/workbook.bin", "xl/worksheets/sheet1.bin"])
    rewritten(whole, "damaged.xlsb", part, lambda data: damaged(rng, data))
    for files in (["damaged.xls"], ["damaged.ods"], ["instance.json", "damaged.xlsb"]):
        assert_ends_well(command, *files)


@given(
    st.text(st.sampled_from("a _x005F0D\t\n\r\0\x1a\x7f\x85\u2028\ufeff\ufffe'\"=,"), min_size=1, max_size=8),
    st.sampled_from(["out.xlsx", "out"]),
)
def test_a_name_is_read_back_or_refused(tmp_path, name, target):
    shutil.rmtree(tmp_path / "out", ignore_errors=True)
    plant = instance(product(f"a{name}b", [1]), start=f"a{name}b")
    try:
        plsp.write_instance(plant, tmp_path / target)
    except InputError as error:
        assert "Rename it" in str(error)
    else:
        assert plsp.read_instance(tmp_path / target) == plant
