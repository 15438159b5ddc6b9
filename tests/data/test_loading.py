"""Formats, several files and sheets, and the limits on size."""

import datetime
import io
import json
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import repairkit as rk
from repairkit.data.reading.load import sources
from repairkit.data.reading.load.files import load_side_table, load_tables
from repairkit.data.reading.options import Reading
from repairkit.data.reading.table.stacking import stack
from repairkit.data.reading.values.dates import parse_dates
from repairkit.messages import options_in

HEAD = ["system", "time", "event"]
BODY = [[7, 850, "failure"], [7, 1250.5, "pm"], [7, 9000, "end"], [12, 40.25, "failure"], [12, 500, "end"]]
FLEET = rk.Fleet.from_times({"7": [850], "12": [40.25]}, pm_times={"7": [1250.5]}, end={"7": 9000, "12": 500})


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(**sheets):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, *[dated] * isinstance(cell, datetime.date))
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(**sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine="odf") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows, dtype=object).to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


FORMATS = {
    "csv": csv,
    "xlsx": lambda rows: xlsx(Log=rows),
    "xls": lambda rows: xls(Log=rows),
    "ods": lambda rows: ods(Log=rows),
    "parquet": lambda rows: pd.DataFrame(records(rows)).to_parquet(),
    "json": lambda rows: json.dumps(records(rows), default=str, indent=1).encode(),
    "json lines": lambda rows: "\n".join(json.dumps(each, default=str) for each in records(rows)).encode(),
    "json within": lambda rows: json.dumps({"count": 5, "value": records(rows)}, default=str).encode(
        "utf-16"
    ),
    "frame": lambda rows: pd.DataFrame(records(rows)),
}
every_format = pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)


def table_of(source, **options):
    reading = Reading(**options)
    return stack(load_tables(source, reading), reading), reading


def texts(column):
    codes, cells = column.texts()
    return [cells[code] for code in codes]


@every_format
def test_every_format_gives_the_same_fleet(write):
    assert rk.read(write([HEAD, *BODY])) == FLEET


@every_format
def test_dates_and_truth_values_survive_every_format(write):
    rows = [["unit", "date", "preventive"], [1, datetime.datetime(1970, 1, 2, 6), True]]
    table, reading = table_of(write([*rows, [1, datetime.datetime(1970, 1, 4), False]]))
    assert parse_dates([table.find("date")], reading)[0].tolist() == [30 * 3600, 72 * 3600]
    assert texts(table.find("preventive")) == ["True", "False"] and texts(table.find("unit")) == ["1", "1"]


@every_format
def test_any_format_stacks_with_text_whatever_the_order_of_its_columns(write):
    other = [[event, time, system] for system, time, event in [["System", "TIME ", "Event"], *BODY[2:]]]
    assert rk.read([csv([HEAD, *BODY[:2]]), write(other)]) == FLEET


def test_a_format_is_told_by_content(tmp_path):
    (tmp_path / "log.csv").write_bytes(ods(Log=[HEAD, *BODY]))
    (tmp_path / "log.xls").write_bytes(csv([HEAD, *BODY]))
    assert rk.read(tmp_path / "log.csv") == rk.read(tmp_path / "log.xls") == FLEET


def test_rows_say_which_file_and_sheet_they_came_from(tmp_path):
    (first := tmp_path / "a.csv").write_bytes(csv([["Pumps"], HEAD, *BODY[:2]]))
    (second := tmp_path / "b.xlsx").write_bytes(xlsx(Jan=[HEAD, BODY[2]], Feb=[[], HEAD, *BODY[3:]]))
    table, _ = table_of([first, str(second)], sheet="all")
    assert [table.place(row) for row in (1, 2, 4)] == [
        "line 4 of 'a.csv'",
        "row 2 of sheet 'Jan' of 'b.xlsx'",
        "row 4 of sheet 'Feb' of 'b.xlsx'",
    ]
    assert table.columns[1].place(1) == "line 4 of 'a.csv'" and table.lines.tolist() == [3, 4, 2, 3, 4]
    with pytest.raises(rk.DataError, match="named twice"):
        rk.read([first, second, str(first)])


