"""Warnings about what a study may say and still run, but is unlikely to have meant."""

import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from quaranta._errors import Caveat, listing, routine, serious
from quaranta.study.expressions.expression import Expr, Name, calls_to, names_in
from quaranta.study.parameters import POPULATION, Values
from quaranta.study.paths import extremes
from quaranta.study.resolved import ResolvedStudy, Scenario

# These give parameters their values, and put none to use.
_GIVING = ("parameters", "set", "scenarios")
_HARMLESS_ALONE = 0.01  # the severity of what changes nothing, but may betray a slip
_A_CROWD = 1000  # in a smaller population, compartments may be meant as shares
_ANALYSED = (
    *(*_GIVING, "title", "description", "population", "model", "initial", "interventions"),
    *("outcomes", "observations", "report", "draws", "paths", "fitted", "provenance"),
)


def used_parameters(study: ResolvedStudy, scenario: Scenario) -> set[str]:
    """The parameters that bear on this scenario's results, directly or through others."""
    left_out = {("interventions", name) for name in scenario.without}
    direct = {
        name
        for path, names in study.mentions.items()
        if path[0] not in _GIVING and path not in left_out
        for name in names
    }
    direct.update(*(_words(v) for key, v in study.document.items() if key not in _ANALYSED))
    return study.parameters.plus(scenario.settings).dependencies([POPULATION, *direct])


def _words(value: Any) -> set[str]:
    """The names in a section that is read later, such as a fit's."""
    if isinstance(value, dict | list):
        return set().union(*map(_words, value.values() if isinstance(value, dict) else value))
    return set(re.findall(r"\w+", value)) if isinstance(value, str) else set()


def unused_setting_warnings(study: ResolvedStudy, names: Collection[str]) -> list[str]:
    """A warning for each of these parameters that no scenario uses."""
    used = set().union(*(used_parameters(study, one) for one in study.distinct_scenarios.values()))
    return [
        serious(f'Setting "{x}" has no effect, because nothing uses it.')
        for x in names
        if x not in used
    ]


def study_warnings(study: ResolvedStudy) -> list[str]:
    return [
        *_unused_parameter_warnings(study),
        *_unused_part_warnings(study),
        *_late_start_warnings(study),
        *_late_transfer_warnings(study),
        *_likely_slip_warnings(study),
    ]


def _unused_parameter_warnings(study: ResolvedStudy) -> Iterator[str]:
    used = used_parameters(study, Scenario(frozenset(), ()))
    # A declaration that a later value replaces still shows what its ingredients are for.
    used.update(*(one.uses for one in study.parameters.settings if one.name in used))
    if study.parameters.from_r0 and study.parameters.from_r0[0].name in used:
        used |= study.parameters.dependencies(names_in(study.parameters.from_r0[1]))
    for name, scenario in study.scenarios.items():
        if scenario.settings:
            own = used_parameters(study, scenario)
            used |= own
            if idle := dict.fromkeys(one.name for one in scenario.settings if one.name not in own):
                yield Caveat(
                    f'The scenario "{name}" sets {listing(idle)}, which nothing in it uses.', 0.5
                )
    if idle := dict.fromkeys(name for name in study.spec.parameters if name not in used):
        yield _unused("parameter", idle)


def _unused(kind: str, names: Collection[str]) -> str:
    noun = kind if len(names) == 1 else f"{kind}s"
    return Caveat(f"Nothing uses the {noun} {listing(names)}.", _HARMLESS_ALONE)


def _unused_part_warnings(study: ResolvedStudy) -> Iterator[str]:
    model = study.model
    mentioned = set().union(*study.mentions.values())
    if unmentioned := [name for name in model.definitions if name not in mentioned]:
        yield _unused("definition", unmentioned)
    seeded = {name for seeding in study.seedings for name in seeding.people}
    entered = {flow.target for flow in model.flows} | seeded
    if empty := _never_entered(study, entered):
        yield Caveat(
            f'Nobody ever enters {listing(empty)}: no flow goes there, and "initial" seeds none.',
            0.2,
        )
    elif not seeded and model.has_exposure and _needs_seeds(study):
        yield serious(
            'Nobody is infected at first. Seed an outbreak, as in "initial: {people: {I: 1}}".'
        )
    if not model.has_exposure:
        for key, given in (("contacts", study.contacts), ("mobility", study.mobility)):
            if given is not None:
                yield serious(
                    f'"{key}" has no effect: it acts through exposure(…), which no rate uses.'
                )
        coupled = any(calls_to(flow.rate, "gather") for flow in model.flows)
        spreads = any(set(names_in(flow.rate)) & set(model.compartments) for flow in model.flows)
        if len(study.cells.groups) > 1 and study.contacts is None and spreads and not coupled:
            yield (
                serious(
                    "The groups never meet: a compartment's name in a rate means the group's own "
                    "people. Write transmission as beta * exposure(I)."
                )
            )
    if model.daily and "tolerance" in study.spec.model.model_fields_set:
        yield routine('"tolerance" has no effect on a daily model.')


