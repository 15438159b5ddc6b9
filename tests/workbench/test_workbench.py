"""The workbench's widgets, driven as the browser drives them."""

import base64
import datetime
import html
import io
import re
from pathlib import Path

import pandas as pd
import pytest

import repairkit as rk
from repairkit.data.writing import tidy_csv
from repairkit.workbench import Workbench
from repairkit.workbench.log import LogSteps

CASES = Path(__file__).parents[1] / "data" / "cases"
HOSTILE = "<script>alert(1)</script>"
LOG = f"Asset,Hours,Type\n{HOSTILE},10,<b>Fix\n{HOSTILE},45,<b>Fix\n{HOSTILE},100,End\n$x^$,30,<b>Fix\n$x^$,80,End\n"


def files(texts):
    now = datetime.datetime.now(datetime.UTC)
    return tuple(
        {
            "name": name,
            "type": "",
            "size": len(text),
            "content": memoryview(text.encode()),
            "last_modified": now,
        }
        for name, text in texts.items()
    )


def upload(bench, text, name="log.csv"):
    bench._log.upload.value = files({name: text})


def shown(widget):
    """All the HTML that is on view."""
    if widget.layout.display == "none":
        return ""
    own = widget.value if type(widget).__name__ in ("HTML", "Status") else ""
    return own + "".join(map(shown, getattr(widget, "children", ())))


def download(bench, kind):
    bench._downloads.buttons[kind].click()
    assert bench._downloads.status.value == ""
    return base64.b64decode(re.search(r'base64,([^"]*)"', bench._downloads.link.value)[1]).decode()


def test_a_refusal_is_put_right_in_the_fields_and_text_stays_text():
    bench = Workbench()
    upload(bench, LOG, '"><img src=x>.csv')
    assert bench.fleet is None
    assert "is not known" in shown(bench)
    assert "Download the report" not in shown(bench)
    assert "--label" not in shown(bench)

    bench._log.fields.labels["<b>Fix"].value = "failure"
    assert bench.fleet == rk.Fleet.from_times(
        {HOSTILE: [10, 45], "$x^$": [30]}, end={HOSTILE: 100, "$x^$": 80}
    )
    assert rk.read(io.StringIO(download(bench, "tidy.csv"))) == bench.fleet
    assert 'role="alert"' not in shown(bench)
    assert not re.search("<script|<b>|<img", shown(bench))

    bench._log.fields.controls["skip"].value = "5-6"
    assert (bench.fleet.names, bench._downloads.link.value) == ((HOSTILE,), "")
    bench._log.fields.controls["skip"].value = "five"
    assert bench.fleet is None
    assert "line numbers" in shown(bench)


def test_corrections_do_not_carry_over_to_the_next_file():
    bench = Workbench(io.StringIO("hours\n40\n7\n"), times="gaps", end=60)
    assert (bench.fleet.failure_times.tolist(), bench._log.fields.controls["times"].value) == (
        [40, 47],
        "gaps",
    )
    upload(bench, "hours\n7\n40\n")
    assert (bench.fleet, bench._log.fields.controls["times"].value) == (rk.Fleet.from_times([7, 40]), None)


def test_choosing_the_first_sheet_keeps_the_corrections_but_changing_it_does_not():
    with pd.ExcelWriter(workbook := io.BytesIO()) as writer:
        for sheet in ("North", "South"):
            pd.DataFrame({"hours": [7, 40]}).to_excel(writer, sheet_name=sheet, index=False)
    bench = Workbench(workbook.getvalue(), end=60)
    assert "several sheets" in shown(bench)
    bench._log.fields.controls["sheet"].value = "North"
    assert bench.fleet.end.tolist() == [60]
    bench._log.fields.controls["sheet"].value = "South"
    assert bench.fleet.end.tolist() == [40]


def test_findings_point_to_no_section_that_this_page_lacks(monkeypatch):
    monkeypatch.setattr("repairkit.reporting.assessment.season_of", lambda history: 1 / 0)
    said = shown(Workbench(io.StringIO("hours\n7\n40\n"))._models)
    assert "could not be worked out; the report says why" in said


def test_every_reading_option_has_a_field():
    options = set(rk.read.__kwdefaults__)
    assert set(Workbench()._log.fields.controls) == options - {"labels"}


def test_costs_reach_the_report_only_once_they_are_set():
    bench = Workbench(dataset="cooler")
    step = bench._costs
    assert step.costs is None
    step.prices["repair"].value = 2000
    slider = step.sliders["replacement"]
    slider.index += 10
    assert step.costs.replacement == pytest.approx(2000 * slider.value)
    expected = rk.report(bench.fleet, costs=step.costs)
    bench._downloads.title.value = "Cooling plant"
    page = download(bench, "report.html")
    assert "<h1>Cooling plant</h1>" in page
    assert next(each.headline for each in expected.findings if each.topic == "Action") in page

    step.prices["repair"].value = -1
    assert "above 0" in step.status.value
    assert bench._downloads.link.value == ""


def test_every_model_on_offer_can_be_looked_at():
    step = Workbench(dataset="valve_seats")._models
    for name in step.model.options[:3]:
        step.model.value = name
        assert (len(step.detail.children), step.status.value) == (2, "")
        assert name in shown(step.detail)


def test_without_wear_there_are_no_cost_sliders():
    bench = Workbench(rk.Model(rk.Homogeneous(rate=0.1)).simulate(systems=3, end=100, seed=1))
    assert "No PM" in shown(bench._costs)
    assert "Cost of one repair" not in shown(bench._costs)
    assert "simulated" in shown(bench._log)


