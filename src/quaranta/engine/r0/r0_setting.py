"""Finding the value of a parameter that gives a wanted R0."""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from quaranta._errors import listing
from quaranta.engine.r0.disease_free import disease_free
from quaranta.engine.r0.eigenvalues import LastSolved
from quaranta.engine.r0.infection import Infection, Strain, find_infection
from quaranta.engine.r0.next_generation import reproduction_numbers
from quaranta.study.expressions.expression import names_in
from quaranta.study.parameters import Parameters, Values
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.syntax.source_location import SourceLocation

_PRECISION = 1e-8
_ATTEMPTS = 60
# Describing one result asks for its study's own values many times, and each is an eigenproblem.
_solved: WeakKeyDictionary[ResolvedStudy, np.ndarray | None] = WeakKeyDictionary()


def values_for(study: ResolvedStudy, parameters: Parameters) -> Values:
    """The parameters' values, with the one that is set from R0 solved. NaN where it cannot be."""
    if parameters is not study.parameters:
        return Values(parameters, _value_for_r0(study, parameters))
    if study not in _solved:
        _solved[study] = _value_for_r0(study, parameters)
    return Values(parameters, _solved[study])


def strains_named(infection: Infection, parameters: Parameters) -> tuple[Strain, ...]:
    """The strains that `{r0: …, of: …}` names, or all if it names none."""
    if not parameters.from_r0 or not parameters.r0_of:
        return infection.strains
    found: set[Strain] = set()
    for key in parameters.r0_of:
        names = _plain_names(key, parameters, parameters.from_r0[0].location)
        if not (own := {x for x in infection.strains if any(map(x.has, names))}):
            raise (parameters.from_r0[0].location / "of").error(
                f'"{key}" is not an infected compartment or an infection. Name one of '
                f"{listing(strain_names(infection, parameters).values())}."
            )
        found |= own
    return tuple(one for one in infection.strains if one in found)


def _plain_names(key: str, parameters: Parameters, location: SourceLocation) -> list[str]:
    """The compartments and flows that a variant's label, or a written name, stands for."""
    strata = parameters.strata
    if strata is None:
        return [key]
    picks = {one: (key,) for one in strata.variants if key in strata.labels[one]}
    if not picks:
        return [part.name for part in strata.parts_named(key, location)]
    split = [x for x in strata.roles if picks.keys() <= set(strata.strata_of.get(x, ()))]
    return [part.name for name in split for part in strata.parts_of(name, picks)]


def strain_names(infection: Infection, parameters: Parameters) -> dict[Strain, str]:
    """Each strain's label as a variant, or else its first infected compartment."""
    plain, strata = {strain: strain.name for strain in infection.strains}, parameters.strata
    if strata is None:
        return plain
    labels = strata.labels_by_part()
    firsts = {x: strata.part(strata.wholes([x.name])[0], labels.get(x.name, {})) for x in plain}
    variants = {
        strain: ", ".join(first.labels[x] for x in strata.variants if x in first.labels)
        for strain, first in firsts.items()
    }
    if all(variants.values()) and len(set(variants.values())) == len(variants):
        return variants
    return {strain: first.name for strain, first in firsts.items()}


def strains_set(infection: Infection, parameters: Parameters) -> tuple[Strain, ...]:
    """The strains whose highest R0 a parameter is set from: those named, or those that it moves."""
    strains = strains_named(infection, parameters)
    if len(strains) == 1 or not parameters.from_r0 or parameters.r0_of:
        return strains
    return _moved_by(parameters.from_r0[0].name, strains, parameters) or strains


def _moved_by(name: str, strains: tuple[Strain, ...], parameters: Parameters) -> tuple[Strain, ...]:
    moving = parameters.dependants(name)

    def is_moved(strain: Strain) -> bool:
        routes = strain.routes
        flows = [*strain.flows, *routes.exits, *(one.flow for one in routes.shedding)]
        rates = [flow.rate for flow in flows] + [rate for *_, rate in routes.shed_locally]
        return any(not moving.isdisjoint(names_in(rate)) for rate in rates)

    return tuple(filter(is_moved, strains))


