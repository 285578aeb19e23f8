"""The model, its travel, and its fit to regional deaths."""

from typing import Any

import numpy as np

from quaranta.papers import verbs
from quaranta.papers.chapter import (
    COMMUTING,
    POPULATIONS,
    PROVINCES_2019,
    PROVINCIAL,
    REGIONAL,
    Chapter,
    outcomes,
)
from quaranta.papers.checks import near
from quaranta.report import chart_spec, contents
from quaranta.report.charts.maps import choropleth
from quaranta.report.charts.networks import matrix_figure
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure

STUDY = "italy-provinces-2020"
DATA = [COMMUTING, POPULATIONS, PROVINCIAL, REGIONAL]  # the files that it reads
_BOUNDS = {"lambda": [0.01, 0.1], "alpha_low": [0, 1], "beta_low": [0, 1]}
_BOUNDS |= {"k1": [0, 0.1], "k2": [0, 0.1]}
_TABLE_1 = {"nu": "0.156", "mu": "0.200", "gamma": "0.105", "b": "0.09", "m": "19.77"}
_TABLE_1 |= {"activity": "0.149, 0.545", "lambda": "0.042", "alpha_low": "0.176", "beta_low": "0"}
_WEEK = 7


def setting(chapter: Chapter) -> None:
    """The figures and the table that need no download."""
    result = chapter.run(chapter.study("italy-provinces", scenarios={}), keep="outcomes")
    caption = "It is a sketch without data. The rule that it shows is `mixing: activity`."
    chapter.figure("Figure 1", caption, status="left out")
    caption = "The paper keeps the dead in R, and so do we."
    chapter.figure("Figure 2", caption, chart_spec(result, "flows"))
    areas, indices = np.unique(result["level.macro_region"].values, return_inverse=True)
    regions = contents.labels(result, "region")
    chart = choropleth(result.attrs["outlines"], regions, {"": indices}, categories=areas.tolist())
    chapter.figure("Figure S1", "The 107 provinces, in five macro-regions.", chart)
    source = "italy-provinces" if chapter.lacks(DATA) else STUDY  # they share these values
    document = chapter.document(source)
    rows = [(name, text, _shown(document["parameters"][name])) for name, text in _TABLE_1.items()]
    rows.append(("shares", "0.768, 0.232", _shown(document["population"]["groups"])))
    chapter.table("Table 1", "Pairs are under 65, then 65 and over.", ["", "Paper", source], rows)
    chapter.difference(
        "Equation 3b has the wrong index.",
        "Its first sum counts the active infectious people who stay in community h, so it must be "
        "over I of h. The paper prints k, which means nothing there. We use h.",
    )


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return str(value["value"]) if "value" in value else ", ".join(map(str, value.values()))
    return str(value)


def routing(chapter: Chapter) -> None:
    result = verbs.mobility(COMMUTING, regions=PROVINCES_2019, data=chapter.data)
    matrix = np.zeros((result.sizes["place"],) * 2)
    matrix[result["link.origin"], result["link.destination"]] = result["link.flow"][0]
    np.fill_diagonal(matrix, 0)
    order = np.argsort(_macro_regions(chapter), kind="stable")
    matrix = (matrix / matrix.sum(axis=1, keepdims=True))[np.ix_(order, order)]
    names = result["place"].values[order].tolist()
    chapter.figure(
        "Figure 3",
        "Commuting alone, with provinces gathered by macro-region. The paper adds long trips, "
        "estimated from ISTAT's counts of hotel nights, which fill the empty tiles.",
        matrix_figure({"": matrix}, names, title="Where each row's travellers go", log=True),
        status="analogue",
    )


def _macro_regions(chapter: Chapter) -> list[int]:
    """A number for each province, which those of one macro-region share."""
    result = chapter.run(chapter.study("italy-provinces", scenarios={}), keep="outcomes")
    areas = contents.labels(result, "level.macro_region")
    return [areas.index(area) for area in areas]


def _weekly(daily: Any) -> Any:
    return daily.rolling(day=_WEEK, center=True, min_periods=1).mean()


