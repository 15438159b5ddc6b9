"""What each paper prints, beside what the kit computes."""

from functools import cache
from importlib import import_module

from repairkit.errors import require_choice
from repairkit.papers.entries import Ledger

__all__ = ["NAMES", "ledger"]

NAMES = ("aperiodic_pm", "model_selection", "bathtub", "mixed_effects", "accelerated_tests")


@cache
def ledger(name: str) -> Ledger:
    """Recompute the figures of one of the papers in ``NAMES``."""
    paper = import_module(f"{__name__}.{require_choice(name, 'The paper', NAMES)}")
    return Ledger(paper.CITATION, tuple(paper.entries()))
