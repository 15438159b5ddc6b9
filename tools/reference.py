"""The API reference, written from the public names in ``repairkit/__init__.pyi``."""

import ast
import inspect
from pathlib import Path
from types import ModuleType
from typing import Any

import repairkit as rk
from repairkit.inference.core.result import LikelihoodFit, ScoredFit

_SECTIONS = {
    "data": "Data",
    "models": "Models",
    "inference": "Inference",
    "planning": "Planning",
    "papers": "The papers' ledgers",
    "scenes": "Pictures",
    "explorers": "Explorers",
    "reporting": "Reports",
    "classroom": "Classroom",
    "errors": "Errors",
}


def _members(module: ModuleType) -> list[str]:
    own = (
        name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
    )
    return list(getattr(module, "__all__", [name for name in own if not name.startswith("_")]))


def public_objects() -> dict[str, Any]:
    """Every public function and class by its dotted name, with those of the public modules."""
    stub = ast.parse(Path(rk.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    names = [alias.name for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names]
    top = {name: getattr(rk, name) for name in names}
    objects = {f"repairkit.{name}": value for name, value in top.items() if callable(value)}
    for module in (value for value in top.values() if isinstance(value, ModuleType)):
        alias = next(name for name, value in top.items() if value is module)
        for name in _members(module):
            value = getattr(module, name)
            if callable(value) and value not in objects.values():
                objects[f"repairkit.{alias}.{name}"] = value
    return objects


def _returned(function: Any) -> Any:
    """A function's return type, looked up by name where its annotations are text."""
    kind = function.__annotations__.get("return")
    return inspect.unwrap(function).__globals__.get(kind) if isinstance(kind, str) else kind


def _supporting(objects: dict[str, Any]) -> dict[str, Any]:
    """The kit's classes with no public name that a user still meets: results, and bases that add methods."""
    found: dict[str, Any] = {}
    waiting = list(objects.values())
    while waiting:
        value = waiting.pop(0)
        functions, bases = [value], []
        if inspect.isclass(value):
            functions = [member for name, member in vars(value).items() if not name.startswith("_")]
            bases = [base for base in value.__mro__[1:] if any(name[0] != "_" for name in vars(base))]
        returned = [_returned(each) for each in functions if inspect.isfunction(each)]
        for kind in filter(inspect.isclass, [*returned, *bases]):
            name = f"{kind.__module__}.{kind.__name__}"
            known = [*(objects | found).values(), ScoredFit, LikelihoodFit]
            if name.startswith("repairkit.") and "._" not in name and kind not in known:
                found[name] = kind
                waiting.append(kind)
    return found


def markdown() -> str:
    """The body of the reference page, as MyST."""
    objects = public_objects()
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS.values()}
    for name, value in (objects | _supporting(objects)).items():
        layer = value.__module__.split(".")[1]
        module, _, short = name.rpartition(".")
        # The data sets are public under a shorter name than the one they are imported by.
        module = value.__module__ if module == "repairkit.datasets" else module
        if inspect.isclass(value) and (
            name not in objects or "_" in {field[0] for field in getattr(value, "__dataclass_fields__", ())}
        ):
            # Users get these from functions, so their constructors are not offered.
            short += "()"
        directive = (
            f"autoclass:: {short}\n   :members:" if inspect.isclass(value) else f"autofunction:: {short}"
        )
        if inspect.isclass(value) and {ScoredFit, LikelihoodFit} & set(value.__bases__):
            directive += "\n   :inherited-members:"
        entry = f".. currentmodule:: {module}\n\n.. {directive}"
        sections.setdefault(_SECTIONS.get(layer, layer.capitalize()), []).append(entry)
    return "".join(
        f"\n## {title}\n\n```{{eval-rst}}\n" + "\n\n".join(entries) + "\n```\n"
        for title, entries in sections.items()
        if entries
    )
