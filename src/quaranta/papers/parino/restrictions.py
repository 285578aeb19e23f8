"""What earlier or narrower restrictions would have changed."""

from typing import Any

from quaranta.papers import verbs
from quaranta.papers.chapter import Chapter
from quaranta.papers.checks import holds, near
from quaranta.papers.parino.calibration import STUDY
from quaranta.papers.parino.surfaces import TRAVEL, over_both, pattern_charts
from quaranta.report import chart_spec
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure
from quaranta.report.charts.surfaces import surface_figure
from quaranta.report.html.blocks import Spec

LOCKDOWN = 0.176
_GAINERS = {"sud_sardegna": "Sud Sardegna", "varese": "Varese", "monza": "Monza e della Brianza"}
_SIX = [*_GAINERS.values(), "Bergamo", "Milano", "Roma"]
_BANS = {
    "From 4 February": {"set": {"travel_day": 0}},
    "From 1 March": {"set": {"travel_day": "2020-03-01"}},
}
_TIMINGS = {
    "Actual dates": {},
    "15 days earlier": {"set": {"lock_day": "lock_day - 15", "travel_day": "travel_day - 15"}},
    "And no travel from day 0": {"set": {"lock_day": "lock_day - 15", "travel_day": 0}},
}
_OUTCOMES = {"deaths": "total(deaths)", "peak": "max(infections)"}


def _against_no_ban(values: Any) -> Any:
    return values / values.sel(beta_low=1) - 1


def _by_macro_region(changes: Any, title: str) -> Spec:
    panels = [
        Panel(
            [
                Line(x, ban["beta_low"], ban.sel(region=x).values)
                for x in ban["region"].values.tolist()
            ],
            ban["scenario"].item(),
            Axis(TRAVEL),
            Axis(percent=True, cover=(1.1 * float(changes.min()), 1.1 * float(changes.max()))),
        )
        for ban in changes
    ]
    return line_figure(panels, title=f"{title}, with α = {LOCKDOWN}", columns=2)


def early_ban(chapter: Chapter) -> None:
    study = chapter.study(STUDY, scenarios=_BANS, outcomes=_OUTCOMES)
    areas = chapter.sweep(study, {"beta_low": "0:1:11"}, by="macro_region")
    areas = _against_no_ban(areas["summary.by_region"])
    grid = {"alpha_low": [0.1, LOCKDOWN, *(x / 10 for x in range(3, 11))], "beta_low": "0:1:11"}
    swept = chapter.sweep(study, grid, by="province", scenarios="From 4 February").isel(scenario=0)
    total, own = _against_no_ban(swept["summary"]), _against_no_ban(swept["summary.by_region"])
    unsaid = "The caption does not name its six provinces, so these are our choice."
    for outcome, title, label, six in (
        ("deaths", "Change in deaths", "Figure 5", "Figure S5"),
        ("peak", "Change in the most infections a day", "Figure S6", "Figure S7"),
    ):
        chapter.figure(
            label,
            "Against unrestricted travel. In the heat map, travel is cut from 4 February and "
            "activity from 5 March.",
            over_both({"": total.sel(outcome=outcome)}, f"{title} in Italy", percent=True),
            _by_macro_region(areas.sel(outcome=outcome), title),
        )
        panels = {name: own.sel(outcome=outcome, region=name) for name in _SIX}
        chapter.figure(six, unsaid, over_both(panels, title, percent=True))
    stopped = {"outcome": "deaths", "beta_low": 0}
    _claims(
        chapter,
        areas.sel(stopped)[0].to_series(),
        own.sel(stopped).sel(alpha_low=LOCKDOWN).to_series(),
    )


