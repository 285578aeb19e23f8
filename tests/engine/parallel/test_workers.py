"""Stopping, resuming and spreading work never change a result."""

import os
import subprocess
import sys
import warnings

import pandas as pd
import pytest
import xarray as xr
from ruamel.yaml import YAML

import quaranta
from quaranta.engine import simulate
from quaranta.engine.parallel import workers
from quaranta.study.load import load_resolved
from tests.conftest import ROOT
from tests.engine.studies import TWO_GROUPS, TWO_REGIONS, run, sir

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")

LOCKDOWN = {"scale": {"contacts": 0.3}, "start": {"when": "I > 200"}, "per": "region"}
STUDY = sir(
    20,
    population=TWO_GROUPS | TWO_REGIONS,
    interventions={"lockdown": LOCKDOWN},
    scenarios={"free": {"only": []}, "locked": {}},
    outcomes={"top": "max(I)"},
    replicates=400,
)
OTHER_TABLE = pd.DataFrame({"region": ["East", "West"], "population": [4e5, 6e5]})


@pytest.fixture
def chunks_run(monkeypatch):
    """Grows with each chunk that is worked out. Even quick ones are saved."""
    done, run_chunk = [], simulate.run_chunk
    monkeypatch.setattr(workers, "UNSAVED_SECONDS", -1)
    monkeypatch.setattr(simulate, "run_chunk", lambda *x: done.append(1) or run_chunk(*x))
    return done


def stop_after_three_chunks(folder, study=STUDY, **options):
    def progress(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(study, checkpoint=folder, progress=progress, **options)


@pytest.mark.parametrize("damaged", [0, 1])
def test_a_stopped_job_resumes_to_the_same_result(tmp_path, chunks_run, damaged):
    expected, count = run(STUDY), len(chunks_run)
    stop_after_three_chunks(tmp_path)
    for path in sorted(tmp_path.rglob("*.npz"))[:damaged]:
        whole = path.read_bytes()
        path.write_bytes(whole[:5000] + bytes(x ^ 255 for x in whole[5000:5100]) + whole[5100:])
    chunks_run.clear()
    xr.testing.assert_identical(run(STUDY, checkpoint=tmp_path, jobs=2), expected)
    assert len(chunks_run) == count - 3 + damaged
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"seed": 9}),
        ({}, {"parameters": {"beta": 0.5000001}}),
        ({}, {"scenarios": ["locked"]}),
        ({}, {"keep": "quantiles"}),
        ({}, {"by": "region"}),
        ({"population": TWO_GROUPS | {"regions": OTHER_TABLE}}, {}),
        ({"outcomes": {"top": "max(R)"}}, {}),
    ],
)
def test_other_work_never_reuses_saved_chunks(tmp_path, chunks_run, changes, options):
    expected, count = run(STUDY | changes, **options), len(chunks_run)
    stop_after_three_chunks(tmp_path)
    chunks_run.clear()
    xr.testing.assert_identical(run(STUDY | changes, checkpoint=tmp_path, **options), expected)
    assert len(chunks_run) == count


def written(folder):
    TWO_REGIONS["regions"].to_csv(folder / "regions.csv", index=False)
    YAML().dump(STUDY | {"population": TWO_GROUPS | {"regions": "regions.csv"}}, folder / "s.yaml")
    return folder / "s.yaml"


def test_an_edited_data_file_starts_the_job_afresh(tmp_path, chunks_run):
    stop_after_three_chunks(tmp_path, written(tmp_path))
    OTHER_TABLE.to_csv(tmp_path / "regions.csv", index=False)
    resumed = run(tmp_path / "s.yaml", checkpoint=tmp_path)
    xr.testing.assert_identical(resumed, run(tmp_path / "s.yaml"))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def test_a_cluster_gives_the_same_result_without_the_studys_files(client, tmp_path):
    study = load_resolved(written(tmp_path))
    for path in list(tmp_path.iterdir()):
        path.unlink()
    for replicates in 400, 0:
        expected = run(study, replicates=replicates)
        found = run(study, replicates=replicates, scheduler=client.scheduler.address)
        xr.testing.assert_identical(found, expected)


def test_a_users_mistake_comes_back_from_a_cluster(client):
    with pytest.raises(quaranta.QuarantaError, match=r"recoveries.*negative"):
        run(STUDY, parameters={"gamma": -1}, scheduler=client)


def test_a_worker_killed_in_the_middle_changes_nothing(client):
    study, killed = STUDY | {"replicates": 4000}, []

    def progress(done, _):
        if done == 1:
            holder = next(address for address, keys in client.has_what().items() if keys)
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], 9)

    found = run(study, keep="outcomes", scheduler=client, progress=progress)
    assert killed
    xr.testing.assert_identical(found, run(study, keep="outcomes"))


def test_a_scheduler_without_workers_says_so_and_waits_for_one(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("quaranta.engine.parallel.cluster.PATIENCE_SECONDS", 0.05)
    said, quiet = [], {"dashboard_address": None, "worker_dashboard_address": None}
    quiet["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", **quiet)
    with (
        cluster,
        distributed.Client(cluster, set_as_default=False) as own,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", quaranta.QuarantaWarning)
        warnings.showwarning = lambda message, *_: said.append(str(message)) or cluster.scale(1)
        assert list(workers.Workers(scheduler=own).map(pow, 2, [3, 4], list)) == [8, 16]
    assert len(said) == 1 and "has no workers" in said[0]


CAPPED = """
import resource, quaranta
from tests.engine.studies import run, sir
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
try:
    run(sir(1000), replicates=100_000, progress=lambda *_: exit("work was begun"))
except quaranta.QuarantaError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_result_too_large_for_memory_is_refused_beforehand():
    done = subprocess.run([sys.executable, "-c", CAPPED], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(part in done.stdout for part in ("4.0 GB", "2.0 GB", "--keep"))
