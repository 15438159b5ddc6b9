import pytest

import repairkit as rk
from repairkit.papers.entries import Entry


@pytest.mark.parametrize("name", rk.papers.NAMES)
def test_a_reason_is_given_exactly_where_a_figure_does_not_reproduce(name):
    table = rk.papers.ledger(name).table
    assert table.index.is_unique and (table["verdict"] == "reproduces").any()
    assert (table["verdict"] == "reproduces").equals(table["reason"] == "")


def test_the_verdict_follows_from_the_numbers():
    verdicts = [Entry("x", 1.0, ours, 0.1).verdict for ours in (1.05, 1.2, float("nan"), None)]
    assert verdicts == ["reproduces", "differs", "differs", "cannot be checked"]


def test_an_unknown_paper_is_refused():
    with pytest.raises(rk.DataError, match="Choose from: aperiodic_pm"):
        rk.papers.ledger("crow")
