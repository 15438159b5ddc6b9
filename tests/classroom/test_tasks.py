import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import repairkit as rk
from repairkit.classroom import Formula, Number, Option, Sheet


def mean(values):
    return sum(values) / len(values)


SHEET = Sheet(
    "Trial",
    "ab1",
    data={"end": 10},
    tasks={
        "share": Number(0.25, "General.", mistakes={"The complement.": 0.75}),
        "plan": Option(["pm", 3], ["pm", "replace", "wait", 3], "General.", mistakes={"Too late.": "wait"}),
        "mean": Formula(mean, [([1, 2, 6],), ([4],)], "General.", mistakes={"The total.": sum}),
    },
)


@pytest.mark.parametrize("name", ["share", "plan", "mean"])
@pytest.mark.parametrize("blank", [..., None, " "])
def test_a_blank_is_not_attempted(name, blank):
    assert SHEET.feedback(name, blank).status == "not attempted"


def test_a_function_left_as_it_came_is_not_attempted():
    def unwritten(values):
        raise NotImplementedError

    for function in (lambda values: ..., lambda values: None, unwritten):
        assert SHEET.feedback("mean", function).status == "not attempted"


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("share", 0.251),
        ("share", np.float32(0.25)),
        ("share", np.array([0.25])),
        ("share", pd.Series([0.25], ["a"])),
        ("plan", " PM "),
        ("plan", np.int64(3)),
        ("plan", 3.0),
        ("mean", np.mean),
    ],
)
def test_right_answers_in_their_usual_forms(name, answer):
    assert SHEET.feedback(name, answer).status == "right"


@pytest.mark.parametrize(
    ("name", "answer", "hint"),
    [
        ("share", 0.75, "The complement."),
        ("share", 0, "General."),
        ("share", 25, "percentage"),
        ("share", -0.25, "sign"),
        ("share", 0.254, "rounded"),
        ("share", "0.25", "text"),
        ("share", True, "one number"),
        ("share", np.array([0.25, 0.25]), "one number"),
        ("share", math.nan, "finite"),
        ("share", 10**400, "finite"),
        ("plan", "wait", "Too late."),
        ("plan", "replace", "General."),
        ("plan", ["pm", "replace"], "Choose one of"),
        ("mean", sum, "The total."),
        ("mean", lambda values: 3, "General."),
        ("mean", lambda values: [mean(values)] * 2, "General."),
        ("mean", 3, "function itself"),
        ("mean", lambda values: values[2], "IndexError"),
        ("mean", lambda values: "three", "real numbers"),
        ("mean", lambda values: np.array(mean(values) + 1j), "real numbers"),
        ("mean", lambda values: 3 if len(values) > 1 else None, "every branch"),
    ],
)
def test_wrong_answers_get_their_hint(name, answer, hint):
    feedback = SHEET.feedback(name, answer)
    assert feedback.status == "wrong"
    assert hint in feedback.hint


@given(st.floats(1e-6, 1e9), st.sampled_from([-1, 1]))
def test_three_figures_are_enough_and_one_per_cent_off_is_not(size, sign):
    sheet = Sheet("Trial", "a", data={}, tasks={"x": Number(sign * size)})
    assert sheet.feedback("x", float(f"{sign * size:.3g}"))
    assert not sheet.feedback("x", 1.01 * sign * size)


def test_a_function_can_neither_spoil_the_cases_nor_lose_marks_by_a_warning(capsys):
    def careless(values):
        warnings.warn("careless", stacklevel=1)
        result = mean(values)
        values.clear()
        return result

    assert SHEET.marks(mean=careless) == SHEET.marks(mean=mean) == 1
    assert capsys.readouterr().err == ""


def test_check_shows_each_verdict(capsys):
    SHEET.check(share=0.75, plan="pm", mean=...)
    assert (
        capsys.readouterr().out == "✗ share: wrong. The complement.\n✓ plan: right.\n○ mean: not attempted.\n"
    )


def test_a_students_text_stays_text():
    def broken(values):
        raise ValueError("<b>")

    assert "<b>" not in SHEET.feedback("mean", broken)._repr_html_()
    assert "<b>" not in Sheet("Trial", "<b>", data={}, tasks={})._repr_html_()


def test_nbgraders_validation_fails_until_the_answers_are_right(monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "validate")
    SHEET.check(share=0.25)
    with pytest.raises(AssertionError, match="plan: not attempted"):
        SHEET.check(share=0.25, plan=...)


def test_a_course_that_would_trust_the_typed_id_gives_no_marks(monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(rk.DataError, match="id that the student typed"):
        SHEET.marks(share=0.25)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: SHEET["start"], "It has 'end'"),
        (lambda: SHEET.check(shar=1), "It asks for 'share'"),
        (lambda: Number(math.nan), "finite"),
        (lambda: Option("c", ["a", "b"]), "among the options"),
        (lambda: Formula(mean, [1, 2]), "tuple"),
        (lambda: Sheet("Trial", "a", data={}, tasks={"x": 1}), "Change 'x'"),
        (lambda: rk.classroom.sheet("foundation", "a", version=1), "foundations"),
        (lambda: rk.classroom.sheet("foundations", "a", version=99), "upgrade"),
        (lambda: rk.classroom.sheet("foundations", ..., version=1), "text in quotes"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(rk.DataError, match=words):
        call()
