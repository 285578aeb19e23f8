import email.utils
import functools
import hashlib
import http.server
import shutil
import socket
import ssl
import subprocess
import threading
import time

import pytest

from quaranta import data
from quaranta._errors import QuarantaError
from quaranta.data.published import catalogue, get_data


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("QUARANTA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(get_data, "_PAUSES", (0, 0))


@pytest.fixture
def serve():
    """Serve a folder on loopback, after first answering with each status of `faults`."""
    servers = []

    def start(folder, faults=(), retry_after=None, certificate=None):
        faults, asked = list(faults), []

        class Handler(http.server.SimpleHTTPRequestHandler):
            def do_GET(self):
                asked.append(self.path)
                self.send_error(faults.pop(0)) if faults else super().do_GET()

            def end_headers(self):
                if retry_after:
                    self.send_header("Retry-After", retry_after)
                super().end_headers()

            def log_message(self, *arguments):
                pass

        server = http.server.HTTPServer(
            ("127.0.0.1", 0), functools.partial(Handler, directory=folder)
        )
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}/", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def small(saved, monkeypatch):
    """A data set of one file, in the folder that is returned."""
    download = catalogue.Download("a.csv", "", hashlib.sha256(b"a,b\n").hexdigest())
    monkeypatch.setitem(catalogue.DATA_SETS, "small", catalogue.DataSet((download,), (), ()))
    return saved("a,b\n", "a.csv").parent


def test_italy_arrives_in_the_published_layout_and_only_once(published, serve):
    mirror, asked = serve(published)
    steps = []
    folder = data.get_data("italy", mirror=mirror, progress=lambda *step: steps.append(step))
    for name in catalogue.DATA_SETS["italy"].names:
        assert data.locate(name) == folder / name
        assert (folder / name).read_bytes() == (published / name).read_bytes(), name
    assert steps[-1][1:] == (len(asked), len(asked))
    asked.clear()
    data.get_data("italy", mirror=mirror)
    assert asked == []


def test_a_busy_server_is_tried_again_and_a_damaged_copy_replaced(small, serve):
    mirror, asked = serve(small, faults=[503, 503])
    path = data.get_data("small", mirror=mirror) / "a.csv"
    assert len(asked) == 3
    path.write_text("damaged")
    data.get_data("small", mirror=mirror)
    assert path.read_text() == "a,b\n"


def test_wrong_or_absent_content_is_never_kept(small, serve):
    (small / "a.csv").write_text("other")
    with pytest.raises(QuarantaError, match="pinned hash"):
        data.get_data("small", mirror=serve(small)[0])
    with pytest.raises(QuarantaError, match="answered 404"):
        data.get_data("small", mirror=serve(small, faults=[404])[0])
    assert list((small / "cache" / "data").iterdir()) == []


def test_offline(small):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(QuarantaError, match=r"offline.*--mirror"):
            data.get_data("small", mirror=f"http://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("as_date", [False, True])
def test_a_server_that_asks_for_a_pause_gets_it(small, serve, monkeypatch, as_date):
    pauses = []
    monkeypatch.setattr(get_data.time, "sleep", pauses.append)
    header = email.utils.formatdate(time.time() + 30, usegmt=True) if as_date else "30"
    data.get_data("small", mirror=serve(small, faults=[429], retry_after=header)[0])
    assert pauses == [pytest.approx(30, abs=10 * as_date)]


def test_a_long_pause_is_left_to_the_user(small, serve):
    mirror, asked = serve(small, faults=[503], retry_after="3600")
    with pytest.raises(QuarantaError, match="Try again in 3,600 seconds"):
        data.get_data("small", mirror=mirror)
    assert len(asked) == 1


@pytest.fixture
def certificate(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs the openssl command")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout own.key -out own.pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "own.pem"


def test_a_certificate_is_blamed_and_the_advice_works(small, serve, certificate, monkeypatch):
    mirror, _ = serve(small, certificate=certificate)
    with pytest.raises(QuarantaError, match=r"not trusted \(self.signed.*REQUESTS_CA_BUNDLE"):
        data.get_data("small", mirror=mirror)
    for bundle, fault in (("absent.pem", "cannot be read"), ("a.csv", "holds no certificates")):
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(small / bundle))
        with pytest.raises(QuarantaError, match=f"REQUESTS_CA_BUNDLE names .*, which {fault}"):
            data.get_data("small", mirror=mirror)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    assert (data.get_data("small", mirror=mirror) / "a.csv").read_text() == "a,b\n"


def test_an_unknown_data_set():
    with pytest.raises(QuarantaError, match='Did you mean "italy"'):
        data.get_data("itlay")
