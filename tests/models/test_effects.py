import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import repairkit as rk

BASE = rk.PowerLaw(shape=2.6, scale=1.3)
PM = [0.8, 1.5, 2.9]
AGES = np.linspace(0.05, 4, 41)
share, factor = st.floats(0, 1), st.floats(1, 2)
effects = st.one_of(
    *(st.builds(kind, share) for kind in (rk.KijimaI, rk.KijimaII, rk.Malik, rk.Canfield)),
    *(st.builds(kind, factor) for kind in (rk.Nakagawa, rk.Nonlinear)),
    st.builds(rk.Hybrid, share, factor),
)
baselines = st.one_of(
    st.builds(rk.PowerLaw, st.floats(0.5, 3), st.just(1.3)),
    st.builds(rk.LogLinear, st.just(2), st.floats(-2, 0.3)),
    st.just(rk.Bounded(3, 1)),
)


def printed_intensity(kind, values, age):
    """Eq. 2, 4, 5 and 6 of Liu, Huang and Zhang, and Eq. 2.7 of Kim, Yum and Park, term by term."""
    done = sum(time < age for time in PM)
    gaps, a, h = np.diff([0, *PM])[:done], np.array(values[:done]), BASE.intensity
    since = age - gaps.sum()
    if kind is rk.KijimaI:
        return h(since + a @ gaps)
    if kind is rk.Malik:
        return h(age - a @ gaps)
    if kind is rk.KijimaII:
        return h(since + sum(gaps[i] * a[i:].prod() for i in range(done)))
    if kind is rk.Nakagawa:
        return h(since) * a.prod()
    if kind is rk.Nonlinear:
        return h(since * a.prod())
    kept = gaps * (1 - a)
    return h(age - a @ gaps) + sum(h(kept[:i].sum() + gaps[i]) - h(kept[: i + 1].sum()) for i in range(done))


@pytest.mark.parametrize("kind", [rk.KijimaI, rk.KijimaII, rk.Malik, rk.Canfield, rk.Nakagawa, rk.Nonlinear])
@pytest.mark.parametrize("varying", [False, True])
def test_intensities_are_the_papers_formulas(kind, varying):
    values = np.array([0.3, 0.9, 0.6] if varying else [0.4] * 3) + (kind in (rk.Nakagawa, rk.Nonlinear))
    model = rk.Model(BASE, pm=kind(list(values) if varying else values[0]))
    assert model.intensity(AGES, PM) == pytest.approx([printed_intensity(kind, values, age) for age in AGES])


def test_canfield_with_full_periodic_restoration_is_equation_2_5():
    model = rk.Model(rk.LogLinear(0.5, 0.7), pm=rk.Canfield(1))
    h, done = model.baseline.intensity, np.ceil(AGES) - 1
    assert model.intensity(AGES, [1, 2, 3]) == pytest.approx(done * (h(1) - h(0)) + h(AGES - done))


@pytest.mark.parametrize(
    "effect", [rk.KijimaI(1), rk.KijimaII(1), rk.Malik(0), rk.Canfield(0), rk.Hybrid(1, 1)]
)
def test_as_bad_as_old(effect):
    assert rk.Model(BASE, pm=effect).intensity(AGES, PM) == pytest.approx(BASE.intensity(AGES))
    assert rk.Model(BASE, repair=effect).intensity(AGES, failures=PM) == pytest.approx(BASE.intensity(AGES))


@pytest.mark.parametrize(
    "effect", [rk.KijimaI(0), rk.KijimaII(0), rk.Malik(1), rk.Nakagawa(1), rk.Nonlinear(1), rk.Hybrid(0, 1)]
)
def test_as_good_as_new(effect):
    since = [age - max(time for time in [0, *PM] if time < age) for age in AGES]
    assert rk.Model(BASE, pm=effect).intensity(AGES, PM) == pytest.approx(BASE.intensity(since))
    assert rk.Model(BASE, repair=effect).virtual_age(AGES, failures=PM) == pytest.approx(since)


@given(share, factor)
def test_hybrid_contains_kijima_and_nakagawa(a, b):
    for hybrid, plain in ((rk.Hybrid(a, 1), rk.KijimaI(a)), (rk.Hybrid(0, b), rk.Nakagawa(b))):
        assert rk.Model(BASE, hybrid).intensity(AGES, PM) == pytest.approx(
            rk.Model(BASE, plain).intensity(AGES, PM)
        )


@given(baselines, effects, st.none() | effects)
def test_the_intensity_is_never_negative_and_integrates_to_the_cumulative(baseline, pm, repair):
    model, failures = rk.Model(baseline, pm, repair, level=1.5, speed=1.1), [0.5, 2.0]
    assert (model.intensity(AGES, PM, failures=failures) >= 0).all()
    cuts = sorted([0, *PM, *failures, 3.5])
    # Ages x² after each cut smooth out an intensity that starts at infinity.
    nodes, weights = np.polynomial.legendre.leggauss(400)
    x = (nodes + 1) / 2
    integral = sum(
        (high - low) * (weights * x) @ model.intensity(low + (high - low) * x**2, PM, failures=failures)
        for low, high in itertools.pairwise(cuts)
    )
    assert model.cumulative_intensity(3.5, PM, failures=failures) == pytest.approx(integral, rel=1e-4)


def test_a_failure_at_the_age_of_a_pm_comes_before_it():
    model = rk.Model(BASE, pm=rk.KijimaII(0.5), repair=rk.KijimaI(0.2))
    assert model.virtual_age([1, 2], [1], failures=[1]) == pytest.approx([1, 1 + 0.5 * 0.2])


def test_acceleration_runs_the_clock_faster():
    model = rk.Model(BASE, level=3, speed=3)
    assert model.expected_failures(2) == pytest.approx(BASE.cumulative_intensity(6))
    assert model.expected_failures(2) == pytest.approx(quad(model.intensity, 0, 2)[0])


def test_effects_say_what_their_values_mean():
    assert "removes 70%" in rk.KijimaI(a=0.3).meaning()
    assert "removes 30%" in repr(rk.Model(BASE, pm=rk.Malik(rho=0.3)))


def test_bad_effects_are_refused():
    with pytest.raises(rk.DataError, match="from 0 to 1"):
        rk.KijimaI(1.2)
    with pytest.raises(rk.DataError, match="1 or more"):
        rk.Nakagawa([1.2, 0.9])
    with pytest.raises(rk.DataError, match="lists 2 values of rho"):
        rk.Model(BASE, pm=rk.Canfield([0.5, 0.4])).intensity(3, PM)
    with pytest.raises(rk.DataError, match="failures="):
        rk.Model(BASE, repair=rk.KijimaI(0.5)).intensity(3)
