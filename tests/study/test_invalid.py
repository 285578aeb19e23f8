"""Each study in invalid/ is refused with the message in its leading comment."""

import itertools
import re
import shutil
from pathlib import Path

import pytest

import quaranta
from quaranta.study.load import load_resolved

FOLDER = Path(__file__).parent / "invalid"
MANUAL = Path(__file__).parents[2] / "docs" / "study-file.md"


def message_of(text, name):
    Path(name).write_text(text, encoding="utf-8")
    with pytest.raises(quaranta.QuarantaError) as refusal:
        load_resolved(name)
    return str(refusal.value)


@pytest.fixture(autouse=True)
def beside_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / "data", tmp_path / "data"))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.yaml")), ids=lambda path: path.stem)
def test_message(path):
    """Line numbers count from below the comment. A "⋯" in it stands for any words."""
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    comment = list(itertools.takewhile(lambda line: line.startswith("#"), lines))
    expected = "".join(line[2:] for line in comment).removesuffix("\n")
    message = message_of("".join(lines[len(comment) :]), "study.yaml")
    before, gap, after = expected.partition("⋯")
    if gap and message.startswith(before) and message.endswith(after):
        return
    assert message == expected


def test_a_slip_in_the_manuals_example():
    example = re.search(r"```yaml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
    assert message_of("# A study\n" + example.replace("rate: beta", "rate: bta"), "exit.yaml") == (
        'exit.yaml:10: flow "infections": unknown name "bta". Did you mean "beta"?\n'
        "    infections: {from: S, to: I, rate: bta * exposure(I)}\n"
        "                                       ^^^"
    )


def test_a_missing_file_says_where_it_was_looked_for(sir, tmp_path):
    study = sir(observations={"cases": {"file": "case.csv", "matches": "infections"}})
    with pytest.raises(quaranta.QuarantaError, match=r'cannot find "case\.csv"') as refusal:
        load_resolved(study, data=tmp_path)
    assert f"data folder ({tmp_path})" in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "words"),
    [(7, "is not a study"), ({"format": 1, "time": {1, 2}}, "cannot hold a set")],
)
def test_other_objects(source, words):
    with pytest.raises(quaranta.QuarantaError, match=words):
        load_resolved(source)
