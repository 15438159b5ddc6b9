"""The form in which pictures and explorers show themselves in a notebook."""

import os

from repairkit.errors import require_choice

VARIABLE = "REPAIRKIT_DISPLAY"
_MODES = ("live", "static", "html")


def set_display(mode: str) -> None:
    """Choose what a cell shows: ``live`` widgets, a ``static`` image, or ``html`` that needs no kernel.

    The default is ``live``. The environment variable ``REPAIRKIT_DISPLAY`` does the same from outside.
    """
    os.environ[VARIABLE] = require_choice(mode, "The display", _MODES)


def display_mode() -> str:
    """The mode in force."""
    return require_choice(os.environ.get(VARIABLE) or "live", VARIABLE, _MODES)
