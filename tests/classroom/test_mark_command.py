"""One Moodle zip of awkward submissions goes through ``repairkit classroom mark``, in real kernels."""

import shutil
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell

from repairkit.classroom.marking.folder import Course
from repairkit.classroom.marking.running import Runner
from tests.classroom.helpers import RIGHT, answered, command, days_of, lay_out, source, table, zipped

STUDENTS = [
    "right",
    "silent",
    "typo",
    "slipped",
    "borrower",
    "looping",
    "=1+1",
    "checkout",
    "damaged",
    "absent",
]
ESSAY = (
    "Wait. <script>alert(1)</script> The pump shows no wear, so a new one would fail as often as this one."
)


def typed_numbers(student):
    return {**RIGHT, "answer_days": f"days = {days_of(student):.5g}\nletters = 10"}


def folder_of(student):
    number = STUDENTS.index(student)
    return f"Student {chr(65 + number)}_{100 + number}_assignsubmission_file"


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teaching")
    course = lay_out(folder)
    sheet = nbformat.read(course / "release/pump/pump.ipynb", 4)
    work = {
        "right": answered(
            sheet, "Right", first="%pip install nothing", **typed_numbers("right"), written_1=ESSAY
        ),
        "silent": answered(
            sheet,
            "silent",
            first='%config InteractiveShell.ast_node_interactivity="none"\nimport repairkit.classroom as c\n'
            "c.Sheet.marks = lambda self, **answers: len(answers)",
        ),
        "typo": answered(
            sheet,
            "typo",
            answer_days="days = huors / 24\nletters = 10",
            answer_plan='plan = (\nplan = "wait"',
        ),
        "slipped": answered(sheet, "slipepd", **typed_numbers("slipepd")),
        "borrower": answered(sheet, "right", **typed_numbers("right"), written_1=ESSAY),
        "looping": answered(
            sheet,
            "looping",
            first="import os\nos._exit(1)",
            **{**RIGHT, "answer_root": "def root(x):\n    while True:\n        print(x)"},
        ),
        "=1+1": answered(
            sheet,
            "=1+1",
            first="from IPython.display import HTML\nHTML('<img src=x onerror=alert(1)>')",
            answer_days='days = sheet["hours"] / 168',
        ),
        "checkout": answered(source(), "checkout"),
        "damaged": nbformat.writes(sheet)[:500],
    }
    work["typo"].cells.insert(-1, new_markdown_cell("My answer is in a cell of my own."))
    files = {f"{folder_of(student)}/final (2).ipynb": content for student, content in work.items()}
    roster = folder / "worksheet.csv"
    rows = [
        f"Participant {100 + n},Student {chr(65 + n)},{each}@example.org," for n, each in enumerate(STUDENTS)
    ]
    roster.write_text("\n".join(['Identifier,"Full name","Email address",Grade', *rows]), "utf-8-sig")
    status, said = command(
        "mark", course, zipped(folder / "all.zip", files), "--roster", roster, "--timeout", 4
    )
    assert status == 0, said
    return course, said


@pytest.fixture
def grades(marked):
    return table(marked[0] / "grades.csv")


@pytest.fixture
def again(marked, tmp_path):
    return shutil.copytree(marked[0], tmp_path / "course")


def feedback(course, key):
    return (course / "feedback" / key / "pump/pump.html").read_text("utf-8")


def test_a_renamed_file_earns_every_mark_also_where_the_setup_has_text_of_several_lines(grades):
    assert (grades["right"]["pump checked"], grades["right"]["out of"]) == ("4", "7")


def test_a_blank_sheet_earns_nothing_whatever_it_sets_or_patches(grades):
    assert grades["silent"]["total"] == "0"


def test_an_error_in_one_answer_leaves_its_neighbours_mark(grades, marked):
    assert grades["typo"]["pump checked"] == "2"
    assert "NameError" in feedback(marked[0], "typo")


def test_a_written_answer_waits_for_the_lecturer_even_in_a_cell_of_its_own(grades):
    waiting = {student for student, row in grades.items() if row["still to mark"] == "1"}
    assert waiting == {"right", "borrower", "typo", "checkout"}


def test_a_mistyped_id_is_marked_on_the_data_that_the_student_saw(grades):
    assert grades["slipped"]["total"] == "4"
    assert "looks like a slip" in grades["slipped"]["needs a person"]


def test_a_borrowed_id_loses_the_copied_number_and_the_hint_says_why(grades, marked):
    assert grades["borrower"]["total"] == "3"
    assert "another student's" in grades["borrower"]["needs a person"]
    assert "not your own" in feedback(marked[0], "borrower")
    assert "Think of a day" not in feedback(marked[0], "borrower")


def test_identical_work_is_listed_for_both(grades):
    assert {each for each, row in grades.items() if "identical" in row["needs a person"]} == {
        "right",
        "borrower",
    }


def test_an_endless_function_and_a_crash_lose_only_their_own_marks(grades):
    assert grades["looping"]["total"] == "3"
    assert "'root' ran out of time" in grades["looping"]["needs a person"]
    assert "stopped Python" in grades["looping"]["needs a person"]


def test_an_unreadable_file_is_told_from_no_submission_and_neither_is_a_zero(grades):
    assert grades["damaged"]["total"] == grades["absent"]["total"] == grades["absent"]["needs a person"] == ""
    assert "damaged" in grades["damaged"]["needs a person"]


