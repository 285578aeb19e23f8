"""What the response to information changes."""

from typing import Any

import numpy as np

from quaranta.papers.buonomo.thresholds import ROUNDED, STUDY
from quaranta.papers.chapter import NATIONAL, Chapter, outcomes
from quaranta.papers.checks import holds, near
from quaranta.report import contents
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure
from quaranta.report.charts.surfaces import surface_figure

# Each case's name, its parameters, and its row of Table 4.
CASES: dict[str, tuple[str, dict[str, float], tuple[int, ...]]] = {
    "no_response": ("No response", {"alpha": 0, "D": 0}, (1_142_000, 82_000, 60_900, 69_900)),
    "baseline": ("k = 0.8, delay 3", {"k": 0.8, "delay": 3}, (782_000, 208_000, 34_500, 34_700)),
    "prompt": ("k = 1, delay 1", {"k": 1, "delay": 1}, (724_000, 204_000, 30_900, 31_100)),
    "late": ("k = 0.2, delay 60", {"k": 0.2, "delay": 60}, (1_079_000, 129_000, 57_000, 61_900)),
}
_TITLES = {"infections": "Infections", "peak_Q": "Peak in quarantine"}
_TITLES |= {"peak_Is": "Peak in hospital", "deaths": "Deaths"}
_SCENARIOS = {name: {"set": values} for name, values, _ in CASES.values()}
# A variable, the title of its panel, and the published column that it is compared with.
_CURVES = {
    "infections": ("Infections so far", "cases"),
    "Q": ("In quarantine", "home_isolation"),
    "Is": ("In hospital", "hospitalised"),
    "deaths": ("Deaths so far", "deaths"),
}


def cases(chapter: Chapter) -> None:
    study = chapter.study(STUDY, scenarios=_SCENARIOS)
    result = chapter.run(study)
    ours = outcomes(result)[list(_TITLES)]
    rounded = outcomes(chapter.run(study, parameters=ROUNDED, keep="outcomes"))[list(_TITLES)]
    printed = np.array([row for _, _, row in CASES.values()])
    text = "; ".join(f"{{{name}:,.0f}}" for name in _TITLES)
    for key, (name, _, row) in CASES.items():
        checks = [near(*pair, of="each value") for pair in zip(ours.loc[name], row, strict=True)]
        chapter.claim(key, text, checks, **ours.loc[name])
    exact, loose = (np.abs(table.to_numpy() / printed - 1).max() for table in (ours, rounded))
    text = "{formulas:.1%} with the formulas of section 4.1; {rounded:.1%} with Table 1 as printed"
    checks = [holds(exact < 0.05, "under 5%, with the formulas")]
    chapter.claim("table_4", text, checks, formulas=exact, rounded=loose)
    chapter.difference(
        "Table 1 is rounded.",
        f"With its printed values, Table 4 comes out within {loose:.1%}. With the formulas that "
        f"section 4.1 gives for seven of them, it comes out within {exact:.1%}, so we use those.",
    )
    rows = []
    for source, table in (("paper", printed), ("ours", ours.to_numpy())):
        for name, row in zip(ours.index, table, strict=True):
            pairs = zip(row, row / table[0] - 1, strict=True)
            rows.append([f"{name}: {source}", *(_with_change(*pair) for pair in pairs)])
    caption = "In brackets, the change from no response, worked out from the values shown."
    chapter.table("Table 4", caption, ["", *_TITLES.values()], sorted(rows, key=_case_index))
    _draw_course(chapter, result, "The reported counts are left out, for want of data.")


def _with_change(value: float, change: float) -> str:
    aside = f" ({change:+.0%})".replace("-", "−") if change else ""
    return f"{value:,.0f}{aside}"


def _case_index(row: list[str]) -> int:
    return list(_SCENARIOS).index(row[0].partition(":")[0])


def reported(chapter: Chapter) -> None:
    observations = {
        name: {"file": NATIONAL, "column": column, "matches": name}
        for name, (_, column) in _CURVES.items()
    }
    result = chapter.run(chapter.study(STUDY, scenarios=_SCENARIOS, observations=observations))
    caption = "Totals count from 24 February. Reported cases are only a part of the infections, "
    caption += "and reported quarantine is the mandatory kind alone."
    _draw_course(chapter, result, caption)


