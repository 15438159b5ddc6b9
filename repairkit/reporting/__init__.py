"""The report: from a log to findings that a manager can act on, with the evidence behind them."""

from repairkit.reporting.result import Report, report

__all__ = ["Report", "report"]