def _value_for_r0(study: ResolvedStudy, parameters: Parameters) -> np.ndarray | None:
    if parameters.from_r0 is None:
        return None
    setting, target = parameters.from_r0
    if setting is not parameters.in_effect()[setting.name][0]:
        return None
    infection = find_infection(study.model)
    if infection is None:
        raise setting.location.error(
            'no flow is an infection, so there is no R0. Write a rate as "beta * exposure(I)".'
        )
    # Later settings, such as a scenario's `beta: 0.5 * beta`, act on the solved value.
    parts = [part.name for part in parameters.parts(setting.name)]
    chains = parameters.in_effect()
    solved = [x for x in parts if setting.name in chains[x][0].uses] if parts else [setting.name]
    later = [one for name in solved for one in chains[name][1:]]
    plain = replace(parameters, settings=tuple(x for x in parameters.settings if x not in later))
    wanted = Values(plain)(target)[:, :, 0]

    def solve(index: int, strains: tuple[Strain, ...]) -> np.ndarray:
        last: dict[tuple[Strain, int], LastSolved] = {}

        def r0_at(value: np.ndarray) -> np.ndarray:
            values = np.where(np.arange(wanted.shape[1]) == index, value[:, None], 1)
            conditions = disease_free(study, infection, Values(plain, values))
            return reproduction_numbers(study, strains, conditions, last)

        if plain.changes(target) and not np.allclose(2 * r0_at(np.full(1, 0.5)), r0_at(np.ones(1))):
            raise setting.location.error(
                f'its R0 changes over time, but R0 is not in proportion to "{setting.name}". '
                f'Give R0 one value, and let a factor beside "{setting.name}" in the rate change '
                "instead."
            )
        return _solve(r0_at, wanted[:, index])

    if not parts:
        return solve(0, strains_set(infection, parameters))
    each = [
        solve(index, _variant(name, solved, infection, plain)) if name in solved else np.ones(1)
        for index, name in enumerate(parts)
    ]
    return np.stack(np.broadcast_arrays(*each), axis=1)


def _variant(
    part: str, solved: list[str], infection: Infection, parameters: Parameters
) -> tuple[Strain, ...]:
    """The strains whose R0 sets `part`, which is one of the `solved` labels of a parameter."""
    assert parameters.from_r0 is not None
    setting, strains = parameters.from_r0[0], infection.strains
    (labels,) = (one.labels for one in parameters.parts(setting.name) if one.name == part)
    for label in labels.values():
        names = _plain_names(label, parameters, setting.location)
        strains = tuple(one for one in strains if any(map(one.has, names)))
    if not strains or any(_moved_by(x, strains, parameters) for x in solved if x != part):
        raise setting.location.error(
            f'"{part}" cannot be set from R0, as that variant has no R0 apart from the others. '
            "Give it a number."
        )
    return strains


def _solve(r0_at: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
    """The value of the parameter at which `r0_at` gives each wanted R0, or NaN if none is found."""
    at_one, at_half = r0_at(np.ones(1)), r0_at(np.full(1, 0.5))
    with np.errstate(all="ignore"):
        solved = wanted / at_one
        is_open = np.broadcast_to(~(abs(2 * at_half / at_one - 1) < _PRECISION), solved.shape)
        # Where R0 is not in proportion to the parameter: the secant method, on logarithms.
        x0, y0 = np.zeros(solved.shape), np.log(at_one / wanted)
        x1, y1 = x0 + np.log(0.5), np.log(at_half / wanted)
        solved = np.where(is_open, np.nan, solved)
        for _ in range(_ATTEMPTS):
            is_open = is_open & np.isfinite(y1) & (y1 != y0)
            if not is_open.any():
                break
            step = np.where(is_open, np.clip(y1 * (x1 - x0) / (y1 - y0), -2, 2), 0)
            x0, y0, x1 = x1, y1, x1 - step
            y1 = np.log(r0_at(np.exp(x1)) / wanted)
            solved = np.where(is_open & (abs(y1) < _PRECISION), np.exp(x1), solved)
            is_open = is_open & np.isnan(solved)
    return solved
