import joblib
import pytest
from distributed import Client

import repairkit as rk


def study(**options):
    model = rk.Model(rk.PowerLaw(2, 1), pm=rk.KijimaI(0.5))
    return rk.simulation_study(model, runs=12, systems=5, end=4, pm_times=[2], seed=7, **options).estimates


@pytest.fixture(scope="module")
def alone():
    return study()


def test_a_seed_gives_the_same_study_with_more_workers(alone):
    assert study(workers=2).equals(alone) and alone["shape"].nunique() == 12


def test_a_study_runs_on_a_dask_cluster(alone):
    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(**cluster) as client, joblib.parallel_config(backend="dask", n_jobs=-1):
        assert study().equals(alone)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


@pytest.mark.parametrize("seed", [-1, 1.5, "one"])
def test_a_bad_seed_is_refused_in_words(seed):
    fit = rk.fit(rk.datasets.load("lhd"))
    for draw in (
        fit.simulate,
        lambda seed: rk.bootstrap(fit, seed=seed),
        lambda seed: fit.model.simulate(2, 10, seed=seed),
    ):
        with pytest.raises(rk.DataError, match="seed must be a whole number"):
            draw(seed=seed)