def test_ages_written_as_text_are_not_taken_for_files():
    assert rk.read(["12", "40.5"]).failure_times.tolist() == [12, 40.5]


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_all_sheets_leaves_out_what_is_not_the_log_and_says_so(write):
    book = write(
        About=[["Kept by", "the works"], ["Issue", 3]],
        Jan=[HEAD, *BODY[:2]],
        Feb=[HEAD],
        Mar=[HEAD, *BODY[2:]],
    )
    fleet = rk.read(book, sheet="all")
    assert fleet == FLEET
    assert any("other headings" in note and "'About'" in note for note in fleet.notes)
    assert any("no rows: sheet 'Feb'" in note for note in fleet.notes)
    with pytest.raises(rk.DataError) as refusal:
        rk.read(book)
    assert options_in(refusal.value)[0] == {"sheet": "all"}


def test_a_renamed_column_is_refused_and_the_remedy_works():
    book = xlsx(
        Jan=[[*HEAD, "Delay"], *([*row, 3] for row in BODY[:3])],
        Feb=[[*HEAD, "Wait"], *([*row, 3] for row in BODY[3:])],
    )
    with pytest.raises(
        rk.DataError, match="sheet 'Feb' are not those of sheet 'Jan': it lacks 'Delay' and adds 'Wait'"
    ) as refusal:
        rk.read(book, sheet="all")
    assert rk.read(book, sheet="all", **options_in(refusal.value)[0]) == FLEET


def test_an_error_in_one_file_names_it_and_keeps_its_option():
    with pytest.raises(rk.DataError, match="In file 2: Line 2") as refusal:
        rk.read([csv([HEAD, *BODY]), b'system,time,event\n"A,1,failure\n'])
    assert options_in(refusal.value) == [{"skip": 2}]


def test_exports_that_overlap_are_pointed_out():
    _, reading = table_of([csv([HEAD, *BODY[:3]]), csv([HEAD, *BODY[2:]])])
    assert "1 row, such as line 2 of file 2, the same as line 4 of file 1" in reading.notes[-1]


def test_each_sheet_may_be_a_system():
    book = xlsx(North=[["age"], [5], [9]], South=[["age"], [7]])
    assert options_in(table_of(book, sheet="all")[1].notes[-1]) == [{"system": "sheet"}]
    assert rk.read(book, sheet="all", system="sheet") == rk.Fleet.from_times({"North": [5, 9], "South": [7]})


def test_a_side_table_is_a_file_or_a_sheet_and_never_part_of_the_log(tmp_path):
    assets = [
        ["Register"],
        ["Tag", "Site", "Installed"],
        ["P1", "East"],
        [7, "West", 1990],
        [8, "West", 1991],
    ]
    (path := tmp_path / "plant.xlsx").write_bytes(xlsx(Log=[HEAD, *BODY], PM=[HEAD, BODY[1]], Assets=assets))
    reading, inputs = Reading(sheet="all"), sources.Inputs()
    assert [len(table) for table in load_tables(path, reading, inputs, reserved=("assets", "PM"))] == [5]
    for source in ("assets", f"{path}#Assets", csv(assets)):
        register = load_side_table(source, "register", reading, inputs)
        assert texts(register.find("tag")) == ["P1", "7", "8"] and register.place(0).endswith(
            "3 of the register"
        )
    for source, message in (("Asets", "no file or sheet 'Asets'.*'Assets'"), (path, "book.xlsx#Log")):
        with pytest.raises(rk.DataError, match=f"In the register: .*{message}"):
            load_side_table(source, "register", reading, inputs)


def test_rows_with_too_many_cells_are_marked():
    table, _ = table_of([b"system,time\nA,850\nA,1,250\n", b"time,system\n5,B\n2,400,B\n7,B,\n"])
    [fault] = table.faults()
    assert fault.rows.tolist() == [False, True, False, True, False] and "more cells" in fault.cause
    assert table.faults(ignoring=table.columns[2:]) == table_of(csv([HEAD, *BODY]))[0].faults() == []


@pytest.mark.parametrize(
    "units", [",,h,", ",dd/mm/yyyy,,", "-,date,hours,EUR", "[-],[date],[h],[€]", ",,h,$"]
)
@pytest.mark.parametrize("headings", ["Asset,Date,Downtime,Cost", "Anlage,Gemeldet,Stillstand,Kosten"])
def test_a_row_of_units_in_a_dated_log_is_no_event_and_no_unit_of_age(headings, units):
    table, reading = table_of(f"{headings}\n{units}\nA,13/01/2024,3,100\nA,14/02/2024,2,150\n".encode())
    assert reading.headings == headings.split(",") and table.lines.tolist() == [3, 4] and reading.unit == ""


