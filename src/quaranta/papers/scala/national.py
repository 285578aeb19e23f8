"""The national model: thresholds, exits, and the lockdown's strength and timing."""

from typing import Any

import numpy as np

from quaranta.papers import verbs
from quaranta.papers.chapter import Chapter, outcomes
from quaranta.papers.checks import holds, near
from quaranta.papers.scala.waves import IN_CARE, INTENSIVE_CARE, PEAKS, in_care, rebound
from quaranta.report import chart_spec
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure

_MONTH = 365.25 / 12
_OUTCOMES = PEAKS | {"lifted": "end_day(lockdown)", "never": "final(S) / population"}
_FREE: dict[str, Any] = {"no lockdown": {"without": ["lockdown"]}}
_TWO_YEARS = {"start": "2020-02-24", "days": 730}
_TABLE_1 = {
    "beta": "0.35",
    "gamma": "1/10",
    "h": "1/9",
    "t0": "−30",
    "rho": "0.40",
    "alpha": "0.49",
}


def model(chapter: Chapter) -> None:
    from scipy.special import lambertw

    study = chapter.study("italy-exit", scenarios=_FREE, outcomes=_OUTCOMES)
    found, result = verbs.check(study), chapter.run(study)
    r0, alpha = found["r0"], found["critical_contacts"]
    checks = [near(r0, 3.5, 0.05), near(alpha, 0.3, 0.05)]
    chapter.claim("threshold", "{r0:.4g}; {alpha:.4f}", checks, r0=r0, alpha=alpha)
    never, root = outcomes(result)["never"].item(), -lambertw(-r0 * np.exp(-r0)).real / r0
    text = "{never:.4%}; the equation gives {root:.4%}"
    checks = [near(100 * never, 100 * root, 1e-4, of="the equation's percentage")]
    chapter.claim("final_size", text, checks, never=never, root=root)
    ours = chapter.document("italy-exit")["parameters"]
    rows = [(name, value, str(ours[name])) for name, value in _TABLE_1.items()]
    chapter.table("Table 1", "Rates are for a day.", ["", "Paper", "italy-exit"], rows)
    chapter.figure("Figure S1", "Drawn from the study file.", chart_spec(result, "flows"))


def exits(chapter: Chapter) -> None:
    scenarios = _FREE | {"never lifted": {"set": {"lift_at": 0}}}
    scenarios |= {f"lifted at {x:.0%}": {"set": {"lift_at": x}} for x in (0.7, 0.5)}
    result = chapter.run(chapter.study("italy-exit", scenarios=scenarios, outcomes=_OUTCOMES))
    free, kept, early, late = outcomes(result).itertuples()
    text = "{peak:,.0f} on day {day:.2f}, or {months:.2f} months"
    days = np.array([free.peak_day, kept.peak_day, early.lifted, late.lifted])
    printed, share = np.array([1.9, 3.8, 4.7, 5.2]), kept.peak / free.peak
    months = days / _MONTH
    timely = [near(x, y, of=f"{y} months") for x, y in zip(months, printed, strict=True)]
    chapter.claim("free_peak", text, timely[:1], peak=free.peak, day=days[0], months=months[0])
    numbers = {"peak": kept.peak, "day": days[1], "months": months[1], "share": share}
    chapter.claim(
        "locked_peak", text + ", at {share:.0%}", [timely[1], near(share, 0.7, of="70%")], **numbers
    )
    chapter.claim(
        "lifted", "days {at70:.2f} and {at50:.2f}", timely[2:], at70=days[2], at50=days[3]
    )
    day, height = rebound(result["O"].sel(scenario=early.Index), early.lifted)
    other = rebound(result["O"].sel(scenario=late.Index), late.lifted)[1]
    text = "{at70:,.0f} on day {day:.1f}; " + ("{at50:,.0f}" if other else "none")
    checks = [holds(height > 0, "any later peak at 70%"), holds(other == 0, "none at 50%")]
    chapter.claim("rebound", text, checks, at70=height, day=day, at50=other)
    lengths = days / printed
    chapter.difference(
        "The months are short.",
        f"All four of the paper's times are about {np.mean(printed / months) - 1:.0%} later than "
        f"ours. They match if a month is {lengths.min():.1f} to {lengths.max():.1f} days, so the "
        "paper seems to count in periods of four weeks.",
    )
    chapter.difference(
        "The peak falls by about 70%, not to it.",
        f"With Table 1, the lockdown takes the peak from {free.peak:,.0f} to {kept.peak:,.0f}. "
        f"That is a fall of {1 - share:.0%}, to {share:.0%} of what it was.",
    )
    moments = {"70%": early.lifted, "50%": late.lifted}
    close = in_care(
        result["O"][1:], "The inset: after the peak", first=110, last=200, moments=moments
    )
    panels = [in_care(result["O"], "The whole epidemic", last=250), close]
    caption = "Lifting at 70% brings a slight rebound, and at 50% only a shoulder."
    chapter.figure("Figure 3", caption, line_figure(panels, title=IN_CARE, columns=2))


