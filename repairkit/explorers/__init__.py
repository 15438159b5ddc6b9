"""Explorers: controls and a pure function from their values to a scene.

Each explorer of :func:`catalogue` is also a function here: ``rk.explorers.power_law()``.
"""

from collections.abc import Callable

from repairkit.explorers.controls import Choice, Reveal, Slider
from repairkit.explorers.explorer import Explorer
from repairkit.explorers.listing import catalogue, explore, kinds

__all__ = ["Choice", "Explorer", "Reveal", "Slider", "catalogue", "explore", "kinds"]


def __getattr__(name: str) -> Callable[..., Explorer]:
    from importlib.util import find_spec

    # Python asks here before it imports a submodule, which must not set off the loading of every topic.
    if name.startswith("_") or find_spec(f"{__name__}.{name}") or name not in catalogue():
        raise AttributeError(f"There is no explorer {name!r}. rk.explorers.catalogue() lists them all.")
    return catalogue()[name]


def __dir__() -> list[str]:
    return [*__all__, *catalogue()]
