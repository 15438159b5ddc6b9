"""``rk.report`` and its result."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from repairkit.data.doubts import Doubt
from repairkit.data.fleet import Fleet, headline
from repairkit.data.writing import check_output, write_atomically
from repairkit.display import Result, Summary
from repairkit.errors import DataError, require_choice, require_count
from repairkit.inference.uncertainty.forecast import Forecast
from repairkit.planning.costs import Costs
from repairkit.reporting import blocks, decisions, evidence, records
from repairkit.reporting.analysis import Analysis, analyse
from repairkit.reporting.attempts import Attempts
from repairkit.reporting.blocks import Section
from repairkit.reporting.findings import Finding, findings
from repairkit.reporting.overview import first_page
from repairkit.reporting.page import as_page
from repairkit.reporting.plans import Policy

Progress = bool | Callable[[float], None]

_SECTIONS: dict[str, tuple[str, Callable[[Analysis], Iterator[str]]]] = {
    "log": ("The log", records.log),
    "season": ("Season", evidence.season),
    "trend": ("Trend", evidence.trend),
    "models": ("Choice of model", evidence.models),
    "fit": ("The fit", evidence.fit),
    "checks": ("Checks", evidence.checks),
    "bathtub": ("Bathtub", evidence.bathtub),
    "maintenance": ("Effect of PM", decisions.maintenance),
    "systems": ("Differences between systems", decisions.systems),
    "stress": ("Accelerated test", decisions.stress),
    "forecast": ("Forecast", decisions.forecast),
    "policy": ("Policy", decisions.policy),
    "methods": ("Methods", decisions.methods),
}
_NAMES = ("summary", *_SECTIONS)


@contextmanager
def _shown(progress: Progress, words: str) -> Iterator[Callable[[float], None]]:
    """A function of the share done."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda share: None
        return
    from tqdm import tqdm

    with tqdm(
        total=1.0, desc=words, leave=False, bar_format="{desc} {percentage:3.0f}% {bar} {elapsed}"
    ) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """The analyses of one log; :func:`repairkit.report` makes one.

    ``findings`` is the opening summary. Each has a ``topic``, a ``headline`` and a ``detail``.

    Example:
        >>> found = rk.report(rk.datasets.load("lhd"))
        >>> found.wear, found.problems
        (True, {})
    """

    title: str
    findings: tuple[Finding, ...]
    _analysis: Analysis
    _attempts: Attempts
    _progress: bool = False
    _sections: dict[str, Section] = field(default_factory=dict)

    @property
    def fit(self) -> Any:
        """The chosen model: a result of ``rk.fit``, ``rk.fit_mixed`` or ``rk.fit_palt``."""
        return self._analysis.assessment.fit

    @property
    def ranking(self) -> pd.DataFrame:
        """Every model tried, best first, with its ``gain`` over a constant rate and its ``hurdle``."""
        return self._analysis.assessment.choice.table

    @property
    def wear(self) -> bool:
        """Whether the summary claims that systems fail more often as they age."""
        return "wear" in self._analysis.decision.causes

    @property
    def replace_at(self) -> float | None:
        """The age at which the summary recommends replacement, or None."""
        return self._analysis.decision.action.replace_at

    @property
    def pm_every(self) -> float | None:
        """The PM interval that the summary recommends, or None."""
        return self._analysis.decision.action.pm_every

    @property
    def questions(self) -> tuple[Doubt, ...]:
        """The doubts that stand in the way of advice, because another answer would change it."""
        return self._analysis.decision.questions

    @property
    def forecast(self) -> Forecast | None:
        """The failures to come within the horizon; None if no system is in service."""
        projection = self._analysis.projection
        return projection.forecast if projection else None

    @property
    def policy(self) -> Policy | None:
        """The model's policy of least cost, recommended or not; None without costs, or if it has no wear.

        It is a result of ``rk.age_replacement`` if a failure brings a new system, and else of ``rk.periodic_policy``.
        """
        return self._analysis.plan.policy if self._analysis.plan.costs else None

    @property
    def problems(self) -> dict[str, str]:
        """Each analysis that failed, with the reason."""
        return dict(self._attempts.problems)

    def section(self, name: str) -> Section:
        """One section, such as ``"summary"`` or ``"forecast"``, to show in a notebook."""
        if require_choice(name, "The section", _NAMES) == "summary" and name not in self._sections:
            page = first_page(self._analysis, self.findings, self.title, self._attempts)
            self._sections[name] = Section("Summary", page)
        if name not in self._sections:
            (heading, write), attempts = _SECTIONS[name], self._attempts
            # What was written before a failure is kept.
            parts: list[str] = []
            label = f"rest of the section “{heading}”"
            attempts.run(label, parts.extend, write(self._analysis))
            if label in attempts.problems:
                parts.append(
                    blocks.notes(
                        [f"The rest of this section could not be worked out. {attempts.problems[label]}"]
                    )
                )
            self._sections[name] = Section(heading, "".join(parts))
        return self._sections[name]

    def _written(self, progress: Progress) -> dict[str, Section]:
        written = {}
        with _shown(progress or self._progress, "Drawing") as advance:
            for done, name in enumerate(_NAMES, 1):
                written[name] = self.section(name)
                advance(done / len(_NAMES))
        return {name: section for name, section in written.items() if section.body}

    def html(self, *, progress: Progress = False) -> str:
        """The report as one self-contained page."""
        return as_page(self._written(progress), self.title)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the page (.html), or a notebook that holds the log and reruns the report (.ipynb)."""
        fleet = self._analysis.assessment.scope.whole
        suffix = require_report_path(path, fleet)
        if suffix == ".html":
            text = self.html()
        else:
            # The notebook library is slow to load.
            from repairkit.reporting.notebook import as_notebook

            text = as_notebook(self._written(False), self._analysis, self.title)
        return write_atomically(path, text, fleet=fleet)

    def _summary(self) -> Summary:
        sentences = [f"{each.topic}: {each.headline} {each.detail}".rstrip() for each in self.findings]
        fleet = self._analysis.assessment.scope.whole
        return Summary(f"{self.title}: {headline(fleet)}", sentences)


def require_report_path(path: str | os.PathLike[str], fleet: Fleet) -> str:
    """The suffix of a path to which a report on this fleet can be written."""
    check_output(path, fleet=fleet)
    if (suffix := Path(path).suffix.lower()) not in (".html", ".ipynb"):
        raise DataError(
            f"A report is a page or a notebook. End {os.fspath(path)!r} in .html or .ipynb. For a PDF, "
            "print the page from a browser."
        )
    return suffix


def report_on(analysis: Analysis, title: str | None = None, progress: bool = False) -> Report:
    """An analysis put into words. With ``progress``, drawing the page shows a bar."""
    attempts = Attempts(analysis.problems)
    return Report(title or "Reliability report", findings(analysis, attempts), analysis, attempts, progress)


def report(
    fleet: Fleet,
    *,
    costs: Costs | None = None,
    horizon: float | None = None,
    title: str | None = None,
    seed: int = 0,
    progress: Progress = False,
) -> Report:
    """Run every analysis that the log allows, and say what they show. ``.save("report.html")`` writes it out.

    The simplest model is kept unless the evidence for a larger one is clear, and PM or replacement is
    recommended only if wear is established. Each of ``fleet.doubts`` is tried, and if the advice depends on one
    the report leads with that question. An analysis that fails leaves a note.

    Args:
        fleet: The log.
        costs: What a repair, a PM and a replacement cost. Without them there is no policy, only sliders.
        horizon: How far ahead to forecast. By default it is a year if the log has dates and spans two or more,
            and otherwise about a fifth of the usual time watched.
        title: The heading of the page.
        seed: A whole number, which the report states.
        progress: True for a bar, or a function that is given the share done.

    Returns:
        The report. ``wear``, ``replace_at``, ``pm_every`` and ``questions`` give what its summary says.

    Example:
        >>> fleet = rk.Model(rk.PowerLaw(shape=2, scale=100)).simulate(20, end=600, seed=1)
        >>> found = rk.report(fleet, costs=rk.Costs(repair=10, pm=1, replacement=40))
        >>> found.wear, round(found.replace_at, -2), found.pm_every, found.questions
        (True, 200.0, None, ())

    References:
        Rigdon and Basu (2000), *Statistical Methods for the Reliability of Repairable Systems*.
    """
    if not isinstance(title, str | None):
        raise DataError(f"title must be text, not {title!r}.")
    if not isinstance(costs, Costs | None):
        raise DataError(f"Give the costs as rk.Costs(repair=..., pm=..., replacement=...), not {costs!r}.")
    with _shown(progress, "Analysing") as advance:
        analysis = analyse(fleet, costs, horizon, require_count(seed, "seed", 0), advance)
    return report_on(analysis, title, progress is True)
