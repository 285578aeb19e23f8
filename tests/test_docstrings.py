"""Each public function and method explains every argument, and has an example that runs."""

import doctest
import functools
import hashlib
import inspect
import re
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import quaranta
from quaranta.data.published import catalogue

PUBLIC = {name: getattr(quaranta, name) for name in quaranta.__all__ if name != "__version__"}
PUBLIC |= {
    f"Study.{name}": one for name, one in vars(quaranta.Study).items() if not name.startswith("_")
}


@pytest.mark.parametrize("name", [name for name, one in PUBLIC.items() if inspect.isfunction(one)])
def test_every_argument_is_explained(name):
    section = inspect.getdoc(PUBLIC[name]).partition("\nArgs:\n")[2].partition("\n\n")[0]
    explained = re.findall(r"^    \**(\w+): \S", section, re.MULTILINE)
    assert explained == [x for x in inspect.signature(PUBLIC[name]).parameters if x != "self"]


@pytest.fixture
def local_publisher(tmp_path, monkeypatch):
    """Italy's data set becomes one made-up file, served from loopback to an empty cache."""
    content = b"date,cases\n2025-01-06,3\n"
    (tmp_path / "served.csv").write_bytes(content)
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/served.csv"
        download = catalogue.Download("italy/cases.csv", url, hashlib.sha256(content).hexdigest())
        monkeypatch.setitem(catalogue.DATA_SETS, "italy", catalogue.DataSet((download,), (), ()))
        monkeypatch.setenv("QUARANTA_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield
        server.shutdown()


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.filterwarnings("ignore:.*quaranta data get italy:quaranta.QuarantaWarning")
def test_the_example_runs(name, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if name == "get_data":
        request.getfixturevalue("local_publisher")
    text = inspect.getdoc(PUBLIC[name]).partition("\nExamples:\n")[2]
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert any(name.rpartition(".")[2] in x.source or name == "Study" for x in test.examples)
    assert doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test).failed == 0
