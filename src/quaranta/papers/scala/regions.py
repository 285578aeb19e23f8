"""Regional delays, and lifting region by region."""

from typing import Any

import pandas as pd

from quaranta.papers import verbs
from quaranta.papers.chapter import (
    POPULATIONS,
    PROVINCES_2019,
    REGIONAL,
    Chapter,
    outcomes,
)
from quaranta.papers.checks import holds
from quaranta.papers.scala.waves import IN_CARE, PEAKS, in_care
from quaranta.report import chart_spec
from quaranta.report.charts.plots import line_figure

_LIFTED = {"sync": 'end_day("national lockdown")', "async": 'end_day("regional lockdown")'}


def observed_delays(chapter: Chapter, **options: Any) -> Any:
    return verbs.delays(
        REGIONAL,
        regions=PROVINCES_2019,
        column="cases",
        until="2020-03-20",
        reference="Lombardia",
        data=chapter.data,
        **options,
    )


def _population(chapter: Chapter) -> tuple[dict[str, Any], str]:
    """The paper's year where that has been downloaded, and otherwise the built-in one."""
    population = chapter.document("italy-regions")["population"]
    if chapter.lacks([POPULATIONS]):
        return population, "2022"
    provinces = chapter.study("italy-exit", population={"regions": PROVINCES_2019}, scenarios={})
    people = chapter.run(provinces, by="nuts2", keep="outcomes")["population"]
    table = pd.DataFrame({"region": people["region"].values, "population": people.values})
    return population | {"regions": [population["regions"], table]}, "2019"


def exits(chapter: Chapter) -> None:
    population, year = _population(chapter)
    study = chapter.study("italy-regions", population=population, outcomes=PEAKS | _LIFTED)
    result = chapter.run(study, by="region")
    table = outcomes(result)
    late, together = table.loc["sync"], table.loc["no delays"]
    checks = [
        holds(late["peak"] < together["peak"], "any lower than without delays"),
        holds(late["peak_day"] > together["peak_day"], "any later"),
    ]
    text = f"{{peak:,.0f}} on day {{day:.1f}}, with the populations of {year}"
    chapter.claim("flattened", text, checks, peak=late["peak"], day=late["peak_day"])
    own = result["summary.by_region"].sel(scenario="async", outcome="async").to_series()
    chapter.claim(
        "by_region",
        "Lombardia day {lombardia:.2f}, Lazio day {lazio:.2f}; all at once day {sync:.1f}",
        [
            holds(own["Lombardia"] < late["sync"], "Lombardia any sooner than all at once"),
            holds(own["Lazio"] > late["sync"], "Lazio any later"),
        ],
        lombardia=own["Lombardia"],
        lazio=own["Lazio"],
        sync=late["sync"],
    )
    panels = [
        in_care(
            result["O"].sel(scenario=[*_LIFTED], region=region),
            region,
            last=280,
            moments={"sync": late["sync"], "async": own[region]},
        )
        for region in ("Lombardia", "Lazio")
    ]
    caption = "Each region is late by its delay in Table 2. Dotted lines mark the lifting."
    chapter.figure("Figure 4 C, D", caption, line_figure(panels, title=IN_CARE, columns=2))
    _thresholds(chapter, population)


def _thresholds(chapter: Chapter, population: dict[str, Any]) -> None:
    wanted = {"infected": "total(infections)"}
    wanted["days"] = 'days_in("national lockdown") + days_in("regional lockdown")'
    labels = {"infected": "People infected", "days": "Days of lockdown for the average person"}
    study = chapter.study(
        "italy-regions", population=population, outcomes=wanted, report={"labels": labels}
    )
    swept = chapter.sweep(study, {"lift_at": "0.3:0.95:14"}, scenarios=[*_LIFTED])
    chapter.figure(
        "Figure S6",
        "The journal cites this figure for thresholds other than 70%, but the supplement of April "
        "lacks it. This sweep asks the same question.",
        *(chart_spec(swept, "lines", outcome=name) for name in wanted),
        status="analogue",
    )


def delays(chapter: Chapter) -> None:
    result = observed_delays(chapter)
    printed = pd.Series(chapter.document("italy-regions")["parameters"]["delay"], dtype=float)
    ours = result["delay"].to_pandas().T.loc[printed.index]
    errors = ours.sub(printed, axis=0).abs().mean()
    correlation = ours["mean_time"].rank().corr(printed.rank())
    chapter.claim(
        "delays",
        "by its mean-time rule: mean error {mean_time:.2f} days, rank correlation {rank:.2f}; by "
        "level crossings: {crossings:.2f} days",
        [
            # The rule's own steps are half a day.
            holds(errors["mean_time"] < 1.5, "mean error under 1.5 days"),
            holds(correlation > 0.9, "rank correlation over 0.9"),
        ],
        rank=correlation,
        **errors,
    )
    rows = [
        [name, *(f"{x:.1f}" for x in (delay, *ours.loc[name, ["mean_time", "crossings"]]))]
        for name, delay in printed.items()
    ]
    caption = "Days behind Lombardia. The paper does not give its last day; ours is 20 March."
    chapter.table("Table 2", caption, ["", "Paper", "Mean time", "Level crossings"], rows)
    chapter.figure(
        "Figure 4 A, B",
        "Cases to 20 March, and the same moved back by each region's delay.",
        chart_spec(result, "collapse"),
        chart_spec(result, "delays"),
    )
