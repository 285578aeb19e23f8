"""The files and report of the reproduced papers, whose result holds its figures ready drawn."""

from collections import Counter
from collections.abc import Callable

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report.charts import sweeps, theme
from quaranta.report.html.blocks import Block, Bullets, Cell, Chart, Section, Sentence, Spec, Table
from quaranta.report.text import wording
from quaranta.results.reproduce import ReproduceDescription, ReproducedPaper, papers_of

FILES = ("claims.csv", "numbers.csv", "figures.csv")
_COLOURS = {"agrees": theme.COLOURS[2], "in part": theme.COLOURS[4], "differs": theme.COLOURS[1]}
_METHOD = (
    "Every number under “Ours” was computed in this run, from the built-in studies. A claim agrees "
    "if it passes every test under “Margin”, and in part if it passes some. The margins are ours: "
    "most are the paper's own margin or last digit, or else 5% of its value. Nothing was "
    "tuned towards a printed number."
)


def figure(
    result: xr.Dataset, *, paper: str | None = None, label: str | None = None, part: int = 1
) -> Spec:
    """One chart of a figure, such as paper="scala", label="Figure 3"."""
    papers = papers_of(result)
    figures = papers[sweeps.chosen(paper, list(papers), "paper")].figures
    drawn = [name for name, one in figures.items() if one.charts]
    charts = figures[sweeps.chosen(label, drawn, "figure")].charts
    if part not in range(1, len(charts) + 1):
        raise QuarantaError(
            f"part is {part!r}. This figure has {wording.count(len(charts), 'part')}."
        )
    return charts[part - 1]


CHARTS: dict[str, Callable[..., Spec]] = {"figure": figure}


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    claims = ("claim", "paper", "statement", "printed", "ours", "verdict", "margin")
    if "margin" not in result:  # stored by version 0.1
        result = result.assign(margin=xr.full_like(result["verdict"], "", dtype=object))
    figures = [
        (name, label, one.title, one.status)
        for name, paper in papers_of(result).items()
        for label, one in paper.figures.items()
    ]
    return {
        "claims.csv": pd.DataFrame({name: result[name].values for name in claims}),
        "numbers.csv": pd.DataFrame({name: result[name].values for name in ("number", "value")}),
        "figures.csv": pd.DataFrame(figures, columns=["paper", "label", "title", "status"]),
    }


def headline(result: xr.Dataset) -> Table:
    def tally(words: list[str]) -> Cell:
        first, *rest = (f"{word}: {count}" for word, count in Counter(words).most_common())
        return Cell(first, rest)

    rows: list[list[str | Cell]] = [
        [
            paper.title,
            tally(result["verdict"].values[result["paper"].values == name].tolist()),
            tally([one.status for one in paper.figures.values()]),
        ]
        for name, paper in papers_of(result).items()
    ]
    return Table(["", "Claims", "Figures and tables"], rows)


def sections(result: xr.Dataset) -> list[Block]:
    papers, claims = papers_of(result), tables(result)["claims.csv"]
    checked: list[Block] = [Sentence(_METHOD), headline(result)]
    explained: list[Block] = []
    for name, paper in papers.items():
        rows = [
            [
                x.statement,
                x.printed,
                x.ours,
                Cell(x.verdict, colour=_COLOURS.get(x.verdict, "")),
                x.margin,
            ]
            for x in claims[claims["paper"] == name].itertuples()
        ]
        table = Table(["Claim", "Paper", "Ours", "Verdict", "Margin"], rows, prose=True)
        checked.append(Section(paper.title, [table]))
        said = [Sentence(text, lead=title) for title, text in paper.differences]
        explained.append(Section(paper.title, said))
    remarks = ReproduceDescription.of(result).remarks
    return [
        Section("Claims", checked),
        Section("Differences", explained),
        *(Section(paper.title, _figures(paper)) for paper in papers.values()),
        Section("Notes from the runs", [Bullets(remarks)] if remarks else []),
    ]


def _figures(paper: ReproducedPaper) -> list[Block]:
    blocks: list[Block] = [Sentence(paper.citation)]
    for label, one in paper.figures.items():
        lead = "" if one.status == "redrawn" else f"{one.status.capitalize()}."
        own: list[Block] = [Sentence(one.caption, lead=lead), *map(Chart, one.charts)]
        own += [Table(one.table[0], one.table[1:])] if one.table else []
        blocks.append(Section(f"{label}. {one.title}", own))
    return blocks
