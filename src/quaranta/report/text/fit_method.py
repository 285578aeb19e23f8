"""How a fit was made, in sentences."""

import datetime

from quaranta.report.text import wording
from quaranta.results.backtest import BacktestDetails
from quaranta.results.fit import FitDetails, FittedErrors, FittedSeries

_LOSSES = {
    "negative binomial": "a negative binomial likelihood",
    "poisson": "a Poisson likelihood",
    "squares": "least squares",
    "log squares": "least squares on logarithms",
    "normalised": "least squares, with each region scaled by its peak and weighted by its total",
}
_SEARCHES = {
    "evolution": "The bounds were searched by differential evolution, and the best fit polished.",
    "annealing": "The bounds were searched by dual annealing, and the best fit polished.",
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
        names = wording.series([wording.quoted(name) for name in stage.estimate])
        data = "; and to ".join(_series(one, zero) for one in stage.series)
        lines.append(f"{lead} {names} to {data}.")
    lines += [_SEARCHES[fit.search], uncertainty(fit)]
    lines += [_noise(name, noise) for name, noise in fit.noise.items()]
    for name, (kind, centre, deviation) in fit.priors.items():
        middle, of = ("mean", "") if kind == "normal" else ("median", " of its logarithm")
        lines.append(
            f"{wording.quoted(name)} has a {kind} prior with the {middle} {centre:g} and the "
            f"standard deviation{of} {deviation:g}."
        )
    return lines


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
    if noise.family == "counts":
        size = wording.number(spread**-2)
        text = (
            f"as negative binomial counts of size {size}" if spread > 1e-3 else "as Poisson counts"
        )
    return f"Reports of {wording.quoted(name)} scatter about the fit {text}."
