"""Reading zips, rosters and notebooks. No kernel is started here."""

import io
import json
import shutil
import zipfile

import nbformat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbgrader.preprocessors import CheckCellMetadata
from nbgrader.utils import determine_grade

import repairkit as rk
from repairkit.classroom import sheets
from repairkit.classroom.editions import label_of, read_source, student_edition
from repairkit.classroom.marking import inbox, sites
from repairkit.classroom.marking.answers import describe, stand_in
from repairkit.classroom.marking.attention import Submission, is_slip, review
from repairkit.classroom.marking.filing import file_submissions
from repairkit.classroom.marking.folder import Course
from repairkit.classroom.marking.judging import judge
from repairkit.classroom.marking.notebooks import own_work, read_cells, recognise, restore, typed_id
from repairkit.classroom.marking.roster import read_roster
from repairkit.classroom.marking.running import Run, statements
from repairkit.classroom.material import sheet_paths
from tests.classroom.helpers import RIGHT, answered, lay_out, source, zipped
from tests.classroom.test_tasks import SHEET

PUMP = student_edition(source())
RELEASED = {name: student_edition(read_source(path)) for name, path in sheet_paths().items()}


def cells_of(notebook):
    return read_cells(json.dumps(notebook).encode())


@pytest.mark.parametrize(
    ("paths", "site", "keys"),
    [
        (
            ["A B_17_assignsubmission_file/x.ipynb", "Zoë_8_assignsubmission_file_/d/x.ipynb"],
            "moodle",
            ["17", "8"],
        ),
        (["week/A B_17_assignsubmission_file_sheet_1_2_x.ipynb"], "moodle", ["17"]),
        (["leezoe_52_901_sheet_1_x.ipynb", "oneil_LATE_7_902_12_x-1.ipynb"], "canvas", ["52", "7"]),
        (
            [
                "Sheet_1_ab1_attempt_2024-03-01-10-00-00_x.ipynb",
                "Sheet_1_c_d_attempt_2024-03-01-11-00-00.txt",
            ],
            "blackboard",
            ["ab1", "c_d"],
        ),
        (["week/ab1/pump/x.ipynb", "week/cd2/x.ipynb"], "folder", ["ab1", "cd2"]),
        (["ab1/pump/x.ipynb"], "folder", ["ab1"]),
        (["week/ab1.ipynb", "week/sheet_1_2_final.ipynb"], "file", ["ab1", "sheet_1_2_final"]),
    ],
)
def test_each_sites_names_give_the_sender(paths, site, keys):
    found = sites.senders([tuple(path.split("/")) for path in paths], ["pump"])
    assert [(each.site, each.key) for each in found.values()] == [(site, key) for key in keys]


CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Sheet 1: Pump (881),Current Score\n"
    '    Points Possible,,,,,7,(read only)\n"Lee, Zoë",52,900123,AB1,Reliability,,\n'
)
BLACKBOARD = (
    '"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"pump [Total Pts: 7 Score] |44"\n'
    + "Lee\tZoë\tab1\t900123\t\n"
)


@pytest.mark.parametrize(
    ("content", "sender"),
    [
        (CANVAS.encode(), sites.Sender("canvas", "52", "someone")),
        (BLACKBOARD.encode("utf-16"), sites.Sender("blackboard", "AB1")),
        ("Student_ID;Name\nab1;Zoë Lee\n".encode("cp1252"), sites.Sender("canvas", "9", "leezoe")),
        (b"name,email\nZoe Lee,AB1@example.org", sites.Sender("moodle", "3", "Lee Zoë")),
        (b"ab1\n\n", sites.Sender("file", "sheet 1 (AB1)")),
    ],
)
def test_each_kind_of_roster_finds_its_student(content, sender, tmp_path):
    (tmp_path / "roster").write_bytes(content)
    roster = read_roster(tmp_path / "roster")
    assert [each.id for each in roster.students] == ["ab1"] == [roster.find(sender, "other").id]


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "lists no id"), ("name,mark\nA,1", "no column of ids"), ("id\nab1\nAB1", "twice")],
)
def test_a_faulty_roster_is_refused(text, words, tmp_path):
    (tmp_path / "roster").write_text(text)
    with pytest.raises(rk.DataError, match=words):
        read_roster(tmp_path / "roster")


