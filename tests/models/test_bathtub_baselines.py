import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import repairkit as rk
from repairkit.models.bathtub import component_slopes

moderate = st.floats(0.3, 4)
baselines = st.one_of(
    st.builds(rk.SuperposedLogLinear, moderate, moderate, moderate, st.floats(0.1, 1)),
    st.builds(
        rk.SuperposedPowerLaw,
        st.floats(0.3, 0.95) | st.floats(1.05, 2),
        moderate,
        st.floats(1.2, 4),
        moderate,
    ),
    st.builds(rk.BathtubBounded, moderate, st.floats(0.1, 1), moderate, moderate),
    st.builds(rk.MusaOkumoto, moderate, moderate, st.floats(1.2, 4), moderate),
)


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [
        (rk.SuperposedLogLinear(2, 3, 5, 0.7), 2 * math.exp(-6) + 5 * math.exp(1.4)),
        (rk.SuperposedPowerLaw(0.5, 8, 3, 4), 0.5 / 8 * 0.25**-0.5 + 3 / 4 * 0.5**2),
        (rk.BathtubBounded(3, 4, 5, 8), 3 * math.exp(-0.5) + 5 * (1 - math.exp(-0.25))),
        (rk.MusaOkumoto(alpha1=6, alpha2=1, beta1=3, beta2=5), 6 / 3 + 3 * 5 * 2**2),
    ],
)
def test_intensities_are_the_published_formulas(baseline, expected):
    assert baseline.intensity(2) == pytest.approx(expected)
    assert sum(part.intensity(2) for part in baseline.components) == pytest.approx(expected)


@given(baselines, st.floats(0.01, 5))
def test_cumulative_intensity_and_slopes_follow_from_the_intensity(baseline, age):
    assert baseline.cumulative_intensity(age) == pytest.approx(quad(baseline.intensity, 0, age)[0], rel=1e-6)
    for part, slope in zip(baseline.components, component_slopes(baseline, np.array(age)), strict=True):
        numerical = (part.intensity(age * 1.00001) - part.intensity(age * 0.99999)) / (0.00002 * age)
        assert slope == pytest.approx(numerical, rel=1e-4, abs=1e-8)


@settings(max_examples=150)
@given(baselines)
def test_no_age_has_a_lower_intensity_than_tau(baseline):
    least = baseline.intensity(np.append(0, np.geomspace(1e-9, 500, 3000))).min()
    assert baseline.intensity(min(baseline.tau, 500)) <= least * (1 + 1e-9)


def test_tau_of_the_papers_figure_3():
    baseline = rk.SuperposedLogLinear(0.01, 0.001, 0.001, 0.001)
    assert baseline.is_bathtub
    assert baseline.tau == pytest.approx(500 * math.log(10))
    assert baseline.intensity(baseline.tau) == pytest.approx(2 * 0.01 * math.exp(-0.001 * baseline.tau))


@pytest.mark.parametrize(
    ("baseline", "tau"),
    [
        (rk.SuperposedLogLinear(1, 1, 2, 1), 0),
        (rk.SuperposedPowerLaw(1, 1, 2, 1), 0),
        (rk.SuperposedPowerLaw(0.5, 1, 1, 1), math.inf),
        (rk.SuperposedPowerLaw(0.5, 1, 0.5, 2), math.inf),
        (rk.BathtubBounded(1, 2, 3, 1), 0),
        (rk.BathtubBounded(3, 1, 1, 1), math.inf),
        (rk.MusaOkumoto(1, 1, 1, 1), math.inf),
        (rk.MusaOkumoto(1, 1, 1.5, 5), 0),
        (rk.MusaOkumoto(1, 1, 2, 5), 0),
    ],
)
def test_shapes_that_are_no_bathtub(baseline, tau):
    assert (baseline.tau, baseline.is_bathtub) == (tau, False)


def test_power_laws_are_kept_in_order_of_shape():
    assert rk.SuperposedPowerLaw(3, 100, 0.5, 7) == rk.SuperposedPowerLaw(0.5, 7, 3, 100)


def test_bathtub_bounded_keeps_its_digits_at_a_huge_scale():
    assert rk.BathtubBounded(1, 1, 1e15, 1e15).cumulative_intensity(2) == pytest.approx(
        3 - math.exp(-2), rel=1e-12
    )


def test_age_reduction_is_the_papers_equation_6():
    baseline = rk.SuperposedLogLinear(0.085, 0.0028, 0.0005, 0.0037)
    model = rk.Model(baseline, pm=rk.BathtubAgeReduction(0.9))
    expected = baseline.intensity([900, 1200 + baseline.tau - 0.9 * 1000, 1500 + baseline.tau - 0.9 * 1300])
    assert model.intensity([900, 1200, 1500], [1000, 1300]) == pytest.approx(expected)
