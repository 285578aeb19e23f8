"""How far an earlier intervention postpones the epidemic."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import Caveat, QuarantaError
from quaranta.analysis.assembly import issue_warnings, study_attributes
from quaranta.analysis.description import describe_study
from quaranta.analysis.written_names import written_names, written_output, written_roles
from quaranta.engine.compile.plan import Output, make_plan
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.reproduction import Threshold
from quaranta.engine.simulate import Runs, simulate
from quaranta.results.timing import TimingDescription, TimingOptions
from quaranta.study.editing import (
    scope_of,
    with_draws,
    with_replicates,
    with_scenarios,
    with_values,
)
from quaranta.study.expressions.expression import NATIONAL, ONE, ZERO, Expr, Name, call
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.parameters import Setting, name_of
from quaranta.study.resolved import Intervention, ResolvedStudy
from quaranta.study.sections.outcomes import resolve_outcomes
from quaranta.study.sections.sweep import plain_choices, resolve_varied
from quaranta.study.syntax.source_location import argument

_EARLIER = "(earlier)"  # no parameter of the user's can have this name
_MOST_SHIFTS = 1000
_APART = 0.25  # formula and simulation differ enough to say so


def timing(
    study: StudyLike,
    *,
    intervention: str | None = None,
    earlier: str | float | Sequence[float] = (1, 7, 14),
    variable: str | None = None,
    scenario: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Find how much later the peak comes when an intervention starts earlier.

    Args:
        study: A study, or anything that `load` takes.
        intervention: The one to move. By default, the first that starts on a fixed day.
        earlier: By how many days to move its start, as one number or several.
        variable: The compartment, flow or memory whose peak is timed. By default, the report's
            first curve.
        scenario: The scenario to run. By default, the first that has the intervention.
        parameters: Values that replace the study's, by `name` or `name[label]`.

    Returns:
        The days gained, by the `formula` for exponential growth and as `simulated`. `per_day` is
        the formula's gain for each day earlier.

    Examples:
        >>> import quaranta
        >>> result = quaranta.timing("italy-exit", earlier=[7], parameters={"alpha": 0.5})
        >>> round(result["per_day"].item(), 2)
        2.33
    """
    given = with_values(load_resolved(study), parameters)
    moved, scenario = _chosen(given, intervention, scenario)
    resolved = with_draws(with_replicates(with_scenarios(given, scenario), 0, None), {})
    settled = replace(
        resolved, parameters=resolved.parameters.plus(resolved.scenarios[scenario].settings)
    )
    free = Threshold.of(settled)
    if free is None:
        raise resolved.location.error(
            'no flow is an infection. Write a rate as "beta * exposure(I)".'
        )
    infected = written_names(resolved, free.infection.infected)
    timed = variable or next(iter(resolved.spec.report.curves), infected[0])
    kinds = "compartment, flow or memory"
    scope_of(resolved).one_of(name_of(timed), written_roles(resolved), kinds, argument("variable"))
    shifts = _shifts(earlier, resolved)
    runs = _shifted_runs(resolved, moved, timed, shifts)
    peaks = runs.outcomes[NATIONAL][0, :, :, 0].T
    day, height = np.where(peaks[0] < resolved.days, peaks, np.nan)  # the last day is no peak
    assert isinstance(moved.start, Expr)
    start = float(values_for(settled, settled.parameters)(moved.start).min())
    growth = _growth_rates(settled, moved, start, runs.events[runs.events[:, 1] == 0])
    saved = growth["without"] - growth["with"]
    rate = saved / growth["after"] if growth["after"] > 0 else np.nan
    simulated = day - day[0]
    warnings = _timing_warnings(moved.name, rate, shifts, simulated)
    if given.draws or given.replicates:
        warnings.append(
            Caveat("Timing uses the study's own parameter values, without draws or chance.", 0.01)
        )
    columns = {"formula": rate * shifts + 0.0, "simulated": simulated}  # + 0.0 turns −0 into 0
    columns |= {"peak_day": day, "peak": height}
    label = resolved.spec.report.labels.get(timed, timed)
    result = xr.Dataset({name: ("earlier", values) for name, values in columns.items()})
    result["curve"] = (["earlier", "day"], runs.outputs[timed][0, :, :, 0, 0], {"long_name": label})
    result["per_day"] = rate
    result["growth"] = ("phase", list(growth.values()))
    result.coords.update(
        {"earlier": shifts, "day": np.arange(resolved.days + 1), "phase": [*growth]}
    )
    if resolved.start:
        dates = np.datetime64(resolved.start, "D") + result["day"].values
        result.coords["date"] = ("day", dates.astype("datetime64[s]"))
    options = TimingOptions(
        intervention=moved.name, scenario=scenario, variable=timed, earlier=shifts[1:].tolist()
    )
    description = TimingDescription.extending(
        describe_study(resolved, warnings), start=start, options=options
    )
    issue_warnings(description.warnings)
    return result.sortby("earlier").assign_attrs(study_attributes(resolved, description))


