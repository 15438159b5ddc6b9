"""The workbench's widgets, driven as the browser drives them."""

import base64
import datetime
import io
import re

import pandas as pd
import pytest

import repairkit as rk
from repairkit.data.writing import tidy_csv
from repairkit.workbench import Workbench

HOSTILE = "<script>alert(1)</script>"
LOG = f"Asset,Hours,Type\n{HOSTILE},10,<b>Fix\n{HOSTILE},45,<b>Fix\n{HOSTILE},100,End\n$x^$,30,<b>Fix\n$x^$,80,End\n"


def upload(bench, text, name="log.csv"):
    content, now = memoryview(text.encode()), datetime.datetime.now(datetime.UTC)
    file = {"name": name, "type": "text/csv", "size": len(content), "content": content, "last_modified": now}
    bench._log.upload.value = (file,)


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

    bench._log.corrections.labels["<b>Fix"].value = "failure"
    assert bench.fleet == rk.Fleet.from_times(
        {HOSTILE: [10, 45], "$x^$": [30]}, end={HOSTILE: 100, "$x^$": 80}
    )
    assert rk.read(io.StringIO(download(bench, "tidy.csv"))) == bench.fleet
    assert 'role="alert"' not in shown(bench)
    assert not re.search("<script|<b>|<img", shown(bench))

    bench._log.corrections.fields["skip"].value = "5-6"
    assert (bench.fleet.names, bench._downloads.link.value) == ((HOSTILE,), "")
    bench._log.corrections.fields["skip"].value = "five"
    assert bench.fleet is None
    assert "line numbers" in shown(bench)


def test_corrections_do_not_carry_over_to_the_next_file():
    bench = Workbench(io.StringIO("hours\n40\n7\n"), times="gaps", end=60)
    assert (bench.fleet.failure_times.tolist(), bench._log.corrections.fields["times"].value) == (
        [40, 47],
        "gaps",
    )
    upload(bench, "hours\n7\n40\n")
    assert (bench.fleet, bench._log.corrections.fields["times"].value) == (rk.Fleet.from_times([7, 40]), None)


def test_choosing_the_first_sheet_keeps_the_corrections_but_changing_it_does_not():
    with pd.ExcelWriter(workbook := io.BytesIO()) as writer:
        for sheet in ("North", "South"):
            pd.DataFrame({"hours": [7, 40]}).to_excel(writer, sheet_name=sheet, index=False)
    bench = Workbench(workbook.getvalue(), end=60)
    assert "several sheets" in shown(bench)
    bench._log.corrections.fields["sheet"].value = "North"
    assert bench.fleet.end.tolist() == [60]
    bench._log.corrections.fields["sheet"].value = "South"
    assert bench.fleet.end.tolist() == [40]


def test_findings_point_to_the_steps_of_this_page():
    said = shown(Workbench(io.StringIO("hours\n7\n40\n"))._models)
    assert "how the file was read, in step 2" in said
    assert "The log”" not in said


def test_every_reading_option_has_a_field():
    options = set(rk.read.__kwdefaults__)
    assert set(Workbench()._log.corrections.fields) == options - {"labels"}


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


def test_a_raw_export_is_read_with_one_click_and_its_recipe_reads_the_same(tmp_path):
    bench = Workbench()
    upload(bench, EXPORT)
    assert "“Job type = Z1” in the field where" in shown(bench)
    assert not re.search("<i>|where=|--where", shown(bench))
    bench._log.suggestion.children[0].children[0].click()
    fields = bench._log.corrections.fields
    assert (bench.fleet.failure_counts.tolist(), fields["where"].value) == ([2, 1], "Job type = Z1")
    assert "How old were the systems" in shown(bench)

    fields["where"].value = "Job type = Z1; Job type = Z2"
    (register := tmp_path / "assets.csv").write_text("Asset\nA\nB\nC\n")
    file = {"name": register.name, "type": "", "size": 12, "content": memoryview(register.read_bytes())}
    fields["register"].upload.value = (file | {"last_modified": datetime.datetime.now(datetime.UTC)},)
    fields["in_service"].value = "2024-01-01"
    assert bench.fleet.failure_counts.tolist() == [2, 2, 0]
    (recipe := tmp_path / "site.toml").write_text(download(bench, "recipe.toml"))
    assert rk.read(io.StringIO(EXPORT), recipe=recipe) == bench.fleet
    fields["register"].choice.value = None
    assert len(bench.fleet) == 2
