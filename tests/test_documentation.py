import re
from pathlib import Path

import pytest

import repairkit as rk

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]


def run_examples(page):
    names = {"__name__": __name__}
    for example in re.findall(r"```python\n(.*?)```", (TOP / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(example, names)
    return names


def test_the_guide_to_adding_a_model_runs():
    names = run_examples("docs/adding-a-model.md")
    fit = names["fit"]
    assert fit.loglik >= rk.fit(fit.fleet).loglik and "multiplies the intensity" in repr(fit)
    assert rk.explore(names["Linear"](rate=0.01, doubling=500)).scene().panels


def test_the_readme_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples("README.md")
    assert (tmp_path / "report.html").stat().st_size > 10_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("name", rk.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(rk, name).__doc__
