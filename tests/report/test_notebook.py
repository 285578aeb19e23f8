import subprocess
import sys
from pathlib import Path

import pytest

import quaranta
from quaranta.report.notebook import result_html
from tests.report import results

ROOT = Path(__file__).parents[2]


def test_the_answer_comes_before_xarrays_view_and_the_json_is_left_out():
    result = results.with_about(results.make(days=20), warnings=["Too stiff."])
    page = result_html(result)
    order = ["A lockdown", "People infected", "R0 is 3", "Too stiff.", "xarray.Dataset"]
    found = [page.index(words) for words in order]
    assert found == sorted(found)
    assert "growth_rate" not in page and "format: 1" not in page
    assert result.attrs["study"].startswith("format: 1")


def test_users_text_stays_text():
    text = "<img src=x onerror=alert(1)>"
    result = results.make(days=20, label=text, scenarios=[text, "b"], regions=[text, "c"])
    for page in (result_html(result), quaranta.about(result)._repr_html_()):
        assert "<img" not in page and "&lt;img src=x" in page


@pytest.mark.parametrize(
    "select",
    [
        lambda result: result.sel(region=["a"]),
        lambda result: result.sel(scenario="long"),
        lambda result: result[["I"]],
        lambda result: result.drop_vars("summary"),
    ],
)
def test_a_selection_shows_without_a_table_that_is_no_longer_its_own(select):
    result = results.with_about(results.make(days=20, regions=["a", "b"]), extent={"region": 2})
    heading, _, rest = result_html(select(result)).partition("</div>")
    assert "R0 is 3" in heading and "<table>" not in heading and "xarray.Dataset" in rest


def test_ipython_shows_results_so_and_other_datasets_as_before(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    pytest.importorskip("IPython")
    script = """
import sys
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config
shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
import quaranta
assert "xarray" not in sys.modules
import xarray
from tests.report import results
def shown(value):
    return shell.display_formatter.format(value)[0]["text/html"]
assert "R0 is 3" in shown(results.make(days=20))
plain = shown(xarray.Dataset(attrs={"kind": "mine"}))
assert "xarray.Dataset" in plain and "warnings" not in plain
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
