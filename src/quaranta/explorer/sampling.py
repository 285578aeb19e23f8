"""How much one request may run: how many of an ensemble's runs, and how long each."""

import numpy as np

from quaranta._errors import QuarantaError
from quaranta.analysis.assembly import Ensemble, people_under
from quaranta.study.expressions.expression import names_in
from quaranta.study.parameters import Values
from quaranta.study.resolved import ResolvedStudy, Scenario

# Rough seconds of one core, for four scenarios: while a slider moves, and once it rests.
_QUICK_SECONDS, _THOROUGH_SECONDS = 0.04, 4.0
_MOST_QUICK, _MOST_THOROUGH = 100, 1000
_FEWEST_FOR_BANDS = 8
_MOST_NUMBERS = 4e6  # of one variable in one scenario
# Roughly: the share of a compartment that leaves in a leap, and the fixed steps that a leap costs.
_SHARE_A_LEAP, _STEPS_A_LEAP, _SLOWEST_RATE = 0.05, 3, 0.1


def samples(study: ResolvedStudy) -> tuple[Ensemble, Ensemble]:
    """The runs for a quick answer and for a thorough one. They depend on the study alone."""
    whole = Ensemble.of(study)
    if whole.size is None:
        return whole, whole
    seconds = _seconds_a_run(study) * min(len(study.scenarios), 4)
    room = _MOST_NUMBERS / (study.cells.shape[1] * (study.days + 1))
    thorough = int(max(1, min(_THOROUGH_SECONDS / seconds, room, _MOST_THOROUGH, whole.size)))
    quick = int(min(max(_QUICK_SECONDS / seconds, _FEWEST_FOR_BANDS), _MOST_QUICK, thorough))
    # At random, because a fit's draws may stand in the order of its chains.
    chosen = np.random.default_rng(0).choice(whole.size, thorough, replace=False)
    return _some(whole, np.sort(chosen[:quick])), _some(whole, np.sort(chosen))


def longest_run(study: ResolvedStudy) -> float:
    """The days from the earliest seeding of any scenario to the last day."""
    earliest = [
        Values(study.parameters.plus(scenario.settings))(seeding.day).min()
        for scenario in study.scenarios.values()
        for seeding in study.seedings
    ]
    return study.days - float(min([0, *earliest]))


def check_length(study: ResolvedStudy, as_written: float) -> None:
    """Refuse a seeding day, typed in a box, that makes runs far longer than the study's own."""
    if (days := longest_run(study)) > 3 * as_written + 365:
        raise QuarantaError(
            f"with so early a seeding, a run lasts {days:,.0f} days, which is too long for a "
            "slider. Seed later, or write that day in the study file."
        )


def _some(whole: Ensemble, rows: np.ndarray) -> Ensemble:
    columns = {key: values[rows] for key, values in whole.columns.items()}
    return Ensemble(columns, None if whole.streams is None else whole.streams[rows], len(rows))


def _seconds_a_run(study: ResolvedStudy) -> float:
    model, cells, days = study.model, study.cells, longest_run(study)
    links = len(study.mobility.origin) * cells.shape[0] if study.mobility else 0
    terms = cells.count * len(model.roles)
    evaluation = 1e-9 * (terms + links / 4 + 30)
    if not study.replicates:
        return evaluation * (model.steps_a_day if model.daily else 6) * days
    step = evaluation + 40e-9 * terms
    if model.daily or model.method == "euler":
        return step * model.steps_a_day * days
    # The exact method takes events or leaps, whichever cost less.
    fastest, people = _fastest_rate(study), people_under(study, Scenario(frozenset(), ())).sum()
    by_events = evaluation * people * fastest * days
    return min(by_events, _STEPS_A_LEAP * step * max(fastest / _SHARE_A_LEAP, 1) * days)


def _fastest_rate(study: ResolvedStudy) -> float:
    """The highest rate a day that parameters alone give. Growth is seldom much faster."""
    values, names = Values(study.parameters), set(study.parameters.names)
    rates = [x.rate for x in study.model.flows if x.source and names.issuperset(names_in(x.rate))]
    return float(np.nanmax([_SLOWEST_RATE, *(np.max(values(rate)) for rate in rates)]))
