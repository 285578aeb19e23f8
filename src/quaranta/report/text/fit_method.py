"""How a fit was made, in sentences."""

import datetime
from collections.abc import Iterator

from quaranta.report.text import wording
from quaranta.results.backtest import BacktestDetails
from quaranta.results.fit import WEEKDAYS, DriftDetails, FitDetails, FittedErrors, FittedSeries

_LOSSES = {
    "negative binomial": "a negative binomial likelihood",
    "poisson": "a Poisson likelihood",
    "beta-binomial": "a beta-binomial likelihood",
    "binomial": "a binomial likelihood",
    "squares": "least squares",
    "log squares": "least squares on logarithms",
    "normalised": "least squares, with each region scaled by its peak and weighted by its total",
}
_COUNTED = {
    "counts": ("Poisson counts", "negative binomial counts"),
    "shares": ("binomial shares", "beta-binomial shares"),
}
_SEARCHES = {
    "evolution": (
        "The bounds were searched from several starts, by differential evolution unless they "
        "agreed, and the best fit polished."
    ),
    "annealing": "The bounds were searched by dual annealing, and the best fit polished.",
    "gauss-newton": "The best fit was found by Gauss–Newton steps.",
    "local": "The search was local, from the study's own values.",
}
_METHODS = {
    "none": "No intervals were worked out.",
    "curvature": "Intervals come from the curvature of the likelihood.",
    "bootstrap": "Intervals come from a bootstrap: refits to data made from the fitted model.",
    "profile": "Intervals come from the profile likelihood.",
    "posterior": "Intervals hold the middle 95% of the posterior.",
}


def what_was_fitted(fit: FitDetails | BacktestDetails) -> str:
    subject = "The study was fitted as written, with every measure in force"
    if fit.scenario:
        subject = f"The scenario {wording.quoted(fit.scenario)} was fitted"
    if fit.deterministic_stand_in:
        subject += ", on its deterministic model"
    return subject + "."


def uncertainty(fit: FitDetails) -> str:
    return _METHODS[fit.uncertainty]


def method(fit: FitDetails, zero: datetime.date | None) -> list[str]:
    lines = [what_was_fitted(fit)]
    for number, stage in enumerate(fit.stages, 1):
        lead = f"Stage {number} fits" if len(fit.stages) > 1 else "It fits"
        names = wording.series([wording.quoted(name) for name in [*stage.estimate, *fit.drift]])
        data = "; and to ".join(_series(one, zero) for one in stage.series)
        lines.append(f"{lead} {names} to {data}.")
    latest = {one.name: one for stage in fit.stages for one in stage.series}
    lines += [line for one in latest.values() for line in _reporting(one)]
    lines += [_drift(name, drift, zero) for name, drift in fit.drift.items()]
    lines += [
        f"The values of {wording.quoted(x)} are drawn towards a common one." for x in fit.pooled
    ]
    lines += [_SEARCHES[fit.search], uncertainty(fit)]
    lines += [_noise(name, noise) for name, noise in fit.noise.items()]
    lines += [_weekdays(name, noise, zero) for name, noise in fit.noise.items() if noise.weekdays]
    for name, (kind, *numbers) in fit.priors.items():
        middle, of = ("mean", "") if kind == "normal" else ("median", " of its logarithm")
        centre, deviation = fit.prior_formulas.get(name) or (f"{x:g}" for x in numbers)
        lines.append(
            f"{wording.quoted(name)} has a {kind} prior with the {middle} {centre} and the "
            f"standard deviation{of} {deviation}."
        )
    return lines


def _reporting(one: FittedSeries) -> Iterator[str]:
    name = wording.quoted(one.name)
    if one.delay:
        yield (
            f"The days from an event to its report in {name} have a gamma distribution, with the "
            f"mean {one.delay[0]} and the standard deviation {one.delay[1]}."
        )
    if one.rolling:
        yield f"The windows of {name} overlap, so only those that fit end to end are used."
    if one.ranges:
        yield f"{name} has {wording.count(one.ranges, 'value')} known only as a range."
    if one.incomplete:
        yield (
            f"{name} has {wording.count(one.incomplete, 'unfinished count')}, each compared with "
            "the share of the model's count that should be in so far."
        )


def _weekdays(name: str, noise: FittedErrors, zero: datetime.date | None) -> str:
    days = WEEKDAYS if zero else [f"day {day}" for day in range(7)]
    factors = [f"{day} {factor:.2f}" for day, factor in zip(days, noise.weekdays, strict=True)]
    return f"Through the week, {wording.quoted(name)} is multiplied by: {', '.join(factors)}."


def _drift(name: str, drift: DriftDetails, zero: datetime.date | None) -> str:
    steps = f"steps of about {drift.common_step:.0%} every {wording.days(drift.every)}"
    if drift.own_step is not None:
        steps += f" in common, and {drift.own_step:.0%} more in each {drift.per}"
    return (
        f"{wording.quoted(name)} drifts, by {steps}. After {wording.day(drift.until, zero)}, when "
        f"the data end, {drift.afterwards}."
    )


def _series(one: FittedSeries, zero: datetime.date | None) -> str:
    kind = "running total" if one.totals else "value"
    smoothed = f", as {one.smooth}-day means" if one.smooth > 1 else ""
    days = f"between {wording.day(one.first, zero)} and {wording.day(one.last, zero)}"
    weight = f", with the weight {one.weight:g}" if one.weight != 1 else ""
    values = f"{wording.count(one.values, kind)} of {wording.quoted(one.name)}"
    return f"{values} {days}{smoothed}, by {_LOSSES[one.loss]}{weight}"


def _noise(name: str, noise: FittedErrors) -> str:
    spread = noise.spread
    text = f"with a standard deviation of {wording.number(spread)}"
    if noise.family == "lognormal":
        text += " in their logarithm"
    if noise.known_errors:
        text = "by their own errors" + (f", times {wording.number(spread)}" if spread != 1 else "")
    if noise.family in _COUNTED:
        plain, wider = _COUNTED[noise.family]
        text = (
            f"as {wider} of size {wording.number(spread**-2)}" if spread > 1e-3 else f"as {plain}"
        )
    return f"Reports of {wording.quoted(name)} scatter about the fit {text}."
