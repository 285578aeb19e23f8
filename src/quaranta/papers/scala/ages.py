"""Lifting the lockdown for some ages only."""

import numpy as np

from quaranta.papers.chapter import Chapter, outcomes
from quaranta.papers.checks import holds
from quaranta.papers.scala.waves import IN_CARE, PEAKS, in_care, wave_peaks
from quaranta.report.charts.plots import line_figure

_SCENARIOS = {"full": "full release", "e": "E", "ye": "YE"}


def releases(chapter: Chapter) -> None:
    population = chapter.document("italy-ages")["population"]
    groups, matrix = list(population["groups"]), population["contacts"]["matrix"]
    shares = {x: f"total(infections[{x}]) / population[{x}]" for x in groups}
    wanted = PEAKS | shares | {"lifted": "end_day(lockdown)"}
    result = chapter.run(chapter.study("italy-ages", outcomes=wanted))
    table, curves = outcomes(result), result["O"].sum("group")
    radius = float(np.abs(np.linalg.eigvals(matrix)).max())
    _waves(chapter, curves.sel(scenario="full release"), table["lifted"]["full release"], radius)
    infected = table.loc[list(_SCENARIOS.values()), groups]
    numbers = {f"{key}_{x}": infected[x][name] for key, name in _SCENARIOS.items() for x in groups}
    text = "; ".join(
        f"{name}: " + ", ".join(f"{{{key}_{x}:.3f}}" for x in groups)
        for key, name in _SCENARIOS.items()
    )
    falls = (infected.diff().iloc[1:] < 0).all()
    checks = [holds(x, "any fall, in each group at each step") for x in falls]
    chapter.claim("targeting", text, checks, **numbers)
    caption = (
        "In E the elderly stay in lockdown after the rest are released, and in YE the young too."
    )
    chapter.figure("Figure 5", caption, line_figure([in_care(curves, last=300)], title=IN_CARE))
    chapter.table(
        "Table 3",
        f"Contacts a day of each row's people. The matrix's spectral radius is {radius:.4f}.",
        ["", *groups],
        ([name, *(f"{x:.2f}" for x in row)] for name, row in zip(groups, matrix, strict=True)),
    )
    chapter.table(
        "Table S2",
        "The journal cites this table, but the supplement of April lacks it. These are the shares "
        "ever infected, which its text discusses.",
        ["", *groups],
        ([name, *(f"{x:.1%}" for x in row)] for name, row in infected.iterrows()),
        status="analogue",
    )


def _waves(chapter: Chapter, curve: object, lifted: float, radius: float) -> None:
    (first_day, first), (second_day, second) = wave_peaks(curve)[:2]
    alike = chapter.run(chapter.study("italy-exit", scenarios={}))["O"].isel(scenario=0)
    (_, plain_first), (_, plain_second) = wave_peaks(alike)[:2]
    ratio, plain = second / first, plain_second / plain_first
    chapter.claim(
        "age_rebound",
        "first peak {first:,.0f} on day {first_day:.1f}, lifted on day {lifted:.1f}, second peak "
        "{second:,.0f} on day {second_day:.1f}",
        [holds(ratio > plain, "second peak ÷ first is higher than without ages")],
        first=first,
        first_day=first_day,
        lifted=lifted,
        second=second,
        second_day=second_day,
    )
    text = "it is {ratio:.0%} of the first, and {plain:.0%} without ages"
    checks = [holds(ratio > 1, "over 100% of the first")]
    chapter.claim("second_wave", text, checks, ratio=ratio, plain=plain, radius=radius)
    chapter.difference(
        "The second wave stays below the first.",
        f"The preprint says that it passes the first. Here it reaches {ratio:.0%}, against "
        f"{plain:.0%} without ages, so ages do make the rebound worse. The paper does not say how "
        f"β was set for Table 3. We divide it by the matrix's spectral radius, {radius:.4f}, which "
        "keeps R0 at 3.5; another choice would give another epidemic.",
    )
