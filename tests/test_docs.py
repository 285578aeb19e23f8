"""The examples of the README and of each page of the manual run, and their links lead somewhere.

A page runs in one empty folder. Its `$ ` commands, Python blocks and whole studies are run in turn.
A block marked `file=NAME` is written to that file first, and one marked `fragment` is left out.
"""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import quaranta
from quaranta.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


@each_page
@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_examples_run(page, tmp_path, monkeypatch, request):
    examples = list(blocks(page))
    try:
        monkeypatch.setenv("QUARANTA_DATA", str(request.getfixturevalue("published").resolve()))
    except pytest.skip.Exception:
        if any(NEEDS_DATA.search(text) for _, _, text in examples):
            raise
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names, studies = {"__name__": "__main__"}, []
    for number, (language, marks, text) in enumerate(examples):
        file = next((mark.removeprefix("file=") for mark in marks if "file=" in mark), None)
        if language == "yaml" and re.search("^format:", text, re.MULTILINE):
            file = file or f"example-{number}.yaml"
            studies.append(file)
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "console":
            for command in re.findall(r"^\$ (.*)", text.replace("\\\n", ""), re.MULTILINE):
                run_command(command)
        elif language == "python":
            assert not re.search(r"\.(get_data|explore)\(", text), "Mark this block as a fragment."
            exec(compile(text, f"{page.name}, block {number + 1}", "exec"), names)
    # Last, because a page may show a study before the files that it names.
    for study in studies:
        assert quaranta.run(study).attrs["kind"] == "run"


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
