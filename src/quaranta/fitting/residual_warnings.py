"""What a fit warns of about the way that each series scatters about it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from quaranta._errors import Caveat, serious
from quaranta.engine.r0.r0_setting import values_for
from quaranta.fitting.likelihood.likelihood import SIGNIFICANT
from quaranta.fitting.likelihood.residual_model import ResidualModel
from quaranta.fitting.setup import FitSetup
from quaranta.fitting.uncertainty.laplace import LaplaceApproximation
from quaranta.results.fit import WEEKDAYS
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.source_location import argument

_CHANCE = 1e-3  # that a weekly pattern is seen where there is none
_CLEAR_PATTERN = 0.1  # between the highest and the lowest day, as a share of the mean
_STRETCH = 7  # days over which misses are added up, so that scatter cancels
_KNOWN_SCATTER = {
    "counts": ("Poisson counts do", 'The loss "negative binomial" allows for that.'),
    "shares": ("binomial shares do", 'The loss "beta-binomial" allows for that.'),
}


def residual_warnings(
    residual_models: Mapping[str, ResidualModel],
    stages: Sequence[LaplaceApproximation],
    setup: FitSetup,
) -> list[str]:
    warnings = list(_short_series(stages))
    terms = {x.settings.name: x for stage in stages for x in stage.best.objective.terms}
    for name, one in residual_models.items():
        warnings += _scatter(name, one, setup.fit.widen)
        warnings += _earlier_events(name, one, setup.study, stages[-1])
        if terms[name].is_likelihood and not one.points.by_weekday:
            warnings += weekly_pattern(name, one, setup.study)
    return warnings


def _short_series(stages: Sequence[LaplaceApproximation]) -> Iterator[str]:
    for stage in stages:
        for term, part in zip(stage.best.objective.terms, stage.parts, strict=True):
            if not term.is_assumed:
                continue
            values = term.compared.middles
            deviations = term.likelihood.information(term.compared, values) ** -0.5
            size = np.sqrt((deviations @ deviations) / max(values @ values, 1e-300))
            mend = {
                "counts": 'If they are as exact as counts can be, give it the loss "poisson".',
                "shares": 'If they are simple random samples, give it the loss "binomial".',
            }.get(term.likelihood.family, 'Say how precise they are with "out_of" or "error".')
            text = (
                f'"{term.settings.name}" has {len(term)} value(s), too few to tell how far they '
                f"scatter. The fit took them to be uncertain by about {min(size, 9.99):.0%}. {mend}"
            )
            # The number of parameters that rest on it.
            yield Caveat(text, np.clip(np.trace(stage.covariance @ part) / 2, 0.02, 0.5))


def _scatter(name: str, one: ResidualModel, widen: bool) -> Iterator[str]:
    if one.overdispersion > 1:
        usual = "its errors allow", "Check them, and look at the residuals."
        law, mend = _KNOWN_SCATTER.get(one.likelihood.family, usual)
        factor = np.sqrt(one.overdispersion)
        done = "widened" if widen else "too narrow"
        text = (
            f'"{name}" varies {one.overdispersion:,.1f} times as much as {law}, so the fit\'s '
            f"intervals are {done}, by a factor of {factor:,.1f}. {mend}"
        )
        yield Caveat(text, (1 - 1 / factor) * (0.2 if widen else 1))
    if one.correlation > 0:
        worth, miss = (1 + one.correlation) / (1 - one.correlation), _lasting_miss(one)
        done = "are widened for that, but still" if widen else "ignore that, and"
        text = (
            f'The fitted model misses "{name}" on the same side for long stretches, by {miss:.0%} '
            f"in a typical week, so about {worth:.0f} values are worth one independent value. "
            f"Intervals {done} assume that the model is right: look at the residuals."
        )
        yield Caveat(text, max(miss, 0.01 if widen else 1 - worth**-0.5))


def _lasting_miss(one: ResidualModel) -> float:
    """The gaps between data and model, added up by cell and week, as a share of the data."""
    seen, expected = one.seen, one.expected()[one.used]
    week = np.unique(seen.cell * (seen.day.max() + 1) + seen.day // _STRETCH, return_inverse=True)[
        1
    ]
    gaps = np.bincount(week, seen.middles - expected)
    return float(abs(gaps).sum() / max(abs(seen.middles).sum(), 1e-300))


def _earlier_events(
    name: str, one: ResidualModel, study: ResolvedStudy, stage: LaplaceApproximation
) -> Iterator[str]:
    """With a delay, the first reports may be of events from before the model's first day."""
    observation, seen = study.observations[name], one.seen
    if observation.delay is None or not seen.is_new:
        return
    columns = stage.best.objective.columns(stage.best.u[None])
    (scenario,) = study.scenarios.values()
    parameters = study.parameters.given(columns, argument("fit")).plus(scenario.settings)
    values = values_for(study, parameters)
    begin = min([0, *(values(seeding.day).min() for seeding in study.seedings)])
    mean, sd = (values(x).max() for x in (observation.delay.mean, observation.delay.sd))
    early = (seen.day <= begin + max(mean, seen.usual_length)) & ~seen.is_first_total
    days, of_day = np.unique(seen.day[early], return_inverse=True)
    reported, expected = (
        np.bincount(of_day, x[early]).cumsum() for x in (seen.values, one.expected()[one.used])
    )
    if (is_over := reported > 4 * expected + SIGNIFICANT * np.sqrt(expected + 9)).any():
        last = np.flatnonzero(is_over)[-1]
        reach = int(np.ceil(mean + 3 * sd))
        yield serious(
            f'By day {days[last]}, "{name}" has {reported[last]:,.0f} reports where the fit gives '
            f"{expected[last]:,.0f}. They seem to be of events before day {begin:.0f}, when the "
            f'model begins. Seed it earlier, as with "day: {np.floor(begin) - reach:.0f}" under '
            f'"initial", or begin the fit\'s window on day {np.ceil(begin) + reach:.0f}.'
        )


