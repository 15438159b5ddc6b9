"""The catalogue of explorers, and ``rk.explore``."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, cast

from repairkit.explorers.explorer import Explorer
from repairkit.scenes.registry import Function, Registry, load_topics

_TOPICS = "repairkit.explorers.topics"
_EXPLORERS = Registry(_TOPICS, "explore")
_CATALOGUE: dict[str, tuple[Callable[..., Explorer], tuple[str, ...]]] = {}


def catalogued(*, covers: Sequence[str] = ()) -> Callable[[Function], Function]:
    """List a function that builds an explorer with no arguments, under the function's own name.

    ``covers`` holds the public names that it teaches, such as ``"PowerLaw"`` or ``"trend_tests"``.
    The first line of its docstring describes it in the gallery.
    """

    def decorate(builder: Function) -> Function:
        name = builder.__name__
        if name in _CATALOGUE and _CATALOGUE[name][0].__module__ != builder.__module__:
            raise ValueError(f"{_CATALOGUE[name][0].__module__} already has an explorer {name!r}.")

        @wraps(builder)
        def build(*arguments: Any, **options: Any) -> Explorer:
            explorer = builder(*arguments, **options)
            explorer._state.name = name
            return explorer

        _CATALOGUE[name] = build, tuple(covers)
        return cast(Function, build)

    return decorate


def catalogue() -> dict[str, Callable[..., Explorer]]:
    """Every explorer's name, with the function that builds it. None of them needs an argument."""
    load_topics(_TOPICS)
    builders = {name: builder for name, (builder, _) in _CATALOGUE.items()}
    return dict(sorted(builders.items(), key=lambda item: item[1].__module__))


def coverage() -> dict[str, list[str]]:
    """Each model and procedure that has an explorer, with the names of those explorers."""
    covered: dict[str, list[str]] = {}
    for name in catalogue():
        for subject in _CATALOGUE[name][1]:
            covered.setdefault(subject, []).append(name)
    return covered


def explores(
    subject: type,
    kind: str,
    *,
    default: bool = False,
    when: Callable[[Any], bool] | None = None,
    classes: bool = False,
) -> Callable[[Function], Function]:
    """Register ``function(subject, **options) -> Explorer`` as ``rk.explore(subject, kind=kind)``.

    ``when`` narrows it to some subjects of the type. With ``classes`` it takes subclasses too.
    """
    return _EXPLORERS.register(subject, kind, default, when, classes)


def kinds(subject: Any) -> list[str]:
    """The kinds of explorer there are for a subject, the default first."""
    found = list(_EXPLORERS.options(subject))
    # Leafing through a result's pictures is offered only where there is nothing better.
    return [kind for kind in found if kind != "pictures"] or found


def explore(subject: Any, kind: str | None = None, **options: Any) -> Explorer:
    """The explorer of a baseline, an effect, a model, a fleet, a fit or another result.

    Args:
        subject: What to explore. A baseline or an effect may be given as its class.
        kind: One of ``rk.explorers.kinds(subject)``. The first is the default.
        **options: Passed on to that kind of explorer.

    Returns:
        The explorer, which shows its controls as the last line of a notebook cell.

    Example:
        >>> explorer = rk.explore(rk.PowerLaw(shape=2, scale=100))
        >>> len(explorer.scene(shape=3).panels) > 0
        True
    """
    return _EXPLORERS.call(subject, kind or next(iter(kinds(subject)), None), options)
