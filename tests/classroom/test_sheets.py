import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import repairkit as rk
from benchmarks.sheets import faults, solve
from repairkit.classroom import Draws, Formula, Number
from repairkit.classroom.editions import checked_names, read_source
from repairkit.classroom.material import sheet_paths
from repairkit.classroom.sheets import NEWEST

PINNED = json.loads(Path(__file__).with_name("pinned.json").read_text(encoding="utf-8"))


def digest(sheet):
    plain = {
        name: value.to_frame().to_numpy().tolist() if isinstance(value, rk.Fleet) else value
        for name, value in sheet.data.items()
    }
    text = json.dumps(plain, sort_keys=True, default=lambda table: table.to_numpy().tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@pytest.mark.parametrize("pin", PINNED, ids=lambda pin: f"{pin['sheet']}-{pin['version']}")
def test_saved_sheets_keep_their_data_and_still_check(pin):
    # Students' saved work depends on these. Never change a pin: add a version of the sheet.
    sheet = rk.classroom.sheet(pin["sheet"], pin["id"], version=pin["version"])
    assert digest(sheet) == pin["data"]
    assert [name for name, answer in pin["answers"].items() if not sheet.feedback(name, answer)] == []
    assert [name for name, task in sheet.tasks.items() if isinstance(task, Formula)] == pin["functions"]


def test_every_version_is_pinned():
    versions = {(name, version + 1) for name, newest in NEWEST.items() for version in range(newest)}
    assert {(pin["sheet"], pin["version"]) for pin in PINNED} == versions
    assert list(sheet_paths()) == list(NEWEST)


def test_the_stream_is_the_documented_one():
    draws = Draws("trial 1", " AB12 ")
    for k in range(3):
        first = int(hashlib.sha256(f"trial 1\nab12\n{k}".encode()).hexdigest()[:12], 16)
        assert draws.uniform(0, 1, decimals=9) == round(first / 2**48, 9)


def test_the_draws_have_their_distributions():
    draws = Draws("trial", "a")
    assert stats.kstest([draws.normal() for _ in range(2000)], "norm").pvalue > 0.01
    assert {draws.whole(10, 30, step=10) for _ in range(100)} == {10, 20, 30}
    histories = [draws.failures(lambda age: (age / 500) ** 2, 1000) for _ in range(1000)]
    counts = np.array([len(ages) for ages in histories])
    assert counts.mean() == pytest.approx(4, abs=0.2)
    assert counts.var() == pytest.approx(4, abs=0.6)
    assert stats.kstest((np.concatenate(histories) / 1000) ** 2, "uniform").pvalue > 0.01


def test_ids_that_are_spelt_alike_are_one_student():
    def of(student):
        return digest(rk.classroom.sheet("foundations", student, version=1))

    assert of(" ZOË ") == of("zoe\u0308") != of("zoe")
    assert of(1234) == of("1234") != of("01234")
    assert of("") == of("example")


@pytest.mark.parametrize("name", NEWEST)
def test_the_worked_solution_earns_every_mark_and_no_mistake_does(name):
    # benchmarks/sheets.py does this for 300 other ids.
    solved = [solve(name, f"trial {number}") for number in range(5)]
    assert [fault for sheet, answers in solved for fault in faults(sheet, answers)] == []
    assert len({digest(sheet) for sheet, _ in solved}) == len(solved)


@pytest.mark.parametrize("name", NEWEST)
def test_each_mistake_brings_up_a_hint_that_keeps_the_answer_back(name):
    sheet = rk.classroom.sheet(name, "example", version=NEWEST[name])
    for key, task in sheet.tasks.items():
        for hint, wrong in task.mistakes.items():
            assert sheet.feedback(key, wrong).hint == hint
        if isinstance(task, Number):
            quoted = re.findall(r"\d+(?:\.\d+)?", " ".join([task.hint, *task.mistakes]))
            assert not any(sheet.feedback(key, float(number)) for number in quoted)
    assert all(value.simulated for value in sheet.data.values() if isinstance(value, rk.Fleet))


def test_the_traps_of_the_field_are_recognised():
    sheet = rk.classroom.sheet("foundations", "ab1", version=1)
    ages = sheet["pump"].failure_times
    forgetful = rk.fit(rk.Fleet.from_times(ages), rk.PowerLaw).params["shape"]
    assert "last failure" in sheet.feedback("shape", forgetful).hint
    assert "treats the gaps as alike" in sheet.feedback("mtbf_now", np.diff(ages, prepend=0).mean()).hint
    for student in "abc":
        sheet = rk.classroom.sheet("aperiodic_pm", student, version=1)
        fit = rk.fit(sheet["chiller"], rk.PowerLaw, pm=rk.Canfield, fixed={"shape": 3})
        assert fit.boundary == ("pm_rho",)
        assert "certain" in sheet.feedback("lowest_rho", fit.params["pm_rho"]).hint
        lifts = rk.classroom.sheet("mixed_effects", student, version=1)["lifts"]
        assert rk.fit_mixed(lifts, rk.PowerLaw).boundary == ("sd_level",)


@pytest.mark.parametrize("name", NEWEST)
def test_the_notebook_asks_for_every_task_of_the_newest_version(name):
    cells = read_source(sheet_paths()[name]).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    asked = [each for cell in cells for each in checked_names(cell)]
    assert sorted(asked) == sorted(rk.classroom.sheet(name, "example", version=NEWEST[name]).tasks)
    assert any(f"student_id, version={NEWEST[name]})" in cell.source for cell in cells)
    assert "**Goals.**" in prose
    assert prose.count("## Task") >= 5
