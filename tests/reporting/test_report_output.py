"""The page and the notebook."""

import subprocess
import sys
from dataclasses import replace

import nbformat
import pytest
from bs4 import BeautifulSoup

import repairkit as rk
from repairkit.reporting import assessment, evidence
from repairkit.reporting.analysis import with_costs
from repairkit.reporting.result import report_on
from repairkit.reporting.sliders import cost_explorer

NAMES = ("<script>alert(1)</script>", "$x^$", "=1+1", "펌프 3", "'''\"\"\"\\n {{7*7}}")


@pytest.fixture(scope="module")
def report():
    fleet = rk.Model(rk.PowerLaw(2, 100)).simulate(5, end=300, unit="hours", seed=1)
    fleet = replace(fleet, names=NAMES, source="<i>log</i>.csv", notes=("A <b>note</b>.",))
    return rk.report(fleet, costs=rk.Costs(1, 1, 3), horizon=50, title="</title><b>Pumps", seed=7)


def one_system():
    return rk.Fleet.from_times([3, 8, 9], end=12)


def test_the_page_opens_with_the_findings_and_states_its_methods(report):
    page = BeautifulSoup(report.html(), "html.parser")
    assert page.title.text == page.h1.text == "</title><b>Pumps"
    assert [each.text for each in page.select(".finding strong")] == [
        each.headline for each in report.findings
    ]
    assert [each["id"] for each in page.select("h2")] == [
        *("log", "trend", "models", "fit", "checks", "systems", "forecast", "policy", "methods")
    ]
    assert set(NAMES) <= {cell.text for cell in page.select("td")}
    for words in (
        "Seed 7",
        f"repairkit {rk.__version__}",
        "<i>log</i>.csv",
        "A <b>note</b>.",
        "are simulated",
    ):
        assert words in page.text
    assert report.problems == {}


def test_the_notebook_reruns_the_report(report, tmp_path):
    notebook = nbformat.read(report.save(tmp_path / "report.ipynb"), 4)
    nbformat.validate(notebook)
    assert not any(
        name in cell.source for cell in notebook.cells for name in NAMES if cell.cell_type == "markdown"
    )
    scope = {}
    for cell in notebook.cells:
        if cell.cell_type == "code" and not cell.outputs:
            exec(cell.source, scope)
        elif cell.cell_type == "code":
            assert eval(cell.source, scope)._repr_html_() == cell.outputs[0].data["text/html"]
    assert scope["fleet"] == report.fit.fleet
    assert scope["report"].findings == report.findings


def test_the_sliders_stand_for_costs(report):
    explorer = cost_explorer(report._analysis, report.policy, "Costs")
    assert explorer.values == {"replacement": 3}
    other = report_on(with_costs(report._analysis, rk.Costs(1, 1, 1.5)))
    assert other.policy.interval < report.policy.interval
    assert other.findings[1].headline in explorer.scene(replacement=1.5).sentence
    assert "a replacement 1.5" in other.section("policy").body


def test_the_ranking_is_by_gain_less_hurdle(report):
    ranked = report.ranking.dropna()
    assert ranked.index[0] == report.fit.name
    assert (ranked["gain"] - ranked["hurdle"]).tolist() == pytest.approx(ranked["margin"].tolist())
    assert ranked["margin"].round(3).is_monotonic_decreasing


def test_one_analysis_that_fails_leaves_a_note(monkeypatch):
    def broken(*arguments, **options):
        raise ZeroDivisionError("<oops>")

    monkeypatch.setattr(assessment, "goodness_of_fit", broken)
    monkeypatch.setattr(evidence, "estimates", broken)
    report = rk.report(rk.Fleet.from_times([3, 8, 9, 15, 21], end=22))
    assert "test of fit could not be worked out" in " ".join(repr(report).split())
    page = BeautifulSoup(report.html(), "html.parser").text
    assert "The rest of this section could not be worked out. ZeroDivisionError: <oops>" in page
    assert "Expect about" in page


@pytest.mark.parametrize("name", ["cooler", "palt", "artillery_simulated"])
def test_each_kind_of_log_gets_its_own_section(name):
    report = rk.report(rk.datasets.load(name), costs=rk.Costs(2, 1, 10))
    own = {"cooler": ["maintenance"], "palt": ["stress"], "artillery_simulated": ["bathtub"]}[name]
    assert [each for each in ("maintenance", "stress", "bathtub") if report.section(each).body] == own
    assert report.section("policy").body
    assert report.problems == {}


def test_a_thousand_systems_give_short_tables():
    report = rk.report(rk.Model(rk.Homogeneous(1)).simulate(1000, end=0.3, seed=1))
    assert report.section("log").body.count("<tr") == 13


def test_progress_runs_to_the_end():
    shares = []
    rk.report(one_system(), progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_saving_never_replaces_the_log(tmp_path):
    path = tmp_path / "log.html"
    path.write_text(text := "system,time,event\nA,3,failure\nA,9,end\n")
    report = rk.report(rk.read(path))
    with pytest.raises(rk.DataError, match="log that was read"):
        report.save(path)
    with pytest.raises(rk.DataError, match="print the page"):
        report.save(tmp_path / "report.pdf")
    assert [each.read_text() for each in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(
    "options", [{"costs": (1, 2, 3)}, {"horizon": 0}, {"seed": -1}, {"seed": None}, {"title": 3}]
)
def test_bad_options(options):
    with pytest.raises(rk.DataError, match=next(iter(options))):
        rk.report(one_system(), **options)


def test_a_log_with_no_failures_is_refused():
    with pytest.raises(rk.FitError, match="no failures"):
        rk.report(rk.Fleet.from_times([], end=5))


def test_the_page_needs_no_notebook_machinery_and_no_threads():
    # Python in the browser has neither.
    code = (
        "import sys, threading; threading.Thread.start = None\n"
        "sys.modules.update(dict.fromkeys(['nbconvert', 'nbformat', 'zmq']))\n"
        "import repairkit as rk\n"
        "report = rk.report(rk.Fleet.from_times([3, 8, 9, 15, 21], end=22))\n"
        "assert '<h1>' in report.html() and not report.problems, report.problems"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