@pytest.mark.parametrize(
    "rows", [[HEAD, ["A", 5, "failure"], ["A", "=B2+4", "end"]], [["age"], ["=2+3"], ["=A2*2"]]]
)
def test_a_formula_with_no_saved_value_is_named_as_such(rows):
    with pytest.raises(rk.DataError, match=r"Row \d, column .* formula with no saved value"):
        rk.read(xlsx(Log=rows))


def test_an_unsaved_formula_that_is_not_needed_is_only_noted():
    rows = [[*HEAD, "Note"], *([*row, "=1+1"] for row in BODY), ["Total", "=SUM(B2:B6)"]]
    fleet = rk.read(xlsx(Log=rows))
    assert fleet == FLEET and any("'Note' holds a formula" in note for note in fleet.notes)


@every_format
def test_the_limits_hold_for_every_format_and_for_all_files_together(write, monkeypatch):
    source = write([HEAD, *[BODY[0]] * 60])
    for limit, size, noun in (("MOST_ROWS", 1, "rows"), ("MOST_CELLS", 3, "cells")):
        with monkeypatch.context() as patch:
            patch.setattr(sources, limit, 50 * size)
            with pytest.raises(rk.DataError, match=f"The log has more than {50 * size} {noun}"):
                rk.read(source)
            patch.setattr(sources, limit, 100 * size)
            assert len(table_of(source)[0]) == 60
            with pytest.raises(rk.DataError, match=f"all its files.* {100 * size} {noun}"):
                rk.read([source, source])


def test_the_limit_on_bytes_holds_for_all_files_together(monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 3 * len(text := csv([HEAD, *BODY])) // 2)
    with pytest.raises(rk.DataError, match=r"With all its files.*bytes"):
        rk.read([text, text])


def test_a_small_file_that_unpacks_to_a_vast_table_is_refused_unread(monkeypatch):
    with (
        zipfile.ZipFile(io.BytesIO(ods(Log=[HEAD]))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            repeated = b'<table:table-row table:number-rows-repeated="900000000">'
            new.writestr(name, old.read(name).replace(b"<table:table-row>", repeated))
    parquet = pd.DataFrame({"time": pd.Series(1, range(5_000_001), dtype="int8")}).to_parquet()
    corners = xlwt.Workbook()
    for name in "abcd":
        sheet = corners.add_sheet(name)
        sheet.write(0, 0, 1)
        sheet.write(65535, 255, 1)
    corners.save(old_format := io.BytesIO())
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    for data in (file.getvalue(), parquet, old_format.getvalue()):
        with pytest.raises(rk.DataError, match="which is the limit"):
            rk.read(data)


@pytest.mark.parametrize(("kind", "package"), [("parquet", "pyarrow"), ("ods", "python_calamine")])
def test_a_missing_package_is_named(kind, package, monkeypatch):
    data = FORMATS[kind]([HEAD, *BODY])
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(rk.DataError, match="pip install"):
        rk.read(data)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "parquet", "json", "json lines"])
def test_a_file_cut_short_is_refused_in_words(kind):
    data = FORMATS[kind]([HEAD, *BODY])
    with pytest.raises(rk.DataError, match=r"damaged|not valid JSON"):
        rk.read(data[: len(data) // 4])


def test_json_records_may_be_nested_and_may_lack_keys():
    table, _ = table_of(b'[{"asset": {"id": 7}, "time": 5}, {"asset": {"id": 8}, "time": null, "pm": true}]')
    assert {column.name: texts(column) for column in table.columns} == {
        "asset.id": ["7", "8"],
        "time": ["5", ""],
        "pm": ["", "True"],
    }
    assert table.place(1) == "record 2"
    with pytest.raises(rk.DataError, match="not one list of records"):
        rk.read(b'{"time": {"0": 5, "1": 9}}')


def test_a_parquet_file_may_have_columns_of_lists_and_records():
    frame = pd.DataFrame({"time": [1, 2], "parts": [[1], [2, 3]], "crew": [{"id": 1}, {"id": 2}]})
    assert rk.read(frame.to_parquet(), ignore=["parts", "crew"]).failure_times.tolist() == [1, 2]