def weekly_pattern(name: str, one: ResidualModel, study: ResolvedStudy) -> Iterator[str]:
    """An analysis of variance of each day's mean error, by week and by day of the week."""
    seen = one.seen
    single = (seen.lengths == 1) & ~seen.is_first_total
    days, of_day = np.unique(seen.day[single], return_inverse=True)
    weekdays, weeks = (np.unique(x, return_inverse=True)[1] for x in (days % 7, days // 7))
    if len(days) < 21 or not weekdays.any():
        return
    errors = one.errors()[one.used][single].clip(-6, 6)
    errors = np.bincount(of_day, errors) / np.bincount(of_day)

    def less_weeks(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(weeks, values) / np.bincount(weeks))[weeks]

    # A drift within weeks, as where the model misses a trend, is no weekly pattern.
    trend = np.gradient(np.bincount(weeks, errors) / np.bincount(weeks))[weeks] * (days % 7) / 7
    errors = less_weeks(errors - trend)
    design = np.column_stack([less_weeks(1.0 * (weekdays == x)) for x in range(weekdays.max())])
    explained = design @ np.linalg.lstsq(design, errors)[0]
    own, spare = weekdays.max(), len(days) - weeks.max() - 1 - weekdays.max()
    ratio = (explained @ explained / own) / max(
        ((errors - explained) ** 2).sum() / max(spare, 1), 1e-3
    )
    if spare < 1 or special.fdtrc(own, spare, ratio) > _CHANCE:
        return
    factors = one.likelihood.with_weekdays(seen, one.means[one.used]).weekdays
    assert factors is not None
    if np.ptp(factors) > _CLEAR_PATTERN:
        low, high = (_weekday(int(x), study) for x in (factors.argmin(), factors.argmax()))
        text = (
            f'"{name}" follows the week: it is {1 - factors.min():.0%} lower on {low} and '
            f"{factors.max() - 1:.0%} higher on {high}. The fit takes that for noise. Add "
            '"weekdays: true" to the observation.'
        )
        yield Caveat(text, np.clip(factors.std() / 3, 0.01, 0.3))


def _weekday(day: int, study: ResolvedStudy) -> str:
    if study.start is None:
        return f"days {day}, {day + 7}, …"
    return f"{WEEKDAYS[(study.start.weekday() + day) % 7]}s"