def _reported(chapter: Chapter) -> dict[str, Any]:
    """Deaths by region as published, with zeros before the first bulletin, as in the paper."""
    totals = chapter.published(STUDY, file=REGIONAL, column="deaths", by="region").fillna(0)
    table = totals.rename({"total.region": "region"}).to_series().rename("deaths").reset_index()
    as_they_are = {"cumulative": True, "falls": "keep", "repeats": "keep"}
    return {"deaths": {"file": table, "level": "region", "matches": "deaths"} | as_they_are}


def deaths(chapter: Chapter) -> None:
    wanted = {"deaths": "total(deaths)", "most": "max(deaths)", "most_day": "peak_day(deaths)"}
    study = chapter.study(STUDY, scenarios={}, observations=_reported(chapter), outcomes=wanted)
    result = chapter.run(study, by="province")
    total = outcomes(result).iloc[0]
    own = result["summary.by_region"][0].sel(outcome="deaths").to_series()
    chapter.claim(
        "deaths",
        "{deaths:,.1f}; Bergamo {bergamo:,.1f}; Milano {milano:,.1f}; at most {most:.1f} a day, on "
        "day {most_day:.0f}",
        [near(total["deaths"], 32_007)],
        bergamo=own["Bergamo"],
        milano=own["Milano"],
        **total,
    )
    days, panels = result["day"].values, []
    for region in contents.labels(result, "deaths.region"):
        one = result.isel(scenario=0).sel({"deaths.region": region})
        reported = _weekly(one["observed.deaths"])
        lines = [Line("Reported", days, reported.values)]
        lines.append(Line("Model", days, one["modelled.deaths"].values))
        panels.append(Panel(lines, region, Axis("Day"), moments={"": 30, " ": 45}))
    caption = "Reports are weekly means. Activity falls between the dotted lines, 5 to 20 March. "
    caption += "Travel stops on day 26, and on day 32 in the South and Islands."
    short = (result["observed.deaths"] - result["modelled.deaths"][0]).sum("day").to_series()
    chapter.difference(
        "The model has fewer deaths than were reported.",
        f"It is {short.sum():,.0f} short in all: {short.max():,.0f} short in {short.idxmax()}, and "
        f"too high in {(short < 0).sum()} regions (Figure 4). The likely reason is that each "
        "province is seeded in proportion to its reported cases, and regions found different "
        "shares of theirs.",
    )
    chapter.figure("Figure 4", caption, line_figure(panels, title="Deaths a day", columns=4))


def _fitted(chapter: Chapter, reported: Any, **parameters: Any) -> tuple[dict[str, float], Any]:
    """Equations 5 and 6, from a start that owes nothing to the paper's estimates."""
    start = {"lambda": 0.05, "alpha_low": 0.4, "beta_low": 0.5, "k1": 0.01, "k2": 0.01}
    fit = {"estimate": _BOUNDS, "loss": "normalised", "smooth": _WEEK, "search": "local"}
    study = chapter.study(
        STUDY, parameters=start | parameters, scenarios={}, observations=reported, fit=fit
    )
    return chapter.fit(study)


def fits(chapter: Chapter) -> None:
    observations = _reported(chapter)
    found, result = _fitted(chapter, observations)
    reported = _weekly(result["observed.deaths"].sum("deaths.region"))
    errors = result["modelled.deaths"][0].sum("deaths.region") - reported
    chapter.claim(
        "fit",
        "{lambda:.4f}, {alpha_low:.3f}, {beta_low:.2g}; k1 {k1:.4f}, k2 {k2:.2g}; R² of national "
        "daily deaths {r2:.3f}",
        [
            near(found["lambda"], 0.042),
            near(found["alpha_low"], 0.176),
            near(found["beta_low"], 0, 0.005),
        ],
        r2=1 - (errors**2).mean() / reported.var(),
        **found,
    )
    activity = chapter.document(STUDY)["parameters"]["activity"]
    swapped = dict(zip(activity, reversed(activity.values()), strict=True))
    other = _fitted(chapter, observations, activity=swapped)[0]["lambda"]
    chapter.claim("order", "{printed:.3f}", [near(other, 0.042)], printed=other)
    chapter.difference(
        "Table 1 lists the activities in the wrong order.",
        "Read beside the shares, it gives the 76.8% who are under 65 the low activity, although "
        f"the text calls them the active class. That reading fits λ = {other:.3f}. With 0.545 for "
        f"the under-65s the fit gives {found['lambda']:.4f}, as in the paper, so we use that.",
    )
