"""The workbench's five steps, joined up."""

from typing import Any

import ipywidgets as widgets

from repairkit.data import datasets
from repairkit.data.fleet import Fleet
from repairkit.data.reading.options import Reading
from repairkit.errors import DataError
from repairkit.runtime import WHERE_FILES_GO
from repairkit.workbench.costs import CostStep
from repairkit.workbench.downloads import DownloadStep
from repairkit.workbench.log import LogSteps
from repairkit.workbench.models import ModelStep
from repairkit.workbench.parts import STYLE, page, set_visible, tag


class Workbench(widgets.VBox):
    """Upload a log, correct how it was read, compare models, set costs and download the report.

    Args:
        source: A log to open, as :func:`repairkit.read` takes it. Without one the page asks for an upload.
        dataset: The name of a bundled data set, in place of ``source``.
        **options: Any options of :func:`repairkit.read`.

    Example:
        >>> from repairkit.workbench import Workbench
        >>> Workbench(b"hours\\n7\\n40\\n", end=60).fleet.failure_times
        array([ 7., 40.])
    """

    def __init__(self, source: Any = None, *, dataset: str | None = None, **options: Any) -> None:
        if dataset is not None and source is not None:
            raise DataError("Give either a source or a dataset, not both.")
        if options and source is None:
            raise DataError(f"{next(iter(options))}= says how to read a file, but none is given. Pass one.")
        Reading(**options)
        self._downloads = DownloadStep(
            lambda: self._costs.costs, lambda: self._models.analysis, lambda: self._log.corrections.recipe()
        )
        self._costs: CostStep = CostStep(self._downloads.withdraw)
        self._models: ModelStep = ModelStep(self._costs.show)
        self._log: LogSteps = LogSteps(self._follow)
        words = f"From a maintenance log to a report, with no code. {WHERE_FILES_GO}"
        heading = widgets.HTML(STYLE + page(tag("h1", "repairkit workbench"), tag("p", words)))
        super().__init__([heading, self._log, self._models, self._costs, self._downloads])
        self.add_class("rk-bench")
        self._follow(None)
        if dataset is not None:
            datasets.load(dataset)
            self._log.dataset.value = dataset
        elif source is not None:
            self._log.load(source, options)

    @property
    def fleet(self) -> Fleet | None:
        """The log as it has been read; ``None`` if there is none, or it was refused."""
        return self._log.fleet

    def __repr__(self) -> str:
        return "The workbench. Run this cell in JupyterLab to use it, or run `repairkit app`."

    def _follow(self, fleet: Fleet | None) -> None:
        self._downloads.show(fleet)
        set_visible(self._costs, fleet is not None)
        self._models.show(fleet)