def _draw_course(chapter: Chapter, result: Any, caption: str) -> None:
    days, panels = result["day"].values, []
    drawn = [CASES[key][0] for key in ("baseline", "no_response")]
    for name, (title, _) in _CURVES.items():
        curves = {x: result[name].sel(scenario=x).values for x in drawn}
        if f"observed.{name}" in result:
            curves["Reported"] = result[f"observed.{name}"].values
        if result[name].attrs["role"] == "flow":
            curves = {label: np.nancumsum(values) for label, values in curves.items()}
        styles: Any = ("solid", "dashed", "dots")
        lines = [
            Line(x, days, y, style) for (x, y), style in zip(curves.items(), styles, strict=False)
        ]
        panels.append(Panel(lines, title, Axis(zero=contents.day_zero(result))))
    chapter.figure("Figure 4", caption, line_figure(panels, columns=2))


def coverage_and_delay(chapter: Chapter) -> None:
    scenarios = {"no response": {"set": CASES["no_response"][1]}, "response": {}}
    study = chapter.study(STUDY, scenarios=scenarios)
    swept = chapter.sweep(study, {"k": "0.2:1:33", "delay": "1:60:60"}).sel(scenario="response")
    peaks = swept["summary"].sel(outcome="peak_Q")
    top = peaks[peaks.argmax(...)]
    checks = [holds(top["k"] == 1, "k exactly 1"), near(top["delay"], 7, 1, of="7 days")]
    text = "k = {k:g} and {delay:g} days ({peak:,.0f})"
    chapter.claim("highest_q", text, checks, k=top["k"], delay=top["delay"], peak=top)
    low, high = swept["summary"].sel(outcome="peak_quarantine_rate", k=[0.2, 1], delay=3).values
    checks = [near(low, 0.32, 0.005), near(high, 0.69, 0.005)]
    chapter.claim("quarantine", "{low:.3f}, {high:.3f}", checks, low=low, high=high)
    axes = (Axis("Coverage k"), swept["k"].values), (Axis("Delay, days"), swept["delay"].values)
    for label, name in (("Figure 5", "summary"), ("Figure 6", "change")):
        surfaces = {title: swept[name].sel(outcome=x).values for x, title in _TITLES.items()}
        chart = surface_figure(
            surfaces,
            *axes,
            contours=True,
            percent=name == "change",
            shared=False,
            marked=[(0.8, 3)],
        )
        chapter.figure(label, "The dot is the baseline: k = 0.8, with a delay of 3 days.", chart)


def rates(chapter: Chapter) -> None:
    """The study's own definitions, read off on a day and from a level of information."""
    model = chapter.document(STUDY)["model"]
    model["memories"]["M"]["initial"] = "M0"
    remaining = "(1 - if(when < 2020-03-12, 0, if(when < 2020-03-23, first_cut, second_cut)))"
    wanted = {
        "Transmission rate": f"{remaining} * at(transmission, when)",
        "Quarantine rate": "at(quarantine_rate, when)",
    }
    study = chapter.study(
        STUDY, model=model, parameters={"M0": 101.9, "when": 0}, scenarios={}, outcomes=wanted
    )
    shapes = chapter.sweep(study, {"M0": "0:1e6:101"})["summary"][0]
    across = Axis("Information index M")
    panels = [Panel([Line("", x["M0"], x.values)], x["outcome"].item(), across) for x in shapes]
    chapter.figure(
        "Figure 2", "With Tables 1 and 2, and no lockdown.", line_figure(panels, columns=2)
    )
    course = chapter.sweep(study, {"k": "0.2:1:5", "when": "0:84:337"})["summary"][0]
    panels = [
        Panel(
            [Line(f"k = {float(x['k']):g}", x["when"].values, x.values) for x in rate],
            rate["outcome"].item(),
            Axis("Day"),
        )
        for rate in course
    ]
    caption = "With a delay of 3 days. Coverage changes quarantine much more than transmission."
    chapter.figure("Figure 7", caption, line_figure(panels, columns=2))
