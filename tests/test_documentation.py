import ast
import doctest
import inspect
import re
import textwrap
from dataclasses import dataclass, is_dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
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


def test_the_example_of_the_methods_runs(capsys):
    run_examples("docs/methods.md")
    assert "simulated" in capsys.readouterr().out.casefold()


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


PUBLIC = {name: getattr(rk, name) for name in rk.__all__ if callable(getattr(rk, name))}


def faults_in_docstring(value):
    """What help() lacks. Only a docstring in the source counts, since a dataclass writes one for itself."""
    text = ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]) or ""
    wanted, signature = ["Example:", ">>>"], ""
    # A user builds models and costs, and gets the other classes from functions.
    if inspect.isfunction(value) or (
        is_dataclass(value) and issubclass(value, rk.Baseline | rk.Effect | rk.Model | rk.Costs)
    ):
        signature = inspect.signature(value)
        wanted += ["Args:", *(f"{name}:" for name in signature.parameters)]
        wanted += ["Returns:"] * inspect.isfunction(value)
        wanted += ["References:"] * (
            value.__module__.split(".")[1] in ("inference", "planning", "models")
            and value not in (rk.Costs, rk.parameter)
        )
    return [each for each in wanted if each not in text] + ["a short signature"] * (
        "numpy._typing" in str(signature)
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented_in_full(name):
    assert faults_in_docstring(PUBLIC[name]) == []


def test_a_dataclass_with_no_docstring_of_its_own_is_caught():
    @dataclass
    class Bare:
        value: int

    assert Bare.__doc__ and faults_in_docstring(Bare)


def test_the_example_in_every_docstring_runs():
    package, runner = Path(rk.__file__).parent, doctest.DocTestRunner()
    for path in sorted(package.rglob("*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
            for test in doctest.DocTestFinder().find(
                import_module(name), globs={"rk": rk, "np": np, "pd": pd}
            ):
                runner.run(test)
    assert runner.failures == 0 and runner.tries > len(PUBLIC)
