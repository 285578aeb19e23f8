"""Each request goes to an explorer that the test itself started, on loopback."""

import signal
import socket
import subprocess
import sys

import httpx
import pytest

import quaranta
from quaranta.explorer.requests import MOST_BYTES, MOST_SCENARIOS
from tests.explorer.studies import TOWN, islands, town

ONE = {"name": "a", "scenario": "everything"}
QUESTION = {"version": 1, "variants": [ONE], "curves": [1]}


@pytest.fixture(scope="module")
def explorer(tmp_path_factory):
    path = town(tmp_path_factory.mktemp("town"))
    with quaranta.explore(path, browser=False, wait=False) as started:
        yield started


@pytest.fixture(scope="module")
def client(explorer):
    assert explorer.url.startswith("http://127.0.0.1:")
    with httpx.Client(base_url=explorer.url, trust_env=False) as opened:
        yield opened


def test_a_proxy_is_let_through_by_the_key_and_by_nothing_else(explorer, client):
    _, port, key, _ = explorer.proxy_path.split("/")
    # What jupyter-server-proxy sends: the browser's own headers, and where it was asked.
    headers = {"Host": "hub.test", "Origin": "https://hub.test", "Sec-Fetch-Site": "same-origin"}
    headers["X-Forwarded-Prefix"] = headers["X-Forwarded-Context"] = f"/user/a/proxy/{port}"
    for start, status in (f"/{key}", 200), ("", 403), (f"/{key[:-1]}", 403), ("/é", 403):
        assert client.post(f"{start}/api/run", json=QUESTION, headers=headers).status_code == status
    headers["Sec-Fetch-Site"] = "cross-site"
    assert client.get(f"/{key}/", headers=headers).status_code == 200
    assert client.get(f"/{key}/api/study", headers=headers).status_code == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test"},
        {"Host": "127.0.0.1.other.test"},
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_other_sites_are_refused(client, headers):
    assert client.get("/api/study", headers=headers).status_code == 403
    assert client.post("/api/run", json=QUESTION, headers=headers).status_code == 403
    assert client.post("/api/run", json=QUESTION).status_code == 200


@pytest.mark.parametrize(
    "path", ["/town.yaml", "/assets/", "/assets/..%2Fapp.py", "/assets/%2e%2e/app.py", "/app.py"]
)
def test_nothing_but_the_assets_is_served(client, path):
    assert client.get(path).status_code == 404


def test_the_policy_allows_neither_other_sites_nor_inline_code(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    "change",
    [
        {"variants": []},
        {"variants": [ONE | {"name": str(i)} for i in range(MOST_SCENARIOS + 1)]},
        {"variants": [ONE, ONE]},
        {"variants": [ONE | {"scenario": "other"}]},
        {"variants": [ONE | {"off": ["other"]}]},
        {"variants": [ONE | {"values": {"other": 1}}]},
        {"variants": [ONE | {"values": {"R0": "gamma"}}]},
        {"curves": [1] * 9},
        {"curves": [-1]},
        {"region": 0},
        {"day": 151},
        {"replicates": 10**6},
    ],
)
def test_a_question_that_the_page_would_not_ask_is_refused(client, change):
    assert client.post("/api/run", json=QUESTION | change).status_code == 400


def test_a_body_must_be_short_json(client):
    headers = {"Content-Type": "application/json"}
    chunks = iter([b" " * MOST_BYTES, b"{}"])
    assert client.post("/api/run", content=chunks, headers=headers).status_code == 413
    assert client.post("/api/run", content=b"[" * 5000, headers=headers).status_code == 400
    assert client.post("/api/run", data={"version": "1"}).status_code == 415


def test_a_question_about_another_version_is_not_answered(client):
    assert client.post("/api/run", json=QUESTION | {"version": 0}).json() == {"stale": True}


def test_saving_a_data_file_reloads_the_study(tmp_path):
    with quaranta.explore(islands(tmp_path), browser=False, wait=False) as explorer:
        (tmp_path / "regions.csv").write_text("region,population\nSouth,900\nNorth,80\nMiddle,70")
        study = httpx.get(f"{explorer.url}api/study", trust_env=False).json()
    assert (study["version"], study["regions"]) == (2, ["South", "North", "Middle"])


def test_a_port_in_use_or_a_broken_study_gives_a_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(quaranta.QuarantaError, match=f"cannot listen on port {port}"):
            quaranta.explore(town(tmp_path), port=port, browser=False)
    with pytest.raises(quaranta.QuarantaError, match='Did you mean "gamma"'):
        quaranta.explore(town(tmp_path, TOWN.replace("rate: gamma", "rate: gama")), browser=False)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_prints_its_address_and_stops_on_ctrl_c(tmp_path):
    command = ["-m", "quaranta", "explore", town(tmp_path), "--no-browser", "--set", "days_ill=7"]
    with subprocess.Popen(
        [sys.executable, *command],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would hand down its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            url = process.stdout.readline().split()[2]
            controls = httpx.get(f"{url}api/study", trust_env=False).json()["controls"]
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == ("", "")
        finally:
            process.kill()
    assert process.returncode == 0
    assert {one["key"]: one["value"] for one in controls}["days_ill"] == 7
