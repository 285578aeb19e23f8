"""What released programs and stored work rely on. Add to these pins; never take from them."""

import inspect
import json
import shutil
import typing
from pathlib import Path

import pandas as pd
import pytest
import typer
import xarray as xr

import quaranta
from quaranta.cli import app

HERE = Path(__file__).parent
STORED = sorted(path.parent for path in (HERE / "stored").glob("format-*/*/results.nc"))

each_stored = pytest.mark.parametrize("folder", STORED, ids=lambda x: f"{x.parent.name}/{x.name}")
pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def python_interface():
    for name in sorted(quaranta.__all__):
        yield name
        if inspect.isfunction(found := getattr(quaranta, name)):
            for place, one in enumerate(inspect.signature(found).parameters.values()):
                position = f"{place}: " * (one.kind is one.POSITIONAL_OR_KEYWORD)
                default = "" if one.default is one.empty else f"={one.default!r}"
                yield f"{name}({position}{one.name}{default})"


def command_interface(command, words):
    yield words
    for place, one in enumerate(command.params):
        flags = [flag for flag in (*one.opts, *one.secondary_opts) if flag.startswith("-")]
        yield from (f"{words} {flag}" for flag in flags or [f"(argument {place})"])
    for name, inner in sorted(getattr(command, "commands", {}).items()):
        yield from command_interface(inner, f"{words} {name}")


def interface():
    return [*python_interface(), *command_interface(typer.main.get_command(app), "quaranta")]


def test_the_public_interface_is_the_pinned_one():
    pinned = set((HERE / "public_interface.txt").read_text(encoding="utf-8").splitlines())
    assert not pinned - set(interface()), "Released programs rely on these."
    assert not set(interface()) - pinned, "If these are to be promises, add them to the file."


def test_completion_shows_only_what_is_public():
    assert dir(quaranta) == sorted(quaranta.__all__)


def test_type_hints_resolve_at_run_time():
    members = [getattr(quaranta, name) for name in quaranta.__all__]
    members += [getattr(quaranta.Study, name) for name in dir(quaranta.Study) if name[0] != "_"]
    for function in filter(inspect.isfunction, members):
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert typing.get_type_hints(function).keys() == {*arguments, "return"}


def stored(folder):
    with xr.open_dataset(folder / "results.nc") as result:
        return result.load()


def test_there_is_stored_work_of_each_release():
    made = {(x.attrs["version"], x.attrs["kind"]) for x in map(stored, STORED)}
    assert made >= {("0.1.0", kind) for kind in ("run", "sweep", "fit")}
    assert made >= {("0.2.0", kind) for kind in ("run", "fit", "forecast")}
    assert (quaranta.__version__, "run") in made


@each_stored
def test_a_stored_result_opens_whole(folder, tmp_path):
    result = stored(folder)
    quaranta.save(result, tmp_path)
    xr.testing.assert_identical(stored(tmp_path), result)
    for table in folder.glob("*.csv"):
        then, now = pd.read_csv(table), pd.read_csv(tmp_path / table.name)
        pd.testing.assert_frame_equal(now[then.columns], then)
    assert result.attrs["title"] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert quaranta.chart(result).to_dict()


@each_stored
def test_a_stored_result_gives_its_r0_and_warnings(folder):
    written = json.loads(stored(folder).attrs["about"])
    for source in (stored(folder), folder, folder / "results.nc"):
        about = quaranta.about(source)
        assert (about.kind, about.r0) == (folder.name, written["r0"])
        assert about.warnings == tuple(written["warnings"])


@each_stored
def test_a_stored_study_gives_its_stored_outcomes(folder, tmp_path):
    result, moved = stored(folder), shutil.copytree(folder, tmp_path / "moved")
    verb = quaranta.sweep if result.attrs["kind"] == "sweep" else quaranta.run
    for source in (moved / "study.yaml", result):
        if result.attrs["kind"] == "forecast":  # it is drawn afresh, so only its range is held
            low, high = result["forecast"].sel(quantile=[0.1, 0.9]).transpose("quantile", ...)
            median = quaranta.forecast(source, weeks=2)["forecast"].sel(quantile=0.5)
            assert ((low.values < median.values) & (median.values < high.values)).all()
        else:
            xr.testing.assert_allclose(verb(source)["summary"], result["summary"], rtol=1e-4)
