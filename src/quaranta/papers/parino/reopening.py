"""Deaths in the 60 days after reopening."""

from quaranta.papers import verbs
from quaranta.papers.chapter import Chapter
from quaranta.papers.checks import holds, near
from quaranta.papers.parino.calibration import STUDY
from quaranta.papers.parino.restrictions import LOCKDOWN
from quaranta.papers.parino.surfaces import over_both, pattern_charts

_DATES = {"1 July": "2020-07-01", "3 June": "2020-06-03", "18 May": "2020-05-18"}
_LAST_DAY = 208  # 60 days after 1 July


def reopenings(chapter: Chapter) -> None:
    document = chapter.document(STUDY)
    interventions = {
        name: one | {"end": "reopen"} for name, one in document["interventions"].items()
    }
    interventions["later activity"] = {"scale": {"contacts": "alpha"}, "start": "reopen"}
    interventions["later travel"] = {
        "scale": {"mobility": "beta"},
        "start": "reopen",
        "trips": "leaving",
    }
    study = chapter.study(
        STUDY,
        time=document["time"] | {"days": _LAST_DAY},
        parameters={"reopen": _DATES["18 May"], "alpha": LOCKDOWN, "beta": 0},
        interventions=interventions,
        scenarios={name: {"set": {"reopen": date}} for name, date in _DATES.items()},
        outcomes={"deaths": "total(deaths, reopen, reopen + 60)"},
    )
    swept = chapter.sweep(study, {"alpha": f"{LOCKDOWN}:0.6:9", "beta": "0:1:6"}, by="province")
    deaths = {
        x: swept["summary.by_region"].sel(outcome="deaths", region=x)
        for x in ("Sud Sardegna", "Bergamo")
    }
    deaths["Italy"] = swept["summary"].sel(outcome="deaths")
    may = {name: values.sel(scenario="18 May") for name, values in deaths.items()}
    (low_shut, low_open), (high_shut, high_open) = may["Italy"].values[[0, -1]][:, [0, -1]]
    chapter.claim(
        "reopening",
        "deaths in 60 days, with β = 0 and 1. α = 0.176: {low_shut:,.0f} and {low_open:,.0f}; "
        "α = 0.6: {high_shut:,.0f} and {high_open:,.0f}",
        [
            holds(high_shut > 2 * low_shut, "activity more than doubles deaths"),
            near(low_open, low_shut, of="the deaths without travel"),
            near(high_open, high_shut, of="the deaths without travel"),
        ],
        low_shut=low_shut,
        low_open=low_open,
        high_shut=high_shut,
        high_open=high_open,
    )
    title = "Deaths in the 60 days after reopening"
    caption = "Level bands mean that travel matters little."
    chapter.figure("Figure 8", caption, over_both(may, title, shared=False))
    charts = [
        over_both({x: values.sel(scenario=x) for x in _DATES}, f"{title}: {name}", shared=False)
        for name, values in deaths.items()
    ]
    chapter.figure("Figure S3", caption, *charts)
    found = {name: verbs.patterns(swept, scenario=name) for name in _DATES}
    caption = "Most of the weight is on C2, which hardly depends on travel. The paper calls it C1."
    chapter.figure("Figure S4", caption, *pattern_charts(found))
