import numpy as np
import pytest
from scipy import stats

import repairkit as rk

LHD = rk.datasets.load("lhd")
COOLER = rk.datasets.load("cooler")


def test_candidates_are_ranked_by_aic_and_those_without_a_maximum_come_last():
    table = rk.compare(COOLER)
    ranked = table.dropna(subset="weight")
    assert table.index[0] == "PowerLaw + KijimaI PM" and list(ranked.index) == list(
        table.index[: len(ranked)]
    )
    assert ranked["aic"].round(5).is_monotonic_increasing and ranked["weight"].sum() == pytest.approx(1)
    assert ranked["weight"].iloc[0] / ranked["weight"]["PowerLaw"] == pytest.approx(
        np.exp(2.46766 - 1), rel=1e-4
    )
    assert "no maximum" in table.loc["Bounded", "note"]


def test_a_bathtub_wins_on_bathtub_data():
    table = rk.compare(rk.datasets.load("lhd_a"))
    assert table.index[0] == "SuperposedLogLinear" and "MusaOkumoto" in table.index


def test_fits_and_candidates_can_be_given():
    by_fits = rk.compare([rk.fit(LHD), rk.fit(LHD, repair=rk.KijimaII), rk.fit(LHD, fixed={"shape": 2})])
    by_candidates = rk.compare(LHD, [rk.PowerLaw, {"repair": rk.KijimaII}, {"fixed": {"shape": 2}}])
    assert by_fits.equals(by_candidates) and "PowerLaw (2)" in by_fits.index
    with pytest.raises(rk.DataError, match="different logs"):
        rk.compare([rk.fit(LHD), rk.fit(COOLER)])


def test_the_likelihood_ratio_against_a_constant_rate():
    test = rk.likelihood_ratio(rk.fit(LHD), rk.fit(LHD, rk.Homogeneous))
    statistic = 2 * (-888.4622 - 152 * (np.log(152 / LHD.end.sum()) - 1))
    assert (test.reduced, test.df) == ("Homogeneous", 1)
    assert [test.statistic, test.p_value] == pytest.approx([statistic, stats.chi2.sf(statistic, 1)], rel=1e-3)


@pytest.mark.parametrize("reduced", [{}, {"pm": rk.Malik, "fixed": {"pm_rho": 0}}])
def test_no_effect_is_on_a_boundary_so_its_p_value_is_halved(reduced):
    test = rk.likelihood_ratio(rk.fit(COOLER, **reduced), rk.fit(COOLER, pm=rk.Malik))
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * 2.46766, 1) / 2, rel=1e-4)


@pytest.mark.parametrize(
    "other", [{"baseline": rk.LogLinear}, {"pm": rk.Nakagawa}, {"baseline": rk.LogLinear, "pm": rk.Malik}]
)
def test_models_that_are_not_nested_are_refused(other):
    with pytest.raises(rk.DataError, match="not a special case"):
        rk.likelihood_ratio(rk.fit(COOLER), rk.fit(COOLER, **other))


def test_systems_that_cannot_be_fitted_keep_their_row():
    table = rk.fit_each(rk.datasets.load("valve_seats"))
    assert len(table) == 41 and table["shape"].isna().equals(table["note"] != "")
    assert table["note"].str.contains("no failures").sum() == 17


def test_fits_may_be_named_and_one_candidate_needs_no_list():
    assert list(rk.compare({"steady": rk.fit(LHD, rk.Homogeneous), "wear": rk.fit(LHD)}).index) == [
        "wear",
        "steady",
    ]
    assert list(rk.compare(LHD, rk.LogLinear).index) == ["LogLinear"]
    with pytest.raises(rk.DataError, match="Pass a Fleet"):
        rk.compare(LHD.to_frame())