def test_a_log_with_no_failures_is_shown_and_can_be_saved():
    bench = Workbench(io.StringIO("system,time,event\nA,5,end\n"))
    assert "no failures" in bench._models.status.value
    assert download(bench, "tidy.csv") == tidy_csv(bench.fleet)
    bench._downloads.buttons["report.html"].click()
    assert "no failures" in bench._downloads.status.value


EXPORT = (
    "Asset,Date,Job type,Text,Cost\nA,2024-01-11,Z1,<i>x,1\nA,2024-01-21,Z1,y,2\nB,2024-01-12,Z2,z,3\n"
    "B,2024-01-13,Z1,z,4\n,2024-01-14,Z1,z,5\n"
)
REGISTER = "Asset\nA\nB\nC\n"


@pytest.fixture
def bench():
    """The export, read as the reader guesses."""
    bench = Workbench()
    upload(bench, EXPORT)
    assert "Keep only rows with: Job type = Z1" in shown(bench)
    assert "It reads 2 systems, 3 failures." in shown(bench)
    assert not re.search("<i>|where=|--where", shown(bench))
    bench._log.guess.children[0].children[1].children[0].click()
    assert bench.fleet.failure_counts.tolist() == [2, 1]
    return bench


def test_rows_are_filtered_by_ticks_and_bad_ones_are_shown(bench):
    boxes = bench._log.filters.boxes["Job type"]
    assert {value: box.value for value, box in boxes.items()} == {"Z1": True, "Z2": False}
    boxes["Z2"].value = True
    assert bench.fleet.failure_counts.tolist() == [2, 2]
    assert bench._log.fields.controls["where"].value == "Job type = Z1; Job type = Z2"
    bench._log.filters.column.value = "Text"
    bench._log.filters.boxes["Text"]["z"].value = True
    assert bench.fleet.names == ("B",)
    assert "1 row set aside" in shown(bench)


def test_each_column_has_a_role_that_can_be_changed(bench):
    def roles():
        return {name: choice.value for name, choice in bench._log.preview.roles.items() if choice.value}

    assert roles() == {"Asset": "system", "Date": "time", "Cost": "cost"}
    bench._log.preview.roles["Text"].value = "mode"
    assert bench.fleet.events["mode"].tolist() == ["<i>x", "y", "z"]
    bench._log.preview.roles["Cost"].value = "downtime"
    assert list(bench.fleet.events)[-2:] == ["mode", "downtime"]
    bench._log.preview.roles["Cost"].value = "cost"
    bench._log.preview.roles["Cost"].value = ""
    bench._log.preview.roles["Text"].value = "ignore"
    assert roles() == {"Asset": "system", "Date": "time", "Text": "ignore"}
    assert list(bench.fleet.events)[-1] == "date"
    bench._log.undo.click()
    assert roles()["Text"] == "mode"


def test_a_doubt_is_answered_either_way_with_a_button(bench):
    assert "How old were the systems" in shown(bench._log.questions)
    assumed = bench.fleet
    bench._log.questions.answers["ages"][1].click()
    assert str(bench.fleet.by_system()["in_service"].iloc[0].date()) == "2024-01-10"
    bench._log.undo.click()
    bench._log.questions.answers["ages"][0].click()
    assert bench.fleet == assumed
    assert "ages" not in [doubt.topic for doubt in bench.fleet.doubts]
    assert "ages" not in bench._log.questions.answers


def test_a_recipe_reads_the_same_in_python_and_on_a_fresh_page(bench, tmp_path):
    controls = bench._log.fields.controls
    controls["register"].upload.value = files({"assets.csv": REGISTER})
    controls["in_service"].value, controls["end"].value = "2024-01-01", "2024-02-01"
    assert (fleet := bench.fleet).failure_counts.tolist() == [2, 1, 0]
    (tmp_path / "assets.csv").write_text(REGISTER)
    (tmp_path / "site.toml").write_text(recipe := download(bench, "recipe.toml"))
    assert rk.read(io.StringIO(EXPORT), recipe=tmp_path / "site.toml") == fleet

    bench._log.upload.value = files({"site.toml": recipe, "log.csv": EXPORT, "assets.csv": REGISTER})
    assert (bench.fleet, controls["in_service"].value) == (fleet, "2024-01-01")
    controls["register"].choice.value = None
    assert len(bench.fleet) == 2

    upload(bench, EXPORT + "A,2024-03-01,Z1,y,1\n")
    controls["recipe"].upload.value = files({"site.toml": recipe})
    assert "Upload it in the field “Asset register”" in shown(bench)
    controls["register"].upload.value = files({"assets.csv": REGISTER})
    assert bench.fleet is None, "The recipe's end would lose the new failure"
    controls["end"].value = "2024-03-31"
    assert bench.fleet.failure_counts.tolist() == [3, 1, 0]


@pytest.mark.parametrize("recipe", ["start = ", 'colour = "red"', 'times = "often"', "where = 3"])
def test_a_bad_recipe_is_refused_and_can_be_undone(bench, recipe):
    bench._log.fields.controls["recipe"].upload.value = files({"site.toml": recipe})
    assert 'role="alert"' in shown(bench)
    assert "Error" not in shown(bench)
    bench._log.undo.click()
    assert len(bench.fleet) == 2


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=lambda path: path.stem)
def test_no_message_has_python_or_flags_in_it(path):
    steps = LogSteps(lambda fleet: None)
    steps.load(path, {})
    words = html.unescape(re.sub("<[^>]*>", " ", shown(steps)))
    words += " ".join(each.description for own in steps.questions.answers.values() for each in own)
    assert "Columns" in words
    assert not re.search(r"\w=|rk\.|\s--\w|[{}]|\b[Pp]ass “", words)
