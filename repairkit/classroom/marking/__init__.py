"""Marking with nbgrader, from a course website's zip to its gradebook.

Every course's ``nbgrader_config.py`` imports :func:`configure` from here, so it must stay here.
"""

from typing import Any


def configure(config: Any) -> None:
    """Have nbgrader's own commands, and Formgrader's buttons, mark as ``repairkit classroom mark`` does."""
    # The students' kernels import this package too, and must not wait for nbgrader to load.
    from repairkit.classroom.marking.steps import install

    install(config)