def strengths(chapter: Chapter) -> None:
    above = {f"α = {x}": {"set": {"alpha": x}} for x in (0.6, 0.49, 0.4, 0.35)}
    below = {f"α = {x}": {"set": {"alpha": x}} for x in (0.25, 0.2, 0.1)}
    starts = {f"from day {x}": {"set": {"alpha": 0.5, "lock_day": x}} for x in (15, 25, 30, 35)}
    scenarios = _FREE | above | below | starts
    study = chapter.study("italy-exit", time=_TWO_YEARS, scenarios=scenarios, outcomes=_OUTCOMES)
    result = chapter.run(study)
    table, curves = outcomes(result), result["O"]

    def second(alpha: float) -> float:
        name = f"α = {alpha}"
        return rebound(curves.sel(scenario=name), table["lifted"][name])[1]

    waves = {"at40": second(0.4), "at35": second(0.35), "at25": second(0.25)}
    text = "α = 0.4: {at40:,.0f}; 0.35: {at35:,.0f}; 0.25: {at25:,.0f}"
    rises = np.diff([second(0.49), *waves.values()])
    checks = [holds(rise > 0, "any rise, at each step down from α = 0.49") for rise in rises]
    chapter.claim("stronger", text, checks, **waves)
    peak, free = second(0.2), table["peak"]["no lockdown"]
    text = "α = 0.2: {peak:,.0f}, against {free:,.0f}"
    chapter.claim("subcritical", text, [near(peak, free, of="the free peak")], peak=peak, free=free)
    chapter.figure(
        "Figure S3",
        "Each is lifted at 70% of its peak. The caption lists no values, so these are ours.",
        line_figure([in_care(curves.sel(scenario=[*above]), last=500)], title=IN_CARE),
        line_figure([in_care(curves.sel(scenario=[*starts]), last=250)], title="With α = 0.5"),
    )
    weak = curves.sel(scenario=[*_FREE, *below])
    panels = [in_care(weak, "Linear", last=200), in_care(weak, "Logarithmic", last=200, log=True)]
    caption = "Too few become immune under these lockdowns, so the whole epidemic follows them."
    chapter.figure("Figure S5", caption, line_figure(panels, title=IN_CARE, columns=2))


def earlier(chapter: Chapter) -> None:
    alpha, study = 0.5, chapter.study("italy-exit", scenarios={"lifted at 70%": {}})
    result = verbs.timing(study, earlier=[1, 5, 10, 15], variable="O", parameters={"alpha": alpha})
    formula, printed = float(result["per_day"]), (1 + alpha) / alpha
    one, ten = (float(result["simulated"].sel(earlier=x)) / x for x in (1, 10))
    text = "{formula:.2f} by the corrected formula; "
    text += "simulated {ten:.2f} over ten days, {one:.2f} for one"
    checks = [near(ten, printed, of=f"{printed:g}, over ten days")]
    chapter.claim("postponed", text, checks, formula=formula, ten=ten, one=one)
    chapter.difference(
        "Equation 2 takes R0 for a growth rate.",
        "Cases grow at β − γ a day before the lockdown and at αβ − γ under it. A day gained "
        "therefore saves (1 − α)β of growth, which takes (1 − α)β / (αβ − γ) days to make up. At "
        f"α = {alpha} that is {formula:.2f} days, and simulation gives {ten:.2f}. The paper's "
        f"(1 + α)/α gives {printed:g}.",
    )
    shown, days, panels = result.drop_sel(earlier=1), result["day"].values, []
    rules = {
        "As simulated": 0,
        "Moved by equation 2": printed,
        "Moved by the corrected one": formula,
    }
    for title, rate in rules.items():
        lines = [
            Line(f"{shift:g} days earlier", days - rate * shift, INTENSIVE_CARE * curve)
            for shift, curve in zip(shown["earlier"].values, shown["curve"].values, strict=True)
        ]
        panels.append(Panel(lines, title, Axis("Day", cover=(40, 240))))
    caption = f"With α = {alpha}. The curves collapse only under the corrected formula."
    chapter.figure("Figure S4", caption, line_figure(panels, title=IN_CARE, columns=3))
