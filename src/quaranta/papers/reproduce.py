"""Reproducing the papers."""

import hashlib
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from quaranta._errors import QuarantaError, QuarantaWarning, suggestion
from quaranta.analysis.assembly import issue_warnings
from quaranta.data import locate
from quaranta.engine.parallel.workers import Progress
from quaranta.papers import buonomo, parino, scala
from quaranta.papers.chapter import Chapter, Finding
from quaranta.results.description import InputFile
from quaranta.results.reproduce import ReproduceDescription, ReproducedPaper, papers_attribute

PAPERS = {paper.name: paper for paper in (scala.PAPER, buonomo.PAPER, parino.PAPER)}
_GET = "Run `quaranta data get italy`, or name a folder that holds them with --data."


def reproduce(
    papers: str | Sequence[str] | None = None,
    *,
    data: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Work out the papers' claims, and redraw their figures.

    What needs data that are not there is named as left out, and the rest is done.

    Args:
        papers: "scala", "buonomo" or "parino", or several. By default, all.
        data: A folder to look for data files in.
        jobs: How many threads to use. By default, one for each core.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        Each claim with the `printed` value, `ours`, the `verdict` and its `margin`. `chart` gives
        the figures.

    Examples:
        >>> import quaranta
        >>> claim = quaranta.reproduce("buonomo").sel(claim="buonomo.r0")
        >>> claim["verdict"].item(), claim["margin"].item()
        ('agrees', 'within 0.01 of 3.49')
    """
    names = list(dict.fromkeys([papers] if isinstance(papers, str) else papers or PAPERS))
    for name in names:
        if name not in PAPERS:
            raise QuarantaError(f'There is no paper "{name}". {suggestion(str(name), PAPERS)}')
    if data is not None and not Path(data).is_dir():
        raise QuarantaError(f"{data}: no such folder. Give the folder that holds the data files.")
    chapters = [Chapter(PAPERS[name], Path(data) if data else Path.cwd(), jobs) for name in names]
    work = [(chapter, *part) for chapter in chapters for part in chapter.paper.parts]
    absent: dict[str, list[str]] = {name: [] for name in names}
    remarks: dict[str, str] = {}
    for done, (chapter, part, needs) in enumerate(work, 1):
        if lacking := chapter.lacks(needs):
            absent[chapter.paper.name] += lacking
        else:
            with warnings.catch_warnings(
                record=True, action="always", category=QuarantaWarning
            ) as caught:
                part(chapter)
            for one in caught:
                remarks.setdefault(str(one.message), f"{chapter.paper.title}: {one.message}")
        if progress:
            progress(done, len(work))
    gaps = list(filter(None, (_left_out(x, absent[x.paper.name]) for x in chapters)))
    issue_warnings(gaps)
    inputs = _hashes([name for _, _, needs in work for name in needs], chapters[0].data)
    description = ReproduceDescription(warnings=gaps, remarks=[*remarks.values()], inputs=inputs)
    return _dataset(chapters, description)


def _hashes(names: list[str], data: Path) -> list[InputFile]:
    paths = {name: locate(name, data=data) for name in names}
    return [
        InputFile(file=name, sha256=hashlib.sha256(path.read_bytes()).hexdigest())
        for name, path in paths.items()
        if path
    ]


def _left_out(chapter: Chapter, absent: list[str]) -> str:
    """Mark what was not filled in for want of data, and give a warning that says so."""
    paper, files = chapter.paper, ", ".join(dict.fromkeys(absent))
    claims = [key for key in paper.claims if key not in chapter.findings]
    figures = [label for label in paper.figures if label not in chapter.figures]
    assert absent or not (claims or figures), (claims, figures)
    for key in claims:
        chapter.findings[key] = Finding("needs data", "left out", "", {})
    for label in figures:
        chapter.figure(label, f"It needs data that are not here. {_GET}", status="left out")
    if not absent:
        return ""
    lost = [f"{len(claims)} claims", *figures] if claims else figures
    effect = f"left out: {', '.join(lost)}" if lost else "drawn without the reported counts"
    return f"{paper.title}, {effect}. These files are missing: {files}. {_GET}"


def _dataset(chapters: list[Chapter], description: ReproduceDescription) -> xr.Dataset:
    rows = {}
    numbers: dict[str, float] = {}
    for chapter in chapters:
        for key, (text, printed) in chapter.paper.claims.items():
            name, found = f"{chapter.paper.name}.{key}", chapter.findings[key]
            rows[name] = (
                chapter.paper.name,
                text,
                printed,
                found.ours,
                found.verdict,
                found.margin,
            )
            numbers |= {f"{name}.{part}": value for part, value in found.numbers.items()}
    names = ("paper", "statement", "printed", "ours", "verdict", "margin")
    columns = zip(names, zip(*rows.values(), strict=True), strict=True)
    variables: dict[str, Any] = {name: ("claim", list(column)) for name, column in columns}
    variables["value"] = ("number", list(numbers.values()))
    papers = {
        chapter.paper.name: ReproducedPaper(
            title=chapter.paper.title,
            citation=chapter.paper.citation,
            differences=chapter.differences,
            figures={label: chapter.figures[label] for label in chapter.paper.figures},
        )
        for chapter in chapters
    }
    attributes = description.attributes("The papers, reproduced")
    attributes["papers"] = papers_attribute(papers)
    return xr.Dataset(variables, {"claim": list(rows), "number": list(numbers)}, attributes)
