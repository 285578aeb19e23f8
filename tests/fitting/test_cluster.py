"""Workers in processes of their own, which have none of the study's files, change no result."""

import pytest
import xarray as xr

import quaranta
from quaranta.engine.parallel import cluster
from tests.engine.parallel.test_workers import client  # noqa: F401
from tests.fitting.epidemics import quietly
from tests.fitting.test_fitted_study import written

CALLS = {
    "bootstrap": (quaranta.fit, {"uncertainty": "bootstrap", "draws": 30, "search": "local"}),
    "profile": (quaranta.fit, {"uncertainty": "profile", "draws": 30, "search": "local"}),
    "backtest": (quaranta.backtest, {"origins": [40, 47], "draws": 30}),
    "sweep": (quaranta.sweep, {"vary": {"alpha": "0.2:1:81", "beta": "0.2:0.6:41"}}),
}


@pytest.mark.parametrize(("verb", "options"), CALLS.values(), ids=CALLS)
def test_a_cluster_gives_the_same_result(client, tmp_path, monkeypatch, verb, options):  # noqa: F811
    study, submitter = written(tmp_path), cluster.cluster_submitter
    expected, before = quietly(verb, study, **options), tasks_done(client)

    def without_files(*arguments):
        for path in list(tmp_path.iterdir()):
            path.unlink()
        return submitter(*arguments)

    monkeypatch.setattr(cluster, "cluster_submitter", without_files)
    found = quietly(verb, study, scheduler=client.scheduler.address, **options)
    xr.testing.assert_identical(found, expected)
    assert tasks_done(client) >= before + 2 and not list(tmp_path.iterdir())


def tasks_done(dask):
    return sum(dask.run(lambda dask_worker: dask_worker.state.executed_count).values())