def test_canvas_and_blackboard_get_their_own_columns_back():
    who = sites.Sender("canvas", "52", "leezoe", "leezoe_LATE_52_901")
    assert sites.gradebook(
        "canvas", "pump", {who: 6.5}, 7, CANVAS.splitlines()[0].split(",")
    ).splitlines() == [
        "Student,ID,SIS User ID,SIS Login ID,Section,Sheet 1: Pump (881)",
        "Points Possible,,,,,7",
        "leezoe,52,,,,6.5",
    ]
    with zipfile.ZipFile(io.BytesIO(sites.parcel({who: ("feedback.html", b"")}))) as parcel:
        assert parcel.namelist() == ["leezoe_LATE_52_901_feedback.html"]
    headings = ["Username", "pumps |43", "pump [Total Pts: 7 Score] |44"]
    assert sites.gradebook(
        "blackboard", "pump", {sites.Sender("blackboard", "ab1"): 0}, 7, headings
    ).splitlines() == [
        '"Username","pump [Total Pts: 7 Score] |44"',
        '"ab1","0"',
    ]


def test_a_zip_can_neither_lead_out_nor_expand_without_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "LARGEST_FILE", 10_000)
    nested = zipped(io.BytesIO(), {f"{n}.ipynb": "0" * 9000 for n in range(50)}).getvalue()
    files = {
        "../out.ipynb": "{}",
        "/root.ipynb": "{}",
        "big.ipynb": "0" * 10_001,
        "a.zip": nested,
        "ok.ipynb": "{}",
    }
    path = zipped(tmp_path / "all.zip", {**files, "__MACOSX/._ok.ipynb": "", "bad.zip": "PK"})
    found = {file.name: file.fault.split()[:2] for file in inbox.files_in(path)}
    assert list(found.values()) == [
        ["has", "a"],
        ["has", "a"],
        ["is", "larger"],
        ["expands", "to"],
        [],
        ["is", "damaged"],
    ]
    assert list(tmp_path.iterdir()) == [path]
    for limit, value in (("MOST_BYTES", 10_000), ("MOST_FILES", 3)):
        with monkeypatch.context() as patch, pytest.raises(rk.DataError, match="in parts"):
            patch.setattr(inbox, limit, value)
            inbox.files_in(path)


@pytest.fixture(scope="module")
def empty_course(tmp_path_factory):
    return lay_out(tmp_path_factory.mktemp("filing"))


@pytest.fixture
def filed(empty_course, tmp_path):
    course = Course(shutil.copytree(empty_course, tmp_path / "course"))

    def file(files):
        file_submissions(course, zipped(tmp_path / "all.zip", files))
        return course

    return file


def test_without_a_roster_two_senders_with_one_id_stay_two_students(filed):
    typed = {"A_1": "ab1", "B_2": "cd2", "C_3": "cd2", "D_4": ""}
    course = filed(
        {f"{who}_assignsubmission_file/x.ipynb": answered(PUMP, each) for who, each in typed.items()}
    )
    assert list(course.records["pump"]) == ["ab1", "b-2", "c-3", "d-4"]


def test_a_name_spelt_otherwise_is_matched_by_its_id_and_a_stranger_is_not(filed, tmp_path):
    (tmp_path / "roster").write_text("id,name\nab1,Zoe Lee\ncd2,Student B\n")
    filed({"ef3/work/x.ipynb": answered(PUMP, "ef3")}).roster = read_roster(tmp_path / "roster")
    peeking = answered(PUMP, "ab1", answer_days="days = sheet.tasks['days'].answer")
    course = filed(
        {
            "Zoe M Lee_1_assignsubmission_file/x": peeking,
            "Else_2_assignsubmission_file/x": answered(PUMP, "cd2"),
        }
    )
    assert list(course.records["pump"]) == ["ef3", "ab1", "else-2"]
    cells, record = cells_of(peeking), course.records["pump"]["ab1"]
    review(course, "pump", [Submission("ab1", record, "print", cells, restore(cells, PUMP))], {})
    assert [note.split()[2] for note in record.notes] == ["matched", "seems"]


def test_a_loose_file_cannot_take_anothers_place_unnoticed(filed):
    filed({"A_1_assignsubmission_file/x.ipynb": answered(PUMP, "ab1")})
    record = filed({"mine.ipynb": answered(PUMP, "ab1", **RIGHT)}).records["pump"]["ab1"]
    assert "took the place" in record.filing[0] and record.sender.site == "moodle"


def test_blackboards_latest_attempt_is_filed_even_from_a_zip_and_its_receipts_are_no_fault(filed):
    late, start = answered(PUMP, "ab1"), "Pump_ab1_attempt_2024-03-0"
    course = filed(
        {
            f"{start}1-10-00-00_x.ipynb": answered(PUMP, "ab1", **RIGHT),
            f"{start}1-10-00-00.txt": "Name: A",
            f"{start}2-10-00-00_x.zip": zipped(io.BytesIO(), {"work/x.ipynb": late}).getvalue(),
            f"{start}2-10-00-00_notes.pdf": "%PDF",
            "Pump_cd2_attempt_2024-03-01-10-00-00.txt": "Name: B",
            "Pump_cd2_attempt_2024-03-01-10-00-00_x.pdf": "%PDF",
        }
    )
    assert nbformat.read(course.root / "submitted/ab1/pump/pump.ipynb", 4) == late
    assert "2 copies" in course.records["pump"]["ab1"].filing[0]
    assert [each.student for each in course.unmarked] == ["cd2"]


