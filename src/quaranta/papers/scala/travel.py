"""Contacts and travel. Census commuting stands in for the Facebook flows, which are not public."""

import numpy as np
import pandas as pd

from quaranta.papers import verbs
from quaranta.papers.chapter import COMMUTING, PROVINCES_2019, Chapter
from quaranta.papers.checks import holds
from quaranta.papers.scala.regions import observed_delays
from quaranta.report import chart_spec
from quaranta.report.charts.networks import matrix_figure
from quaranta.report.html.blocks import Spec

_PRIVATE = (
    "The paper's flows are from Facebook's Data for Good programme, which shares them only by "
    "agreement. With them, `quaranta mobility FLOWS --start 2020-03-09 --regions FILE` draws them."
)
_BY_TRAVEL = (
    *("Lombardia", "Emilia-Romagna", "Piemonte", "Veneto", "Valle d'Aosta"),
    *("Trentino-Alto Adige", "Lazio", "Liguria", "Toscana", "Campania"),
    *("Marche", "Friuli Venezia Giulia", "Abruzzo", "Umbria", "Sardegna"),
    *("Sicilia", "Molise", "Basilicata", "Puglia", "Calabria"),
)
_BY_DELAY = (
    *("Lombardia", "Emilia-Romagna", "Marche", "Veneto", "Valle d'Aosta"),
    *("Liguria", "Friuli Venezia Giulia", "Piemonte", "Trentino-Alto Adige", "Toscana"),
    *("Molise", "Umbria", "Abruzzo", "Lazio", "Campania"),
    *("Puglia", "Sardegna", "Sicilia", "Calabria", "Basilicata"),
)


def _contact_chart(chapter: Chapter) -> Spec:
    population = chapter.document("italy-ages")["population"]
    matrix = np.array(population["contacts"]["matrix"])
    return matrix_figure({"": matrix}, list(population["groups"]), title="Contacts a day")


def contacts(chapter: Chapter) -> None:
    caption = f"Only Table 3's contacts are drawn. {_PRIVATE}"
    chapter.figure("Figure 2", caption, _contact_chart(chapter), status="analogue")
    chapter.difference(
        "The Facebook flows cannot be checked.",
        "They are not public, so neither their coupling of 0.001 nor the falls of 15% and 73% can "
        "be recomputed. Census commuting stands in wherever one undated table will do. It counts "
        "other people and other trips, so its coupling need not be the same.",
    )


def commuting(chapter: Chapter) -> None:
    result = verbs.mobility(COMMUTING, regions=PROVINCES_2019, by="region", data=chapter.data)
    coupling = result["coupling"].mean()
    chapter.claim("coupling", "commuting gives ε = {coupling:.3f}", [], coupling=coupling)
    chapter.figure(
        "Figure 1",
        f"This is census commuting between provinces, which has no lockdown to compare. {_PRIVATE}",
        chart_spec(result, "network"),
        chart_spec(result, "distributions"),
        status="analogue",
    )
    chapter.figure(
        "Figure 2",
        "Ages mix densely, and regions hardly at all. The contacts are those of Table 3 rather "
        "than the full survey, and the travel is census commuting rather than Facebook's flows.",
        _contact_chart(chapter),
        chart_spec(result, "matrix"),
        status="analogue",
    )


def arrival(chapter: Chapter) -> None:
    result = observed_delays(chapter, by="region", travel=COMMUTING, draws=0)
    lags, delays = result["arrival"].to_series(), result["delay"].sel(rule="mean_time").to_series()
    rank = lags.rank().corr(pd.Series(range(len(_BY_TRAVEL)), _BY_TRAVEL))
    text = "rank correlation {rank:.2f}, with commuting flows"
    chapter.claim("arrival", text, [holds(rank > 0.8, "rank correlation over 0.8")], rank=rank)
    orders = (_BY_TRAVEL, lags.sort_values().index, _BY_DELAY, delays.sort_values().index)
    chapter.table(
        "Table S1",
        "Table 4 of the preprint. Our order by travel uses census commuting.",
        ["", "By travel, paper", "By travel, ours", "By delay, paper", "By delay, ours"],
        ([str(number), *row] for number, row in enumerate(zip(*orders, strict=True), 1)),
        status="analogue",
    )
