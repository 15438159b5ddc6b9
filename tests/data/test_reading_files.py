"""The same log, saved in the ways that people and programs save it."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import repairkit as rk
from repairkit.data.reading.load import sources

CLEAN = (
    "system,time,event\nPompe é,850,failure\nPompe é,1250.5,pm\nPompe é,2300,failure\nPompe é,12000,end\n"
    "007,40.25,failure\n007,9000,end\n"
)
FLEET = rk.Fleet.from_times(
    {"Pompe é": [850, 2300], "007": [40.25]},
    end={"Pompe é": 12000, "007": 9000},
    pm_times={"Pompe é": [1250.5]},
)
HEAD, *BODY = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def lines(*parts):
    return "\n".join(parts) + "\n"


def each_cell(change, separator=","):
    return lines(*(separator.join(map(change, line.split(","))) for line in (HEAD, *BODY)))


def read(text, **options):
    return rk.read(io.StringIO(text, newline=""), **options)


SAVED = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250").replace("12000", "12.000"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250").replace("12000", "12 000"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
    "thousands apostrophes": CLEAN.replace("12000", "12'000"),
    "exponents": CLEAN.replace("12000", "1.2E+04"),
    "full-width digits": CLEAN.replace("850", "８５０"),
    "units in the cells": CLEAN.replace("850", "850 h").replace("2300", "2300hrs"),
    "declared separator": "sep=;\n" + EUROPEAN,
    "all quoted": each_cell(lambda cell: f'"{cell}"'),
    "quoted and padded": each_cell(lambda cell: f' "{cell}" '),
    "stray spaces": each_cell(lambda cell: f" {cell}\xa0 "),
    "letter case": CLEAN.replace(HEAD, HEAD.upper()).replace("failure", "Failure.").replace("pm", "PM"),
    "split accents": CLEAN.replace("é", "e\u0301", 2),
    "title": "Failure times of the pumps\n\n" + CLEAN,
    "export details": "Report,Pumps\nDate,2024-01-31\nRows:,6\nUnit,hours\n,,\n" + CLEAN,
    "grouped headings": "Asset,Record,\n" + CLEAN,
    "row of units": lines(HEAD, ",(h),", *BODY),
    "blank rows": lines(HEAD, "", *BODY[:2], "  ", ",,", *BODY[2:], ",,", ""),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators below only": lines(HEAD, *(f"{line}," for line in BODY)),
    "totals": CLEAN + "Total,25440.75,\n",
    "two exports joined": lines(HEAD, *BODY[:4], HEAD, *BODY[4:]),
    "newest first": lines(HEAD, *BODY[::-1]),
    "columns reversed": lines(*(",".join(line.split(",")[::-1]) for line in (HEAD, *BODY))),
    "no headings": lines(*BODY),
    "code fence": lines("```csv", HEAD, *BODY, "```"),
    "markdown": lines(
        "|system|time|event|", "|---|---:|---|", *(f"| {x.replace(',', ' | ')} |" for x in BODY)
    ),
    "aligned": each_cell(lambda cell: f"{cell:10}", ""),
    "aligned, decimal commas": each_cell(lambda cell: f"{cell.replace('.', ','):10}", ""),
    "single spaces": each_cell(lambda cell: f'"{cell}"' if " " in cell else cell, " "),
    "usual names": CLEAN.replace(HEAD, "Asset ID,Operating Hours,WorkType")
    .replace("failure", "CM")
    .replace("pm", "Overhaul")
    .replace("end", "censored"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_log_reads_the_same_however_it_is_saved(way):
    assert read(SAVED[way]) == FLEET


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    fleet = rk.read(CLEAN.encode(encoding))
    assert fleet == FLEET
    assert any("not UTF-8" in note for note in fleet.notes) == (encoding == "cp1252")


def test_one_stray_byte_does_not_split_a_system():
    assert rk.read(CLEAN.encode().replace("é".encode(), b"\xe9", 1)) == FLEET


@pytest.mark.parametrize(
    ("name", "encoding"), [("펌프 3", "cp949"), ("Насос", "cp1251"), ("水泵", "gbk"), ("ポンプ", "cp932")]
)
def test_other_code_pages_are_asked_for(name, encoding):
    data = CLEAN.replace("Pompe é", name).encode(encoding)
    with pytest.raises(rk.DataError, match=f"Line 2.*{encoding} gives '{name[:2]}.*encoding="):
        rk.read(data)
    assert rk.read(data, encoding=encoding).names[0] == name


def test_names_are_kept_as_typed():
    names = ("007", "7", "1.0", "1", "NA", "null", "1e3", "'t Zand", "#3", "True")
    fleet = read(lines(HEAD, *(f"{name},5,end" for name in names)))
    assert fleet.names == names
    assert "'007' and '7' are two systems" in fleet.notes[0]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("system;time\nA;850\nA;1.250\n", [1.25, 850], [850, 1250]),
        ("system\ttime\nA\t850\nA\t1,250\n", [850, 1250], [1.25, 850]),
        ("hours\n1,250\n2,500\n", [1250, 2500], [1.25, 2.5]),
    ],
)
def test_a_mark_that_could_be_either_is_asked_about(text, point, comma):
    with pytest.raises(rk.DataError, match=r"could be 1250 or 1\.250.*decimal="):
        read(text)
    assert read(text, decimal=".").failure_times.tolist() == point
    assert read(text, decimal=",").failure_times.tolist() == comma


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (HEAD, "no rows"),
        (CLEAN.replace("850", "about 850"), "Line 2, column 'time': 'about 850' is not a number"),
        (CLEAN.replace("850", "#N/A"), "Line 2.*not a number"),
        (CLEAN.replace("850", "8_50"), "Line 2.*not a number"),
        (CLEAN.replace("850", "8-50"), "Line 2.*not a number"),
        (CLEAN.replace("850", "850 h").replace("2300", "96 days"), "Line 4.*in days, but"),
        (EUROPEAN.replace("40,25", "40.25"), "Line 6.*decimal comma"),
        (CLEAN.replace("007,9000", ",9000"), "Line 7.*system is missing.*bad_rows="),
        (CLEAN.replace("pm", ""), "line 3.*event is missing"),
        (CLEAN.replace("pm", "failure?"), r"Line 3.*'failure\?' is not known"),
        (CLEAN.replace("007,40", '"007,40'), "Line 6.*quotation mark"),
        ('system,time,note\nA,1,"\nA,2,"\nA,3,x\n', "Line 2.*quotation mark"),
        ("system,time\nA,850\nA,1,250\n", "line 3: the row has more cells"),
        (lines(BODY[0], HEAD, *BODY[1:]), "line 1 above them looks like data"),
        (CLEAN + "Exported by the works office\n", "line 8.*missing"),
        ("system,time,event,time\nA,1,failure,2\n", "Several columns.*time="),
        ("Unit Failure time Cost\nA 12 400\nA 15 300\n", "more headings"),
        ("(01) 88 170 (218)   (01) 88 170\n(02) ( 84)* (214)   (02) (84 - 12)\n", "Line 2"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(rk.DataError, match=message):
        read(text)


def test_line_numbers_count_blank_lines_and_cells_of_several_lines():
    with pytest.raises(rk.DataError, match="line 6"):
        read('Title\n\nsystem,time,note\nA,1,"two\nlines"\nA,-2,x\n')


def test_remedies_for_untidy_rows():
    assert read(CLEAN + "Exported by the works office\n", skip=8) == FLEET
    assert read(CLEAN.replace("007,9000", ",9000"), fill_down=True) == FLEET
    assert read(lines("x,1,failure", HEAD, *BODY), header=2) == FLEET
    assert read(CLEAN.replace(",", "~"), separator="~") == FLEET


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


ROWS = [HEAD.split(","), *FLEET.to_frame().to_numpy().tolist()]


def test_a_workbook_is_searched_for_the_log():
    book = workbook(
        About=[["Kept by the works office"]], Log=[["Pumps"], [], *([None, *row] for row in ROWS)], Spare=[]
    )
    for row in (8, 9):
        book["Log"].cell(row, 2, 7).number_format = "000"
    fleet = rk.read(saved(book))
    assert fleet == FLEET
    assert "'Log' was read, and not 'About'" in fleet.notes[0]


def test_a_workbook_with_two_logs_asks_which():
    data = saved(workbook(North=ROWS[:5], South=ROWS))
    with pytest.raises(rk.DataError, match='sheet="North"'):
        rk.read(data)
    assert rk.read(data, sheet="south") == rk.read(data, sheet=2) == FLEET


def test_dates_and_durations_in_a_workbook():
    new = datetime.date(2020, 1, 2)
    rows = [
        ["pump", "date", "installed"],
        [1, datetime.datetime(2020, 2, 1, 12), new],
        [1, "2020-03-02", new],
    ]
    assert rk.read(saved(workbook(Log=rows))).failure_times.tolist() == [30.5, 60]
    fleet = rk.read(
        saved(workbook(Log=[["age"], [datetime.timedelta(hours=30.5)], [datetime.timedelta(days=2)]]))
    )
    assert (fleet.failure_times.tolist(), fleet.unit) == ([30.5, 48], "hours")


def test_a_workbook_that_understates_its_size_is_read_whole():
    with (
        zipfile.ZipFile(io.BytesIO(saved(workbook(Log=ROWS)))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        assert b'ref="A1:C7"' in old.read("xl/worksheets/sheet1.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'ref="A1:C7"', b'ref="A1:C3"'))
    assert rk.read(file.getvalue()) == FLEET


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(workbook(Log=ROWS))[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (b"%PDF-1.7", "PDF"),
        (np.random.default_rng(0).bytes(3000), "not text"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        ({"time": [1]}, "cannot be read from dict"),
        ("no such file.csv", "There is no file"),
        (".", "folder"),
        (CLEAN, "StringIO"),
    ],
    ids=range(9),
)
def test_what_is_not_a_log_is_refused(data, message):
    with pytest.raises(rk.DataError, match=message):
        rk.read(data)


def test_limits_on_size(monkeypatch):
    long = saved(workbook(Log=ROWS + ROWS[1:] * 200))
    with pytest.raises(rk.DataError, match="5,000,000 rows"):
        rk.read(b"1\n" * 5_000_002)
    with pytest.raises(rk.DataError, match="5,000,000 rows"):
        read("time,count\n1,9000000000\n")
    monkeypatch.setattr(sources, "MOST_ROWS", 1000)
    for source in (long, pd.DataFrame({"time": range(1001)})):
        with pytest.raises(rk.DataError, match="1,000 rows"):
            rk.read(source)
    monkeypatch.setattr(sources, "MOST_BYTES", 2 * len(long))
    with pytest.raises(rk.DataError, match="Once unpacked"):
        rk.read(long)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "펌프 (copy).CSV"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (path, str(path), binary, text):
            fleet = rk.read(source)
            assert (fleet, fleet.source) == (FLEET, path.name)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"system": "category", "event": "category"}),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(str),
        lambda frame: frame.set_index("system"),
        lambda frame: frame.sample(frac=1, random_state=1),
        lambda frame: frame.reindex([0, 1, 99, 2, 3, 4, 5]),
        lambda frame: frame.assign(time=pd.to_timedelta(frame["time"], unit="h")),
        lambda frame: frame.rename(columns={"system": " Machine ", "time": "Age", "event": "STATUS"}),
    ],
)
def test_data_frames(change):
    frame = change(FLEET.to_frame())
    before = frame.copy()
    assert rk.read(frame) == FLEET
    pd.testing.assert_frame_equal(frame, before)


def test_a_fleet_shares_no_memory_with_its_frame():
    frame = pd.DataFrame({"system": [7, 7], "time": [1.0, 2.0], "event": "failure", "load": 3.0})
    fleet = rk.read(frame)
    frame.loc[:, ["time", "load"]] = 9.0
    assert (fleet.names, fleet.failure_times.tolist(), fleet.columns["load"].tolist()) == (
        ("7",),
        [1, 2],
        [3],
    )


@pytest.mark.parametrize(
    "options",
    [
        {"times": "age"},
        {"labels": ["x"]},
        {"labels": {"x": "broken"}},
        {"header": -1},
        {"header": 99},
        {"skip": 0},
        {"separator": "ab"},
        {"encoding": "nothing"},
        {"time": "nothing"},
        {"end": "nothing"},
        {"unit": 3},
        {"ignore": "nothing"},
        {"time": "system", "system": "system"},
        {"in_service": "2020-01-01"},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(rk.DataError):
        rk.read(CLEAN.encode(), **options)
