"""``rk.plot``: the picture of anything the kit makes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from repairkit.scenes.registry import Function, Registry
from repairkit.scenes.scene import Scene

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = Registry("repairkit.scenes.topics", "plot")


def picture(
    subject: type, kind: str, *, default: bool = False, when: Callable[[Any], bool] | None = None
) -> Callable[[Function], Function]:
    """Register ``function(subject, **options) -> Scene`` as ``rk.plot(subject, kind=kind)``.

    ``when`` narrows it to some subjects of the type.
    """
    return _PICTURES.register(subject, kind, default, when, False)


def functions_for(subject: Any) -> dict[str, Callable[..., Scene]]:
    """The function behind each kind of picture of a subject, the default first."""
    return _PICTURES.options(subject)


def kinds(subject: Any) -> list[str]:
    """The kinds of picture there are for a subject, the default first."""
    return list(functions_for(subject))


def scene_of(subject: Any, kind: str | None = None, **options: Any) -> Scene:
    """The scene that :func:`plot` draws."""
    return subject if isinstance(subject, Scene) else _PICTURES.call(subject, kind, options)


def plot(subject: Any, kind: str | None = None, **options: Any) -> "Figure":
    """Draw a fleet, a model, a fit or another result, as a matplotlib figure.

    Args:
        subject: What to draw.
        kind: One of ``rk.scenes.kinds(subject)``. The first is the default.
        **options: Passed on to that kind of picture.

    Returns:
        The figure. Save it with its ``savefig``.

    Example:
        >>> rk.plot(rk.mcf(rk.datasets.load("valve_seats"))).axes[0].get_xlabel()
        'Age t (days)'
    """
    return scene_of(subject, kind, **options).figure()
