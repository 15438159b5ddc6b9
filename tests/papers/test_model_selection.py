import pytest

import repairkit as rk
from repairkit.papers import model_selection_problems as problems


def test_every_verdict():
    table = rk.papers.ledger("model_selection").table
    assert set(table.index[table["verdict"] == "differs"]) == {
        "Figure 2: p, Model I",
        "Probability of Model I (%)",
        "Probability of Model II (%)",
        *(
            f"Table II, {name}: {figure}"
            for name in ("expectation", "confidence")
            for figure in ("T", "cost")
        ),
        "Table II, robustness: value",
        "Problem II: T",
        "Problem II: odds of III to I",
        "Figure 6: median sum of p",
    }
    assert list(table.index[table["verdict"] == "cannot be checked"]) == ["Problem II: Model II (%)"]
    assert ((table["verdict"] == "reproduces") == (table["reason"] == "")).all()


def test_a_replacement_cost_of_30_comes_close_to_table_two():
    selection = rk.select(problems.first_problem(), evidence="bootstrap", test="paper", samples=2000, seed=1)
    costs = rk.Costs(2, 8, 30)
    mean = rk.periodic_policy(selection, costs, combine="average")
    bound = mean.reoptimise(criterion="confidence")
    assert (mean.interval, bound.interval) == pytest.approx((102, 100), abs=1.5)
    assert (mean.score, bound.score) == pytest.approx((0.3210, 0.3259), abs=0.002)
    assert rk.periodic_policy(problems.SECOND_TRUTH, costs).interval == pytest.approx(107, abs=1.5)


@pytest.mark.parametrize("method", problems.METHODS)
def test_the_stored_study_is_what_the_code_gives(method):
    stored = problems.stored_study(method).table
    fresh = problems.third_problem(method=method, effects=["high"], truths=["Nonlinear"], sizes=[10]).table
    assert len(stored) == 2 * 4 * 4 * 4
    assert fresh.to_numpy() == pytest.approx(stored.loc[fresh.index].to_numpy(), abs=1e-3)


def test_the_corrected_study_holds_its_size_and_the_printed_one_does_not():
    assert 0.03 <= problems.stored_study("corrected").of_truth("rejected").to_numpy().mean() <= 0.07
    assert problems.stored_study("paper").of_truth("rejected")[60].min() > 0.9


def test_an_empty_or_unknown_study_is_refused():
    with pytest.raises(rk.DataError, match="empty"):
        problems.third_problem(sizes=[])
    with pytest.raises(rk.DataError, match="Kijima I"):
        problems.third_problem(truths=["V"])