def _chosen(
    study: ResolvedStudy, name: str | None, scenario: str | None
) -> tuple[Intervention, str]:
    """The intervention to move, and the name of a scenario that has it."""
    scope, interventions = scope_of(study), {one.name: one for one in study.interventions}
    if name is not None:
        scope.one_of(name, interventions, "intervention", argument("intervention"))
        if not isinstance(interventions[name].start, Expr):
            raise interventions[name].location.error(
                'it has no fixed day to move. Give "start" a day.'
            )
    if scenario is not None:
        scope.one_of(scenario, study.scenarios, "scenario", argument("scenario"))
    for intervention in interventions.values():
        for label, one in study.scenarios.items():
            is_asked = name in (None, intervention.name) and scenario in (None, label)
            if (
                is_asked
                and isinstance(intervention.start, Expr)
                and intervention.name not in one.without
            ):
                return intervention, label
    wanted = f'"{name}"' if name else "an intervention that starts on a fixed day"
    where = f'the scenario "{scenario}" does not have' if scenario else "no scenario has"
    raise study.location.error(f"{where} {wanted}. Add it, or choose another.")


def _shifts(earlier: Any, study: ResolvedStudy) -> np.ndarray:
    """The numbers of days to start earlier by, with 0 first."""
    choices = plain_choices(earlier)
    if not isinstance(choices, str | np.ndarray):
        raise QuarantaError(f"earlier is {earlier!r}. Give numbers of days, as 1,7,14.")
    varied = resolve_varied(_EARLIER, choices, scope_of(study), argument("earlier"))
    if varied.dated or not varied.values.any() or len(varied.values) > _MOST_SHIFTS:
        raise QuarantaError(f"earlier: give up to {_MOST_SHIFTS:,} numbers of days, as 1,7,14.")
    return np.append(0.0, varied.values[varied.values != 0])


def _shifted_runs(
    study: ResolvedStudy, intervention: Intervention, of: str, shifts: np.ndarray
) -> Runs:
    assert isinstance(intervention.start, Expr)
    location, formulas = argument("variable"), {"(day)": f"peak_day({of})", "(peak)": f"max({of})"}
    moved = replace(intervention, start=call("-", intervention.start, Name(_EARLIER)))
    parameters = replace(study.parameters, axes={**study.parameters.axes, _EARLIER: frozenset()})
    shifted = replace(
        study,
        parameters=parameters.plus([Setting(_EARLIER, None, ZERO, location)]),
        interventions=tuple(moved if one is intervention else one for one in study.interventions),
        outcomes=resolve_outcomes(formulas, study.days, [], scope_of(study), location),
    )
    is_split = study.parameters.strata is not None
    output = written_output(study, of, NATIONAL, None) if is_split else Output(((of, ONE),))
    plan = make_plan(shifted, {of: output}, events=True)
    return simulate(plan, {_EARLIER: shifts})


def _growth_rates(
    study: ResolvedStudy, intervention: Intervention, start: float, events: np.ndarray
) -> dict[str, float]:
    """Growth before the planned start, without and with the intervention, and after that start."""

    def in_force(passed: np.ndarray) -> list[str]:
        numbers, starts = events[passed, 2].astype(int), events[passed, 4]
        running = np.bincount(numbers, np.where(starts, 1, -1), len(study.interventions)) > 0
        return [x.name for x, on in zip(study.interventions, running, strict=True) if on]

    def growth(under: list[str]) -> float:
        threshold = Threshold.of(study, set(under))
        rate = threshold.growth_rate() if threshold else None
        return np.nan if rate is None else rate

    before = [x for x in in_force(events[:, 5] < start) if x != intervention.name]
    return {
        "without": growth(before),
        "with": growth([*before, intervention.name]),
        "after": growth([*in_force(events[:, 5] <= start), intervention.name]),
    }


def _timing_warnings(
    name: str, rate: float, shifts: np.ndarray, simulated: np.ndarray
) -> list[str]:
    warnings: list[str] = []
    if np.isnan(rate):
        warnings.append(
            Caveat(
                f'The epidemic does not grow under "{name}", '
                "so the formula does not apply: an earlier "
                "start makes it smaller for as long as the measure lasts.",
                0.5,
            )
        )
    elif (np.abs(simulated - rate * shifts) > 1 + _APART * np.abs(rate * shifts)).any():
        gap = np.nanmax(np.abs(simulated - rate * shifts))
        warnings.append(
            Caveat(
                f"Formula and simulation are far apart, by up to {gap:.3g} days. The formula needs "
                "steady growth among people who are nearly all susceptible, and no other change "
                "before the peak.",
                min(1, gap / np.abs(rate * shifts).max()),
            )
        )
    if missed := int(np.isnan(simulated).sum()):
        warnings.append(
            Caveat(
                f"A peak is not reached by the last day, and so is not timed, in {missed} of "
                f"{len(simulated)} runs. Raise time.days.",
                missed / len(simulated),
            )
        )
    return warnings