@pytest.mark.parametrize("name", RELEASED)
def test_a_sheet_is_recognised_and_restored_with_no_metadata_at_all(name):
    bare = answered(RELEASED[name], " AB1", written_1="My answer.")
    labels = [label_of(cell) for cell in bare.cells]
    for cell in bare.cells:
        cell.metadata = {}
        del cell["id"]
    cells = cells_of(bare)
    assert (
        recognise(cells, RELEASED) == recognise(cells_of(read_source(sheet_paths()[name])), RELEASED) == name
    )
    assert typed_id(cells) == "ab1"
    restored = restore(cells, RELEASED[name])
    assert [label_of(cell) for cell in restored.cells] == labels
    assert own_work(restored, RELEASED[name]) == {"written_1": "Myanswer."}
    with pytest.raises(rk.DataError, match="not a sheet of this course"):
        recognise(cells, {other: each for other, each in RELEASED.items() if other != name})


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, len(PUMP.cells) - 1), st.booleans()), max_size=25))
def test_whatever_is_deleted_copied_or_moved_nbgrader_gets_each_cell_once(picks):
    work = answered(PUMP, "ab1", **RIGHT, written_1="Mine.")
    cells = [{**work.cells[index], **({} if labelled else {"metadata": {}})} for index, labelled in picks]
    restored = restore(cells_of({"cells": cells}), PUMP)
    nbformat.validate(restored)
    CheckCellMetadata().preprocess(restored, {})
    assert sorted(filter(None, map(label_of, restored.cells))) == sorted(
        filter(None, map(label_of, PUMP.cells))
    )
    kept = "\n".join(cell.source for cell in restored.cells)
    assert all(cell["source"] in kept for cell in cells if cell["source"] in (*RIGHT.values(), "Mine."))


def test_a_cell_is_cut_only_between_statements():
    parts = [
        'a = """\nb = 1\n"""',
        "if a:\n    b = 1\n\nelse:\n    b = 2",
        "@cache\ndef f():\n    return [\n1]",
        "c = (",
        "d = 1",
    ]
    assert statements("\n".join(parts)) == parts


def test_only_a_near_miss_is_a_slip():
    assert [is_slip(each, "ab123") for each in ("ab132", "ab12", "ab 123", "ab1234", "ab124")] == [True] * 5
    assert not any(is_slip(each, "ab123") for each in ("cd123", "ab456", "ab"))


RELEASED_TEST = (
    "def _own_sheet():\n    sheet = make()\n    return sheet\n_own_sheet().marks(share=share, plan=plan)"
)


@pytest.mark.parametrize(
    ("hidden", "answers", "marks"),
    [
        (RELEASED_TEST, {"share": 0.25, "plan": "pm"}, 2),
        (RELEASED_TEST, {"plan": "pm"}, 1),
        (RELEASED_TEST, {}, 0),
        ("2 * sheet.marks(plan=plan)", {"plan": "pm"}, 0),
    ],
)
def test_a_released_courses_test_is_judged_and_no_test_earns_marks_by_showing_nothing(hidden, answers, marks):
    code = f"sheet.check(share=share, plan=plan)\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
    cell = nbformat.v4.new_code_cell(
        code, metadata={"nbgrader": {"grade": True, "solution": False, "points": 2}}
    )
    run = Run({name: describe(value) for name, value in answers.items()})
    judge(nbformat.NotebookNode(cells=[cell]), run, SHEET)
    assert determine_grade(cell) == (marks, 2)
    assert cell.source == "sheet.check(share=share, plan=plan)"


def carried(sheet, name, value):
    cases = getattr(sheet.tasks[name], "cases", None)
    return sheet.feedback(name, stand_in(json.loads(json.dumps(describe(value, cases), allow_nan=False))))


VALUES = (
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from([0.25, 3, " PM", "wait", "", ...])
)


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(list(SHEET.tasks)), VALUES | st.lists(VALUES, max_size=2), st.booleans())
def test_an_answer_gets_the_same_verdict_outside_the_kernel_as_in_it(name, value, as_function):
    answer = (lambda values: value) if as_function else value
    assert carried(SHEET, name, answer) == SHEET.feedback(name, answer)


@pytest.mark.parametrize("name", sheets.NEWEST)
def test_so_does_each_right_answer_and_each_mistake_of_the_kits_sheets(name):
    sheet = sheets.sheet(name, "example", version=1)
    for key, task in sheet.tasks.items():
        assert carried(sheet, key, task.answer[0] if isinstance(task.answer, list) else task.answer)
        assert [carried(sheet, key, wrong).hint for wrong in task.mistakes.values()] == list(task.mistakes)
