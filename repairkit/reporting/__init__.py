"""The report: from a log to findings that a manager can act on, with the evidence behind them."""

from repairkit.reporting.result import Report, report
from repairkit.reporting.storing import stored_fleet

__all__ = ["Report", "report", "stored_fleet"]
