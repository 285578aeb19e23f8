"""The files, charts and report of a search. Its result holds a run, with the winner added."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.report import contents
from quaranta.report.charts import search
from quaranta.report.files.csv_file import LongTable
from quaranta.report.html.blocks import Block, Chart, Section, Sentence, Spec, Table
from quaranta.report.kinds import run
from quaranta.report.text import answer, drift, optimum

FILES = ("decisions.csv", "constraints.csv", "front.csv", *run.FILES)
CHARTS: dict[str, Callable[..., Spec]] = run.CHARTS | {
    "trade-off": search.trade_off,
    "decisions": search.decisions,
    "afterwards": search.afterwards,
}
POINTS_IN_THE_TABLE = 9


def tables(result: xr.Dataset) -> dict[str, LongTable | pd.DataFrame]:
    if optimum.winner(result) not in contents.labels(result, "scenario"):
        raise QuarantaError(f'This result has lost its winner. Keep "{optimum.winner(result)}".')
    found = run.tables(result) | {"decisions.csv": optimum.decisions_file(result)}
    if "constraint.met" in result:
        found["constraints.csv"] = optimum.constraints_file(result)
    if "front.objective" in result:
        found["front.csv"] = optimum.front_file(result)
    return found


def headline(result: xr.Dataset) -> Table:
    return optimum.table(result)


def sections(result: xr.Dataset) -> list[Block]:
    _, *rest = run.sections(result)
    return [
        Section(
            "The answer",
            [*optimum.sentences(result), optimum.table(result), *drift.assumed(result)],
        ),
        _trade_off(result),
        _afterwards(result),
        Section("Each decision", [Chart(search.decisions(result), _decisions_caption(result))]),
        Section("All outcomes", [answer.table(result)]),
        *rest,
    ]


def _trade_off(result: xr.Dataset) -> Section:
    if "front.objective" not in result:
        return Section("The trade-off", [])
    caption = "Each small dot is a policy that no other one tried beats on both objectives."
    if "constraint.met" in result:
        caption += " A cross misses a constraint."
    if "replicate" in result.dims:
        caption += " All are means over the runs of the search."
    views = {"Linear": search.trade_off(result), "Logarithmic": search.trade_off(result, log=True)}
    front, policies = result["front.objective"].values, result["front.decision"].values
    names = contents.labels(result, "decision.name")[: optimum.MOST_IN_A_SENTENCE]
    rows = [
        [optimum.objective_text(result, index, value) for index, value in enumerate(front[row])]
        + [optimum.decision_text(result, i, policies[row, i]) for i in range(len(names))]
        for row in search.spaced(front, POINTS_IN_THE_TABLE)
    ]
    header = [*contents.labels(result, "objective.label"), *names]
    table = Table(header, rows, f"Points along the curve. front.csv has all {len(front):,}.")
    return Section("The trade-off", [Chart(views=views, caption=caption), table])


def _afterwards(result: xr.Dataset) -> Section:
    blocks: list[Block] = [Sentence(optimum.afterwards(result))]
    if "after.infected" in result:
        views = {"Linear": search.afterwards(result)}
        views["Logarithmic"] = search.afterwards(result, log=True)
        caption = "Lines are means over the runs." if "replicate" in result.dims else ""
        blocks.append(Chart(views=views, caption=caption))
    return Section("After the last day", blocks)


def _decisions_caption(result: xr.Dataset) -> str:
    said = "One decision moves across its bounds, and the others stay. The large dot is the winner."
    if "constraint.met" in result:
        said += " Pale dots miss a constraint."
    if result.sizes["decision.name"] > search.MOST_PANELS:
        said += f" These are the first {search.MOST_PANELS} decisions."
    return said
