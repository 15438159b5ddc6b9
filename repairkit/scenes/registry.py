"""Functions registered by the type of their subject, from topic modules that are found on first use."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from repairkit.display import Result
from repairkit.errors import DataError, require_choice

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def load_topics(package: str) -> None:
    """Import every module of a package, so that its decorators run."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")


@dataclass(frozen=True)
class _Entry:
    subject: type
    kind: str
    function: Callable[..., Any]
    default: bool
    when: Callable[[Any], bool] | None
    classes: bool

    def serves(self, subject: Any) -> bool:
        as_class = self.classes and isinstance(subject, type) and issubclass(subject, self.subject)
        return (as_class or isinstance(subject, self.subject)) and (self.when is None or self.when(subject))


@dataclass
class Registry:
    """The functions behind ``rk.plot`` or ``rk.explore``."""

    package: str
    verb: str
    entries: list[_Entry] = field(default_factory=list)

    def register(
        self, subject: type, kind: str, default: bool, when: Callable[[Any], bool] | None, classes: bool
    ) -> Callable[[Function], Function]:
        def decorate(function: Function) -> Function:
            self.entries.append(_Entry(subject, kind, function, default, when, classes))
            return function

        return decorate

    def options(self, subject: Any) -> dict[str, Callable[..., Any]]:
        """The functions for a subject by kind, the default first. The most specific entry wins."""
        load_topics(self.package)
        # Reversed, so that a function defined again in a notebook replaces the one before.
        serving = [entry for entry in reversed(self.entries) if entry.serves(subject)]
        serving.sort(key=lambda entry: (-len(entry.subject.__mro__), entry.when is None))
        functions: dict[str, Callable[..., Any]] = {}
        for entry in serving:
            functions.setdefault(entry.kind, entry.function)
        first = [entry.kind for entry in serving if entry.default][:1]
        return {kind: functions[kind] for kind in [*first, *sorted(functions)]}

    def call(self, subject: Any, kind: str | None, options: dict[str, Any]) -> Any:
        """Call the function of this kind, or the default one."""
        functions = self.options(subject)
        if not functions and isinstance(subject, Result):
            raise DataError(
                f"This {type(subject).__name__} has no picture: print it to see all that it holds. "
                f"Give rk.{self.verb} the fit or the fleet that it came from."
            )
        if not functions:
            name = (
                f"the class {subject.__name__}"
                if isinstance(subject, type)
                else f"this {type(subject).__name__}"
            )
            raise DataError(
                f"rk.{self.verb} cannot show {name}. Give it a fleet, a baseline, a model, a fit or another "
                "result of the kit. A table becomes a fleet through rk.read."
            )
        kind = next(iter(functions)) if kind is None else require_choice(kind, "kind", functions)
        signature = inspect.signature(functions[kind])
        try:
            signature.bind(subject, **options)
        except TypeError as error:
            known = ", ".join(list(signature.parameters)[1:]) or "none"
            raise DataError(
                f"rk.{self.verb} with kind={kind!r}: {error}. Its options are: {known}."
            ) from None
        return functions[kind](subject, **options)