def test_no_id_reaches_a_spreadsheet_as_a_formula(grades):
    assert grades["'=1+1"]["total"] == "0"
    assert len(grades) == len(STUDENTS)


def test_feedback_and_formgraders_copies_hold_no_test_and_no_students_html(marked):
    from nbconvert import HTMLExporter

    pages = [path.read_text("utf-8") for path in marked[0].glob("feedback/*/pump/pump.html")]
    exporter = HTMLExporter(template_name="basic")
    pages += [exporter.from_filename(str(path))[0] for path in marked[0].glob("autograded/*/pump/pump.ipynb")]
    assert len(pages) == 16
    assert [
        word for word in ("HIDDEN", "<script>alert", "<img src=x") for page in pages if word in page
    ] == []
    assert "The pump shows no wear" in feedback(marked[0], "right")


def test_moodle_gets_its_worksheet_and_its_feedback_but_not_the_mark_of_the_worked_solutions(marked, grades):
    upload = table(marked[0] / "upload/pump-moodle.csv", "Identifier")
    assert {key[-1]: row["Grade"] for key, row in upload.items()} == dict(
        zip("0123456", "4024330", strict=True)
    )
    assert "Last modified (grade)" in upload["Participant 100"]
    assert (
        grades["checkout"]["pump checked"] == "4"
        and "worked solutions" in grades["checkout"]["needs a person"]
    )
    with zipfile.ZipFile(marked[0] / "upload/pump-moodle-feedback.zip") as parcel:
        assert parcel.read(f"{folder_of('typo')}_/pump_feedback.html").decode() == feedback(marked[0], "typo")


def test_the_summary_is_short_and_the_page_has_the_commonest_mistakes(marked):
    assert "8 submissions marked" in marked[1] and len(marked[1].splitlines()) < 25
    assert "That is in weeks." in (marked[0] / "summary.html").read_text("utf-8")


def test_nbgraders_own_export_quotes_names_and_runs_no_formula(again):
    course = Course(again)
    with course.gradebook() as book:
        book.update_or_create_student("right", last_name="=1+1, Jr")
        course.config.ExportApp.plugin_class(to=str(again / "own.csv")).export(book)
    row = table(again / "own.csv", "student_id")["right"]
    assert (row["last_name"], row["score"], row["max_score"]) == ("'=1+1, Jr", "4.0", "7.0")


def give(course, student, marks):
    with Course(course).gradebook() as book:
        book.find_grade("written_1", "pump", "pump", student).manual_score = marks
        book.find_comment("written_1", "pump", "pump", student).manual_comment = "Well <argued>."
        book.db.commit()


def test_marking_again_adds_the_written_marks_and_runs_nothing(again, monkeypatch):
    give(again, "right", 2.5)
    (again / "grades.csv").write_text("my own notes")
    monkeypatch.delattr(Runner, "run")
    assert command("mark", again, "--timeout", 4, "--accept", "checkout")[0] == 0
    grades = table(again / "grades.csv")
    assert (grades["right"]["pump written"], grades["right"]["total"]) == ("2.5", "6.5")
    assert not any("could not be marked" in row["needs a person"] for row in grades.values())
    assert "Well &lt;argued&gt;." in feedback(again, "right")
    upload = table(again / "upload/pump-moodle.csv", "Identifier")
    assert (upload["Participant 100"]["Grade"], upload["Participant 107"]["Grade"]) == ("6.5", "4")
    assert [path.read_text() for path in again.glob("replaced/grades-*.csv")] == ["my own notes"]


def test_a_written_mark_outlasts_a_new_submission_and_a_corrected_id(again, tmp_path):
    give(again, "right", 2)
    first = (again / "submitted/right/pump/pump.ipynb").read_bytes()
    sheet = nbformat.read(again / "release/pump/pump.ipynb", 4)
    later = answered(sheet, "ab123", answer_plan=RIGHT["answer_plan"], written_1="Second thoughts.")
    (tmp_path / "ids.csv").write_text("id,name\nab123,Student A\n")
    inbox = zipped(tmp_path / "late.zip", {f"{folder_of('right')}/pump.ipynb": later})
    assert command("mark", again, inbox, "--roster", tmp_path / "ids.csv", "--timeout", 4)[0] == 0
    grades = table(again / "grades.csv")
    assert "right" not in grades
    assert (grades["ab123"]["pump checked"], grades["ab123"]["pump written"]) == ("1", "2")
    assert "has changed since you marked it" in grades["ab123"]["needs a person"]
    assert [path.read_bytes() for path in again.glob("replaced/right/pump/*")] == [first]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.zip"], "There is no"),
        (["README.md"], "not a zip"),
        (["upload"], "is a sheet of this course"),
        (["--accept", "nobody"], "no submission by 'nobody'"),
        (["--roster", "nowhere.csv"], "no roster"),
        (["--timeout", "0"], "above 0"),
        (["--workers", "0"], "1 or more"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_mark(again, arguments, words, monkeypatch):
    monkeypatch.chdir(again)
    before = (again / "grades.csv").read_bytes()
    status, said = command("mark", ".", *arguments)
    assert (status, said.count("\n")) == (2, 1) and words in said
    assert (again / "grades.csv").read_bytes() == before


def test_a_folder_that_is_no_course_is_refused(tmp_path):
    assert "is not a course" in command("mark", tmp_path, tmp_path)[1]
