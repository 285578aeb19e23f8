"""The fit to the first month of cases."""

from quaranta.papers.chapter import NATIONAL, Chapter
from quaranta.papers.checks import both, holds, near
from quaranta.report.charts.plots import Axis, Line, Panel, line_figure

_CASES = {"cases": {"file": NATIONAL, "column": "cases", "matches": "detections"}}
_LOCK_DAY, _DAYS = 15, 15
_SEEDED = 30  # days before day 0


def growth(chapter: Chapter) -> None:
    """Figure S2. The run starts at the first infection, so that X counts every detection."""
    parameters = {"t0": 0, "lock_day": _SEEDED + _LOCK_DAY}
    time = {"start": "2020-01-25", "days": _SEEDED + _LOCK_DAY}
    study = chapter.study("italy-exit", time=time, parameters=parameters, scenarios={})
    result = chapter.run(study).isel(scenario=0)
    curves = {name: result[name] for name in "IOR"} | {"X": result["detections"].cumsum()}
    days = result["day"].values - _SEEDED
    lines = [Line(name, days[1:], curve.values[1:]) for name, curve in curves.items()]
    caption = "With Table 1. All grow at one rate, so any could be fitted. X is all detections."
    if chapter.lacks([NATIONAL]):
        caption += " The reported cases are left out, for want of data."
    else:
        cases = chapter.published("italy-exit", file=NATIONAL, column="cases")[: _LOCK_DAY + 1]
        lines.append(Line("Reported cases", cases["day"].values, cases.values, "dots"))
    panel = Panel(lines, x=Axis("Day", cover=(-_SEEDED, _LOCK_DAY)), y=Axis(log=True))
    chapter.figure("Figure S2", caption, line_figure([panel], title="People"))


def _estimates(chapter: Chapter, loss: str, lock_day: int) -> dict[str, float]:
    """Growth and t0 from the days before the lockdown, and then α from those after."""
    stages = [
        {"estimate": {"growth": [0.1, 0.5], "t0": [-60, -10]}, "window": [0, lock_day - 1]},
        {"estimate": {"alpha": [0.01, 1]}, "window": [lock_day, lock_day + _DAYS - 1]},
    ]
    study = chapter.study(
        "italy-exit",
        time={"start": "2020-02-24", "days": lock_day + _DAYS},
        parameters={
            "growth": 0.25,
            "beta": "growth + gamma",
            "lock_day": lock_day,
            "lift_at": None,
        },
        interventions={"lockdown": {"scale": {"contacts": "alpha"}, "start": "lock_day"}},
        scenarios={},
        observations=_CASES,
        fit={"stages": stages, "loss": loss, "totals": True},
    )
    return chapter.fit(study)[0]


def fits(chapter: Chapter) -> None:
    found = {
        (loss, day): _estimates(chapter, loss, day)
        for loss in ("squares", "log squares")
        for day in (_LOCK_DAY - 1, _LOCK_DAY, _LOCK_DAY + 1)
    }
    plain, logged = found["squares", _LOCK_DAY], found["log squares", _LOCK_DAY]
    chapter.claim(
        "early_fit",
        "least squares: {growth:.4f}, {t0:.2f}; on logarithms: {log_growth:.4f}, {log_t0:.2f}",
        [both(near(x["growth"], 0.25, 0.01), near(x["t0"], -30, 5)) for x in (plain, logged)],
        growth=plain["growth"],
        t0=plain["t0"],
        log_growth=logged["growth"],
        log_t0=logged["t0"],
    )
    alpha = plain["alpha"]
    text = "{alpha:.3f}, after the least-squares fit"
    chapter.claim("alpha_fit", text, [near(alpha, 0.49, 0.015)], alpha=alpha)
    one_change = [
        x["alpha"] for (loss, day), x in found.items() if loss == "squares" or day == _LOCK_DAY
    ]
    low, high = min(one_change), max(one_change)
    checks = [holds(high - low <= 0.02, "a range of 0.02 at most")]
    chapter.claim("alpha_range", "{low:.2f} to {high:.2f}", checks, low=low, high=high)
    each = "; ".join(f"{loss}, day {day}: {x['alpha']:.2f}" for (loss, day), x in found.items())
    chapter.difference(
        "The early growth depends on the loss.",
        f"Plain least squares, which the paper names, heeds the last and largest counts and gives "
        f"{plain['growth']:.3f} a day. On logarithms all days count alike, which gives "
        f"{logged['growth']:.3f}. The paper's 0.25 lies between the two.",
    )
    chapter.difference(
        "α is far less certain than ± 0.01.",
        "That margin comes from a bootstrap of one fit. It leaves out two choices that matter "
        "more: the loss, and whether the lockdown is dated a day sooner or later. Changing one or "
        f"the other moves α from {low:.2f} to {high:.2f}. All six fits: {each}.",
    )
