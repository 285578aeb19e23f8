"""Warnings that R0, or a parameter that is set from it, may not mean what the user expects."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from quaranta._errors import Caveat, listing
from quaranta.analysis.written_names import written_names
from quaranta.engine.compile.layout import input_bases
from quaranta.engine.r0.disease_free import balanced, disease_free, seeded_people, turnover
from quaranta.engine.r0.infection import find_infection
from quaranta.engine.r0.next_generation import reproduction_numbers
from quaranta.engine.r0.r0_setting import strain_names, strains_set, values_for
from quaranta.engine.reproduction import Threshold
from quaranta.study.expressions.expression import ZERO, Name, Number, call, names_in
from quaranta.study.expressions.strata import without_stage
from quaranta.study.parameters import Setting, Values, name_of
from quaranta.study.resolved import ResolvedStudy

_MOVED = 1e-6  # well above the error of solving for R0
_NOTICED = 0.01  # the least change in R0 that is worth a word
_LIKELY_MEANT = 0.02  # the severity of a doubt about what is nearly always meant
_NAME_HOSTS = 'List the compartments of each species under "model.hosts", people first.'


def threshold_warnings(study: ResolvedStudy) -> list[str]:
    threshold = Threshold.of(study)
    if threshold is None:
        return []
    values = values_for(study, study.parameters)
    finders = [_absent_hosts, _doubtful_hosts, _merged_classes, _lasting_labels, _other_strain]
    finders += [_turnover, _seasons]
    return [warning for find in finders for warning in find(threshold, values)]


def _count(study: ResolvedStudy, people: np.ndarray) -> float:
    return float(np.broadcast_to(people[0], study.cells.shape).sum())


def _seeded(study: ResolvedStudy, values: Values) -> dict[str, float]:
    counts = {name: _count(study, x) for name, x in seeded_people(study, values).items()}
    return {name: count for name, count in counts.items() if count > 0}


def _solved_name(study: ResolvedStudy, values: Values) -> str | None:
    from_r0 = study.parameters.from_r0
    return from_r0[0].name if from_r0 and values.solved is not None else None


def _people(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else f"{count:.3g}"


def _listed(names: Iterable[str]) -> str:
    """A list as YAML takes it."""
    return f"[{', '.join(repr(name) if '[' in name else name for name in names)}]"


def _change(new: float | None, old: float | None) -> float:
    if new == old:
        return 0.0
    return abs(new / old - 1) if new is not None and old else 1.0


def _shown(number: float | None) -> str:
    return "undefined" if number is None or not np.isfinite(number) else f"{number:.4g}"


def _placed(threshold: Threshold, values: Values, places: dict[str, str]) -> float | None:
    """The number if the people seeded into some compartments counted elsewhere."""
    placing = threshold.infection.placing
    other = replace(threshold.infection, placing=replace(placing, places=placing.places | places))
    return replace(threshold, conditions=disease_free(threshold.study, other, values)).number()


def _absent_hosts(threshold: Threshold, values: Values) -> Iterator[str]:
    for host in threshold.infection.hosts:
        if np.isnan(threshold.conditions.state[host.susceptible]).any():
            yield Caveat(
                f'There is no R0, as nobody is in "{host.susceptible}" at first and its usual '
                'number cannot be worked out. Seed that number under "initial".',
                _LIKELY_MEANT,
            )


def _doubtful_hosts(threshold: Threshold, values: Values) -> Iterator[str]:
    study, placing = threshold.study, threshold.infection.placing
    seeded = _seeded(study, values)
    if not (names := [name for name in placing.doubtful if name in seeded]):
        return
    first, number = study.model.compartments[0], threshold.number()
    hosts = [host.susceptible for host in threshold.infection.hosts]
    others = [_placed(threshold, values, dict.fromkeys(names, x)) for x in {first, *hosts}]
    others.append(_placed(threshold, values, {name: name for name in names}))
    farthest = max(others, key=lambda other: _change(other, number))
    if (change := _change(farthest, number)) > _NOTICED:
        yield Caveat(
            "The flows do not show which species the "
            f"{_people(sum(map(seeded.__getitem__, names)))} "
            f"seeded into {listing(names)} belong to, so R0 may be {_shown(farthest)} rather than "
            f"{_shown(number)}. {_NAME_HOSTS}",
            min(change, 1),
        )


def _merged_classes(threshold: Threshold, values: Values) -> Iterator[str]:
    study, infection = threshold.study, threshold.infection
    seeded, places = _seeded(study, values), infection.placing.places
    sources = list(dict.fromkeys(str(flow.source) for flow in infection.flows if flow.source))
    names = [name for name in sources if name in seeded and places[name] != name]
    if not names or study.model.susceptible:
        return
    number, among_them = threshold.number(), _placed(threshold, values, {x: x for x in names})
    if (change := _change(among_them, number)) < _MOVED:
        return
    kept = [name for name in sources if name in names or places.get(name, name) == name]
    advised = dict.fromkeys(map(without_stage, kept))
    effect = f"R0 from {_shown(number)} to {_shown(among_them)}"
    if solved := _solved_name(study, values):
        named = replace(study, model=replace(study.model, susceptible=tuple(kept)))
        old, new = (x[solved].mean() for x in (values, values_for(named, named.parameters)))
        effect = f'"{solved}" from {_shown(old)} to {_shown(new)}, and with it the whole epidemic'
    is_protected = (among_them or 0) < (number or 0)
    yield Caveat(
        f"R0 counts the {_people(sum(map(seeded.__getitem__, names)))} people seeded into "
        f"{listing(names)} as in {listing(dict.fromkeys(places[name] for name in names))}; with "
        f"them in place, a case infects {_shown(among_them)}. That is right for protection from a "
        "vaccine or a past infection. Only if R0 is meant to include them, as a lasting class, "
        f'write "susceptible: {_listed(advised)}" under "model", which changes {effect}.',
        min(change, _LIKELY_MEANT if is_protected or not solved else 1),
    )


def _lasting_labels(threshold: Threshold, values: Values) -> Iterator[str]:
    """A warning if R0 sets a parameter among people who were seeded into a later label."""
    study, places = threshold.study, threshold.infection.placing.places
    if not (solved := _solved_name(study, values)) or study.model.susceptible:
        return
    first, seeded = study.model.compartments[0], _seeded(study, values)
    names = [x for x in seeded if name_of(x) == name_of(first) and places[x] == x]
    if not names:
        return
    number, without = threshold.number(), _placed(threshold, values, dict.fromkeys(names, first))
    if number and without and (change := _change(without, number)) > _NOTICED:
        yield Caveat(
            f'"{solved}" is set so that R0 is {number:.4g} with the '
            f"{_people(sum(map(seeded.__getitem__, names)))} people in {listing(names)} in place. "
            f'If they are a lasting class, say so with "susceptible: [{name_of(first)}]" under '
            f'"model". If R0 is meant for everyone in "{first}", as before a vaccine, multiply it '
            f"by {number / without:.5g}.",
            min(change, 1),
        )


def _other_strain(threshold: Threshold, values: Values) -> Iterator[str]:
    """A warning if the R0 that a parameter is set from is not that of the first strain to come."""
    study, solved = threshold.study, _solved_name(threshold.study, values)
    strains = strains_set(threshold.infection, study.parameters)
    if not solved or study.parameters.r0_of or study.parameters.parts(solved) or len(strains) == 1:
        return
    names = strain_names(threshold.infection, study.parameters)
    numbers = {one: replace(threshold, strains=(one,)).number() or 0 for one in strains}
    arrivals = dict.fromkeys(strains, np.inf)
    for seeding in study.seedings:
        for strain in strains:
            if any(values(x).any() for name, x in seeding.people.items() if strain.has(name)):
                arrivals[strain] = min(arrivals[strain], float(values(seeding.day).min()))
    leading = max(strains, key=numbers.__getitem__)
    earliest = min(strains, key=lambda one: (arrivals[one], numbers[one]))
    if (change := _change(numbers[leading], numbers[earliest])) > _MOVED:
        named = replace(study.parameters, r0_of=(names[earliest],))
        old, new = (x[solved].mean() for x in (values, values_for(study, named)))
        is_later = arrivals[earliest] < arrivals[leading] < np.inf
        when = f", which arrives on day {arrivals[leading]:g}," if is_later else ""
        yield Caveat(
            f'"{solved}" is set so that the strain of "{names[leading]}"{when} has R0 '
            f'{numbers[leading]:.4g}, which leaves that of "{names[earliest]}" with '
            f'{numbers[earliest]:.4g}. Say which is meant: "of: {_listed([names[earliest]])}" '
            f'beside "r0" changes "{solved}" from {_shown(old)} to {_shown(new)}, and '
            f'"of: {_listed([names[leading]])}" keeps it.',
            1 if is_later and change > 0.1 else min(change, 1),
        )


def _turnover(threshold: Threshold, values: Values) -> Iterator[str]:
    """A warning if births and deaths take a host to a number at which R0 is another."""
    study, conditions = threshold.study, threshold.conditions
    for host in threshold.infection.hosts:
        people = sum(conditions.state[name] for name in host.at_risk)
        births, deaths = turnover(study, host, conditions, np.asarray(people))
        if not births.any() or np.allclose(births, deaths, rtol=_NOTICED / 2, atol=0):
            continue
        settled = balanced(study, host, conditions)
        now, then = (_count(study, np.asarray(x)) for x in (people, settled))
        if not np.isfinite(then) or not now or then == now:
            continue
        with np.errstate(all="ignore"):
            state = {x: np.nan_to_num(conditions.state[x] * settled / people) for x in host.at_risk}
        later = replace(threshold, conditions=replace(conditions, state=conditions.state | state))
        number, other = threshold.number(), later.number()
        if (change := _change(other, number)) > 5 * _NOTICED:
            covered = min(1, abs(_count(study, births - deaths)) * study.days / abs(then - now))
            yield Caveat(
                f'R0 is {_shown(number)} for the {_people(now)} in "{host.susceptible}" at first. '
                f"Births and deaths lead towards {_people(then)}, where it would be "
                f"{_shown(other)}. Papers often give that one.",
                min(change * covered, 1 if _solved_name(study, values) else _LIKELY_MEANT),
            )


def _seasons(threshold: Threshold, values: Values) -> Iterator[str]:
    study, solved = threshold.study, _solved_name(threshold.study, values)
    if not solved or not any("t" in names_in(flow.rate) for flow in threshold.infection.flows):
        return
    # Steps of the golden ratio fall into time with no season.
    shares = np.arange(8 if study.cells.count > 100 else 200) * 0.618034 % 1
    conditions = replace(threshold.conditions, day=study.days * shares.reshape(-1, 1, 1))
    numbers = reproduction_numbers(study, threshold.strains, conditions)
    yield Caveat(
        f'Transmission changes with t, so "{solved}" gives that R0 on day 0 only. Over the run it '
        f"ranges from about {numbers.min():.2g} to {numbers.max():.2g}, with a mean of "
        f"{numbers.mean():.2g}.",
        np.clip(_change(numbers.mean(), numbers[0]), _NOTICED, 1),
    )


def head_count_warnings(study: ResolvedStudy, figures: str) -> list[str]:
    """A warning if these figures count as people what may be several species."""
    infection = find_infection(study.model)
    if infection is None or study.model.hosts:
        return []
    if len(written_names(study, [host.susceptible for host in infection.hosts])) < 2:
        return []
    values = values_for(study, study.parameters)
    state = disease_free(study, infection, values).state
    counts = {x.susceptible: _count(study, state[x.susceptible]) for x in infection.hosts}
    each = ", ".join(f'{_people(count)} with "{name}"' for name, count in counts.items())
    text = f"{figures} is for everyone together, though they may be several species: {each}."
    return [Caveat(f"{text} {_NAME_HOSTS}", 1 - min(counts.values()) / values.people.sum())]


def held_r0_warnings(study: ResolvedStudy, keys: Iterable[str]) -> list[str]:
    """A warning for each of these parameters whose change is undone by the one set from R0."""
    parameters = study.parameters
    if not parameters.from_r0:
        return []
    setting, target = parameters.from_r0
    inputs = [
        *input_bases(study).values(),
        *(study.contacts.formulas.values() if study.contacts else ()),
    ]
    bearing = parameters.dependencies(name for expr in inputs for name in names_in(expr))
    bearing -= {setting.name, *parameters.dependencies(names_in(target))}
    names = [x for x in dict.fromkeys(map(name_of, keys)) if x in bearing]
    solved = values_for(study, parameters).solved if names else None
    if solved is None:
        return []

    def shift(name: str) -> float:
        """The share by which the solved parameter moves when this one is changed by 1%."""
        value = Name(name)
        nudged = call("if", call("==", value, ZERO), Number(0.01), call("*", value, Number(0.99)))
        moved = values_for(
            study, parameters.plus([Setting(name, None, nudged, study.location)])
        ).solved
        return 0.0 if moved is None else float(np.max(abs(moved / solved - 1)))

    shifts = {name: shift(name) for name in names}
    return [
        Caveat(
            f'Changing "{name}" leaves R0 as it is, because "{setting.name}" is set from R0 and '
            f"moves to make up for it, by {100 * moved:.2g}% for each 1%. If it stands for a "
            f'measure, make it an intervention, or give "{setting.name}" a number.',
            np.clip(50 * moved, _NOTICED, 0.5),
        )
        for name, moved in shifts.items()
        if moved > _MOVED
    ]