def _never_entered(study: ResolvedStudy, entered: Collection[str | None]) -> list[str]:
    """The compartments, and the labels of strata, that nobody can get into."""
    model, strata = study.model, study.parameters.strata
    empty = [name for name in model.compartments[1:] if name not in entered]
    if strata is None:
        return empty
    used = strata.wholes(set(model.compartments).difference(empty))
    labels = {name: set(own.items()) for name, own in strata.labels_by_part().items()}
    moves = [(flow.source or "", flow.target or "") for flow in model.flows]
    moves += [("", name) for seeding in study.seedings for name in seeding.people]
    reached = set().union(*(labels.get(b, set()) - labels.get(a, set()) for a, b in moves))
    return [name for name in strata.wholes(empty) if name not in used] + [
        f"{stratum}={label}"
        for stratum, own in strata.labels.items()
        for label in own[1:]
        if (stratum, label) not in reached
    ]


def _needs_seeds(study: ResolvedStudy) -> bool:
    """Whether the first flows all wait for somebody to be in another compartment."""
    if not study.model.compartments:
        return False
    first, *others = study.model.compartments
    return all(
        set(names_in(flow.rate)) & set(others)
        for flow in study.model.flows
        if flow.source in (None, first) and flow.target in others and not flow.supply
    )


def _late_start_warnings(study: ResolvedStudy) -> Iterator[str]:
    scenarios = study.distinct_scenarios
    values = {x: Values(study.parameters.plus(one.settings)) for x, one in scenarios.items()}
    for intervention in study.interventions:
        running = [x for x, one in scenarios.items() if intervention.name not in one.without]
        start = intervention.start
        if not isinstance(start, Expr) or not running:
            continue
        if all(np.min(values[x](start)) > study.days for x in running):
            day = np.min(values[running[0]](start))
            yield (
                Caveat(
                    f'"{intervention.name}" starts on day {day:,.10g}, after '
                    f"the last day ({study.days}), so with these values it has no effect.",
                    0.2,
                )
            )


def _late_transfer_warnings(study: ResolvedStudy) -> Iterator[str]:
    for name, supply in study.model.supplies.items():
        if not supply.schedule:
            continue
        each = [study.parameters.plus(one.settings) for one in study.distinct_scenarios.values()]
        day = min(np.min(Values(parameters)(supply.schedule.day)) for parameters in each)
        if day > study.days:
            yield Caveat(
                f'"{name}" is on day {day:,.10g}, after the last day ({study.days}), so with these '
                "values it has no effect.",
                0.2,
            )


def _likely_slip_warnings(study: ResolvedStudy) -> Iterator[str]:
    model, values = study.model, Values(study.parameters)
    people = values.people.sum()
    if people >= _A_CROWD:
        for seeding in study.spec.initial:
            for name, text in seeding.people.items():
                if re.fullmatch(r"0\.\d\d?\d?", text) and float(text) > 0:
                    yield (
                        serious(
                            f'"initial" seeds {text} of a person into "{name}". For that share of '
                            f"everyone, {float(text) * people:,.0f} people, "
                            f'write "{text} * population".'
                        )
                    )
    candidates = [
        values,
        *(Values(study.parameters.plus(x.settings)) for x in study.scenarios.values()),
    ]
    for intervention in study.interventions:
        for name in (x.target for x in intervention.effects if x.target in study.parameters):
            if not any(np.any(extremes(one, Name(name))[1]) for one in candidates):
                yield (
                    serious(
                        f'"{intervention.name}" multiplies "{name}", which is 0 and so stays 0. '
                        "To switch a rate on, give it its full value and scale it to 0 until then."
                    )
                )
    if model.has_exposure:
        passed = {end for x in model.flows if x.source and x.target for end in (x.source, x.target)}
        compartments, shed = set(model.compartments), set()
        for flow in (one for one in model.flows if not one.source):
            if compartments.intersection(names_in(flow.rate)) - {flow.target}:
                shed.add(flow.target)
        for name in model.compartments[1:]:
            if name in shed and name not in model.dead and name not in passed:
                yield (
                    Caveat(
                        f'"{name}" looks like a reservoir, '
                        "but counts among the people whom one meets. "
                        'If it is not people, list it under "dead".',
                        0.5,
                    )
                )
