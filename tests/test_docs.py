"""The examples of the README and of each page of the manual run, and their links lead somewhere.

A page runs in one empty folder. Its `$ ` commands, Python blocks and whole studies are run in turn.
A block marked `file=NAME` is written to that file first, and one marked `fragment` is left out.
One marked `extends=NAME` is merged into that study of study-file.md, and run.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import quaranta
from quaranta.cli import main
from quaranta.study.schema.json_schema import json_schema

ROOT = Path(__file__).parent.parent
README, STUDY_FILE = ROOT / "README.md", ROOT / "docs" / "study-file.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(?P<info>[^\n`]*)\n(?P<text>.*?)^ *```$", re.MULTILINE | re.DOTALL)
NEEDS_DATA = re.compile(r"italy/|jhu/|contacts/italy|-2020\b|(fit|backtest)\W+italy|QUARANTA_DATA")
# These would reach the network, or never end.
NOT_RUN = re.compile(r"\b(data get|explore|pipx?|uvx?|make|git|curl|wget) ")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    for found in BLOCK.finditer(page.read_text(encoding="utf-8")):
        language, *marks = found["info"].split() or [""]
        if "fragment" not in marks:
            yield language, marks, textwrap.dedent(found["text"])


def run_command(command):
    words = shlex.split(command, comments=True)
    assert not NOT_RUN.search(" ".join(words) + " "), f'Mark "{command}" as a fragment.'
    if words[0] != "quaranta" or {"|", ">", "&&"} & set(words) or "$" in command:
        subprocess.run(command, shell=True, check=True, timeout=300)
        return
    with pytest.raises(SystemExit) as stop:
        main(words[1:])
    assert stop.value.code == 0, command


def marked(marks, key):
    return next((mark.partition("=")[2] for mark in marks if mark.startswith(f"{key}=")), None)


def write(file, text):
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    Path(file).write_text(text, encoding="utf-8")


def write_files_of(page):
    for _, marks, text in blocks(page):
        if file := marked(marks, "file"):
            write(file, text)


def merged(study, changes):
    if not (isinstance(study, dict) and isinstance(changes, dict)):
        return changes
    return study | {key: merged(study.get(key), value) for key, value in changes.items()}


def run_extension(file, text):
    read = YAML(typ="safe", pure=True).load
    with warnings.catch_warnings(action="error", category=quaranta.QuarantaWarning):
        result = quaranta.run(merged(read(Path(file)), read(text)))
    for outcome, number in re.findall(r"(\w+): .*# gives (\S+)", text):
        found = result["summary"].sel(outcome=outcome).item()
        assert found == pytest.approx(float(number.replace(",", "")), rel=1e-3), outcome


def run_examples(page):
    names, studies = {"__name__": "__main__"}, []
    for number, (language, marks, text) in enumerate(blocks(page)):
        file = marked(marks, "file")
        if language == "yaml" and re.search("^format:", text, re.MULTILINE):
            file = file or f"example-{number}.yaml"
            studies.append(file)
        if file:
            write(file, text)
        elif extended := marked(marks, "extends"):
            write_files_of(STUDY_FILE)
            run_extension(extended, text)
        elif language == "console":
            for command in re.findall(r"^\$ (.*)", text.replace("\\\n", ""), re.MULTILINE):
                run_command(command)
        elif language == "python":
            assert not re.search(r"\.(get_data|explore)\(", text), "Mark this block as a fragment."
            exec(compile(text, f"{page.name}, block {number + 1}", "exec"), names)
    # Last, because a page may show a study before the files that it names.
    for study in studies:
        assert quaranta.run(study).attrs["kind"] == "run"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_examples_run(page, empty_folder, monkeypatch, request):
    try:
        monkeypatch.setenv("QUARANTA_DATA", str(request.getfixturevalue("published").resolve()))
    except pytest.skip.Exception:
        if any(NEEDS_DATA.search(text) for _, _, text in blocks(page)):
            raise
    run_examples(page)


@pytest.mark.filterwarnings("error::quaranta.QuarantaWarning")
def test_the_readme_runs_without_a_warning(empty_folder, capsys):
    write_files_of(README)  # it shows its commands first
    run_examples(README)
    assert not re.findall(r"^(?:Warning|Note): .*", capsys.readouterr().err, re.MULTILINE)
    results = {path.parent.name: quaranta.about(path) for path in Path().glob("*/results.nc")}
    assert {one.kind for one in results.values()} == {"forecast", "fit", "run"}
    assert not [warning for one in results.values() for warning in one.warnings]


def test_every_key_of_a_study_is_in_the_manual():
    schema = json.loads(json_schema())
    sections = [schema, *schema["$defs"].values()]
    keys = {key for section in sections for key in section.get("properties", ())}
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    # As `key`, `section.key` or "key:", since most keys are also common words.
    assert [x for x in sorted(keys) if not re.search(rf"[`.]{x}`|[`{{ \n]{x}:\s", text)] == []


def test_the_python_reference_has_every_public_name():
    listed = re.findall(r"^::: \S+\.(\w+)$", prose(ROOT / "docs" / "python.md"), re.MULTILINE)
    assert sorted(listed) == sorted(set(quaranta.__all__) - {"__version__"})


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"\w+:", link):
            continue
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
