"""Record a release in ``frozen/``. Run it with that release on the path, never with later code:

PYTHONPATH=path/to/release python tests/release/freeze.py
"""

import ast
import json
import re
import tempfile
from pathlib import Path

import nbformat
import surface

import repairkit as rk
from repairkit.classroom import editions, material
from repairkit.cli.commands import EFFECTS, MODELS
from repairkit.data.tidy import tidy_csv

FROZEN = Path(__file__).with_name("frozen")
RELEASE = Path(rk.__file__).parents[1]
ARRAYS = ("start", "end", "failure_times", "failure_system", "pm_times", "pm_system")


def write_json(name, content):
    """One entry a line, so that the file can be searched."""
    lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in content.items()]
    (FROZEN / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def fleets():
    two = rk.Fleet.from_times({"A": [12.5, 40, 41], "B": [7, 90]}, end={"A": 100, "B": 120}, unit="hours")
    awkward = rk.Fleet.from_times(
        {"007": [35.25, 35.25], "=1+1": [0.1 + 0.2], "펌프 3": [], " padded": [5]},
        start={"007": 20},
        end={"007": 100, "펌프 3": 1e16},
        pm_times={"007": [70]},
    )
    return {
        "plain": two,
        "columns_named_like_details": two.with_columns(
            cost=[1200.5, 800.0], mode=["duty", "standby"], date=["2019-05-01", "2020-11-30"],
            downtime=[3, 0], retired=[True, False],
        ),
        "columns_named_like_marks": two.with_columns(
            tidy_format=[2, 2], format=[2, 2], age_known=["no", "yes"], in_service=["x", "y"],
            renewal=[1, 0], period=[30, 30], count=[2, 3], restored=["a", "b"],
        ),
        "awkward_text": awkward.with_columns(site=["Quay, east", "@home", None, "'t Zand"], code=list("1234")),
        "whole_numbers": rk.Fleet.from_times(
            {"A": [1, 1, 2, 3, 3, 3, 5, 6, 6, 8], "B": [2, 2, 3, 4, 4, 7, 7, 7, 9]}, end=10, unit="months"
        ),
        "simulated": rk.Model(rk.PowerLaw(shape=2, scale=50)).simulate(systems=2, end=100, seed=1),
    }  # fmt: skip


def freeze_logs():
    values = {}
    for name, fleet in fleets().items():
        (FROZEN / f"{name}.csv").write_bytes(tidy_csv(fleet).encode())
        assert rk.read(FROZEN / f"{name}.csv") == fleet, name
        values[name] = {
            "names": fleet.names,
            **{array: getattr(fleet, array).tolist() for array in ARRAYS},
            "columns": json.loads(fleet.columns.to_json(orient="columns")),
            "unit": fleet.unit,
            "simulated": fleet.simulated,
        }
    write_json("logs.json", values)


def freeze_report():
    """The notebook is kept without its outputs, which running it replaces."""
    fleet = rk.datasets.load("cooler").with_columns(cost=[950], mode=["duty"])
    report = rk.report(
        fleet, costs=rk.Costs(repair=2000, pm=800, replacement=25000), horizon=90, title="Cooler"
    )
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbformat.read(report.save(Path(folder, "report.ipynb")), 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    (FROZEN / "report_notebook.json").write_text(nbformat.writes(notebook) + "\n", encoding="utf-8")
    return notebook


def names_used(notebook):
    """The kit's names that a notebook imports or reaches by attributes, with the keywords it passes to each."""
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    nodes = list(ast.walk(ast.parse(re.sub(r"(?m)^[%!].*", "", code))))
    bound = {"rk": "repairkit:"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("repairkit"):
            bound |= {alias.asname or alias.name: f"{node.module}:{alias.name}." for alias in node.names}
        elif isinstance(node, ast.Import):
            ours = [alias for alias in node.names if alias.name.startswith("repairkit")]
            bound |= {alias.asname or alias.name: f"{alias.name}:" for alias in ours}
    used = {name.rstrip(".:"): set() for name in bound.values()}
    for node in nodes:
        if isinstance(node, ast.Attribute | ast.Call):
            chain = ast.unparse(node.func if isinstance(node, ast.Call) else node)
            root, _, rest = chain.partition(".")
            if root in bound and re.fullmatch(r"[\w.]+", chain):
                keywords = {each.arg for each in getattr(node, "keywords", ()) if each.arg}
                used.setdefault((bound[root] + rest).rstrip(".:"), set()).update(keywords)
    return used


def freeze_names_used(report):
    notebooks = [nbformat.read(path, 4) for path in sorted(RELEASE.glob("*/*.ipynb"))]
    for path in material.sheet_paths().values():
        source = editions.read_source(path)
        notebooks += [editions.marking_edition(source), editions.student_edition(source)]
    used = {}
    for notebook in (*notebooks, report):
        for name, keywords in names_used(notebook).items():
            used.setdefault(name, set()).update(keywords)
    write_json("notebook_names.json", {name: sorted(used[name]) for name in sorted(used)})


def freeze_guides():
    guides = {
        name: re.findall(r"```python\n(.*?)```", (RELEASE / "docs" / name).read_text("utf-8"), re.DOTALL)
        for name in ("adding-a-model.md", "explorers.md")
    }
    write_json("guides.json", guides)


if __name__ == "__main__":
    write_json(
        "names.json", {name: surface.describe(surface.resolve(name)) for name in surface.public_names()}
    )
    write_json("results.json", {call: surface.members(result) for call, result in surface.results().items()})
    write_json("commands.json", surface.commands())
    write_json(
        "choices.json",
        {
            "--model": list(MODELS),
            "--pm": list(EFFECTS),
            "datasets": list(rk.datasets.catalogue().index),
            "papers": rk.papers.NAMES,
        },
    )
    freeze_logs()
    freeze_names_used(freeze_report())
    freeze_guides()