def _claims(chapter: Chapter, areas: Any, provinces: Any) -> None:
    islands, north_west = areas["Islands"], areas["North-West"]
    text = "Islands {islands:+.1%}; North-West {north_west:+.1%}"
    checks = [near(islands, -0.12, of="−12%"), holds(north_west > 0, "any rise in the North-West")]
    chapter.claim("early_ban", text, checks, islands=islands, north_west=north_west)
    gains = {key: provinces[name] for key, name in _GAINERS.items()}
    text = "deaths change by {sud_sardegna:+.1%}, {varese:+.1%}, {monza:+.1%}; {bergamo:+.1%}"
    checks = [holds(gain < 0, "any fall in each of the three") for gain in gains.values()]
    checks.append(holds(provinces["Bergamo"] >= 0, "no fall in Bergamo"))
    chapter.claim("provinces", text, checks, bergamo=provinces["Bergamo"], **gains)
    chapter.difference(
        "The Islands gain less.",
        f"Stopping travel from day 0 saves {-islands:.1%} of their deaths here, and 12% in the "
        "paper. Its routing matrix adds long trips, estimated from hotel nights, to commuting. We "
        "have commuting alone, which hardly links the Islands to the north, so a ban has little to "
        "stop. That is the likely reason, but it cannot be tested without those trips.",
    )


def who_gains(chapter: Chapter) -> None:
    study = chapter.study(STUDY, scenarios=_TIMINGS, outcomes={"deaths": "total(deaths)"})
    grid = {"alpha_low": f"{0.5 * LOCKDOWN}:{1.5 * LOCKDOWN}:11", "beta_low": "0:1:11"}
    swept = chapter.sweep(study, grid, by="province")
    found = {name: verbs.patterns(swept, scenario=name) for name in _TIMINGS}
    earliest = found[list(_TIMINGS)[-1]]
    clusters = earliest["cluster"].to_series()
    numbers = {key: clusters[name] for key, name in _GAINERS.items()}
    chapter.claim(
        "clusters",
        "clusters {sud_sardegna:.0f}, {varese:.0f} and {monza:.0f}; Bergamo {bergamo:.0f}. The "
        "cluster that gains has {gaining:.0f} provinces",
        [
            holds(number == 1 and clusters["Bergamo"] != 1, "each in cluster 1, and Bergamo not")
            for number in numbers.values()
        ],
        bergamo=clusters["Bergamo"],
        gaining=(clusters == 1).sum(),
        **numbers,
    )
    deaths = swept["summary.by_region"].sel(outcome="deaths")
    charts = [
        over_both(
            {x: deaths.sel(scenario=x, region=name) for x in _TIMINGS},
            f"Deaths in {name}",
            shared=False,
        )
        for name in ("Sud Sardegna", "Bergamo")
    ]
    south = earliest["cluster"][earliest["level.macro_region"].isin(["South", "Islands"])]
    caption = (
        "The map is for the third timing, and cluster 1 gains from a travel ban. It holds "
        f"{int((south == 1).sum())} of the {south.size} provinces of the South and Islands, "
        "where the paper finds that most gain."
    )
    chapter.figure("Figure 6", caption, *charts, chart_spec(earliest, "map"))
    caption = (
        "Each pattern is scaled to reach 1. The one that gains from a ban is C1 here, and C2 in "
        "the paper. The provinces form a continuum, so the cut between clusters is no sharp one."
    )
    chapter.figure("Figure S2", caption, *pattern_charts(found))


def targeted(chapter: Chapter) -> None:
    study = chapter.study(STUDY, scenarios={}, outcomes={"deaths": "total(deaths)"})
    levels = sorted([LOCKDOWN, *(x / 20 for x in range(13))])
    young, old = "alpha_low[under 65]", "alpha_low[65 and over]"
    deaths = chapter.sweep(study, {young: levels, old: levels})["summary"][0, 0]
    shielded, reverse = deaths.loc[0.6, LOCKDOWN], deaths.loc[LOCKDOWN, 0.6]
    text = (
        "α = 0.6 for the young and 0.176 for the old: {old:,.0f} deaths; the reverse: {young:,.0f}"
    )
    checks = [holds(shielded > 2 * reverse, "over twice the deaths of the reverse")]
    chapter.claim("shielding", text, checks, old=shielded, young=reverse)
    chart = surface_figure(
        {"": deaths.values},
        (Axis("Activity of the under-65s, α1"), levels),
        (Axis("Activity from 65, α2"), levels),
        title="Deaths to 18 May",
        contours=True,
        marked=[(LOCKDOWN, LOCKDOWN)],
    )
    chapter.figure("Figure 7", "The dot is the lockdown as it was.", chart)
