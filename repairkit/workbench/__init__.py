"""The workbench: from a file to a report with no code, under ``repairkit app`` or in JupyterLab."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from repairkit.workbench.bench import Workbench as Workbench

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"bench": ["Workbench"]})
