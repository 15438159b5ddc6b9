import decimal
import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import repairkit as rk

moderate = st.floats(0.3, 4)
baselines = st.one_of(
    st.builds(rk.Homogeneous, moderate),
    st.builds(rk.PowerLaw, moderate, moderate),
    st.builds(rk.LogLinear, moderate, st.floats(-2, 2)),
    st.builds(rk.Bounded, moderate, st.floats(0.05, 1e9)),
    st.builds(rk.EngelhardtBain, moderate, st.floats(0.05, 1e9)),
)


@given(baselines, st.floats(0.01, 5))
def test_cumulative_intensity_is_the_integral_of_the_intensity(baseline, age):
    assert baseline.cumulative_intensity(age) == pytest.approx(
        quad(baseline.intensity, 0, age)[0], rel=1e-6, abs=0
    )


@given(baselines, st.floats(0.01, 5), st.floats(0.01, 2))
def test_shortcuts_agree_with_the_plain_formulas(baseline, age, wait):
    age = np.array([age])
    count = baseline._between(age, age + wait)
    assert count == pytest.approx(quad(baseline.intensity, age[0], age[0] + wait)[0], rel=1e-6, abs=0)
    assert np.exp(baseline._log_intensity(age)) == pytest.approx(baseline.intensity(age))
    assert baseline._wait(age, count) is None or baseline._wait(age, count) == pytest.approx(wait)


@pytest.mark.parametrize("scale", [50, 99, 101, 1e4, 1e12])
def test_bounded_baselines_keep_their_digits_when_the_scale_is_large(scale):
    with decimal.localcontext(prec=60):
        big = decimal.Decimal(scale)
        bounded, engelhardt = 1 - big * (1 - (-1 / big).exp()), 1 - big * (1 + 1 / big).ln()
    assert rk.Bounded(1, scale).cumulative_intensity(1) == pytest.approx(float(bounded), rel=1e-12, abs=0)
    assert rk.EngelhardtBain(1, scale).cumulative_intensity(1) == pytest.approx(
        float(engelhardt), rel=1e-12, abs=0
    )


def test_log_linear_without_growth_is_homogeneous():
    assert rk.LogLinear(2, 0).cumulative_intensity([0, 3]).tolist() == [0, 6]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rk.PowerLaw(shape=0, scale=1), "shape must be a finite number above 0"),
        (lambda: rk.LogLinear(rate=1, growth=math.nan), "growth must be a finite number"),
        (lambda: rk.Homogeneous("fast"), "rate must be"),
        (lambda: rk.PowerLaw(2, 1).intensity([1, -1]), "from 0 up, but one is -1"),
        (lambda: rk.Model(rk.PowerLaw), "with its parameter values"),
        (lambda: rk.Model(rk.PowerLaw(2, 1), pm=rk.KijimaI), "with its parameter value"),
    ],
)
def test_bad_values_are_refused(build, message):
    with pytest.raises(rk.DataError, match=message):
        build()


def test_a_new_baseline_needs_only_its_two_formulas():
    @dataclass(frozen=True, repr=False)
    class Linear(rk.Baseline):
        rate: float = rk.parameter("λ₀", time_power=-1, level=True)
        doubling: float = rk.parameter("d", time_power=1, starts=(0.1, 1))

        def _intensity(self, age):
            return self.rate * (1 + age / self.doubling)

        def _cumulative(self, age):
            return self.rate * age * (1 + age / self.doubling / 2)

    fleet = rk.Model(Linear(0.2, 25), pm=rk.KijimaI(0.3)).simulate(200, end=100, pm_times=[50], seed=1)
    fit = rk.fit(fleet, Linear, pm=rk.KijimaI)
    assert (abs(fit.params - [0.2, 25, 0.3]) < 3.5 * fit.se).all()
