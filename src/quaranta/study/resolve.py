"""A study's document, resolved section by section into a `Study`."""

from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import listing
from quaranta.data import read_numbers
from quaranta.study.diagnostics import doubts, used_parameters
from quaranta.study.expressions.expression import Name, names_in
from quaranta.study.expressions.scope import Scope
from quaranta.study.expressions.sums import resolve_count, resolve_national_number
from quaranta.study.inputs import Inputs
from quaranta.study.population.cells import Cells
from quaranta.study.population.mobility import resolve_mobility
from quaranta.study.population.population import (
    resolve_cells,
    resolve_contacts,
    resolve_outlines,
    resolve_people,
)
from quaranta.study.requirements import check_as_written
from quaranta.study.sections.declared import (
    declare_parameters,
    resolve_parameters,
    resolve_settings,
    table_columns,
)
from quaranta.study.sections.effects import resolve_effects
from quaranta.study.sections.fit import check_fit
from quaranta.study.sections.interventions import resolve_intervention
from quaranta.study.sections.model import declare_model, resolve_model
from quaranta.study.sections.observations import resolve_observations
from quaranta.study.sections.optimize import resolve_problem
from quaranta.study.sections.outcomes import default_outcomes, resolve_outcomes
from quaranta.study.sections.parameters import Parameters, Values
from quaranta.study.sections.seeding import resolve_seedings
from quaranta.study.sections.sweep import check_sweep
from quaranta.study.study import Capacity, Model, Scenario, Study
from quaranta.study.syntax import schema
from quaranta.study.syntax.section import validated
from quaranta.study.syntax.source_location import Place

FORMAT = 1


def resolve(document: Any, root: Place, inputs: Inputs, until: int | None = None) -> Study:
    """`until` hides observations after that day."""
    spec = _validated(document, root)
    inputs = replace(inputs, recorded=spec.provenance.inputs if spec.provenance else {}, used={})
    scope = _declared(spec, inputs, root)
    model = resolve_model(spec.model, scope, root / "model")
    contacts = resolve_contacts(spec.population, scope, root / "population")
    mobility = resolve_mobility(spec.population, scope, root / "population")
    # All effects come first, because a trigger may not use a parameter that any measure scales.
    measures = {name: root / "interventions" / name for name in spec.interventions}
    effects = {
        name: resolve_effects(spec.interventions[name], model, contacts, mobility, scope, place)
        for name, place in measures.items()
    }
    interventions = tuple(
        resolve_intervention(name, spec.interventions[name], effects[name], mobility, scope, place)
        for name, place in measures.items()
    )
    days, listed = spec.time.days, isinstance(document.get("initial"), list)
    seedings = resolve_seedings(spec.initial, days, listed, scope, root / "initial")
    formulas = spec.outcomes or default_outcomes(model)
    outcomes = resolve_outcomes(formulas, days, list(measures), scope, root / "outcomes")
    observations, missing = resolve_observations(spec, until, scope, root)
    scenarios = _scenarios(spec, scope, root / "scenarios")
    _check_report(spec.report, model, [*outcomes], [*scenarios], scope, root / "report")
    check_sweep(spec.sweep, scope, root / "sweep")
    study = Study(
        title=spec.title or root.source.name,
        start=spec.time.start,
        days=days,
        cells=scope.cells,
        parameters=scope.parameters,
        model=model,
        contacts=contacts,
        mobility=mobility,
        outlines=resolve_outlines(spec.population, scope, root / "population"),
        seedings=seedings,
        interventions=interventions,
        scenarios=scenarios,
        outcomes=outcomes,
        observations=observations,
        missing=missing,
        capacities=_capacities(spec.report, scope, root / "report" / "capacity"),
        draws=_draws(spec.draws, scope, root / "draws"),
        replicates=spec.replicates,
        seed=spec.seed,
        requirements=tuple(scope.requirements),
        warnings=tuple(dict.fromkeys([*scope.warnings, *inputs.changes()])),
        inputs=inputs,
        spec=spec,
        document=document,
        place=root,
        mentions=scope.mentions,
    )
    check_values(study)
    check_fit(study, scope)
    if spec.optimize:
        resolve_problem(spec.optimize, study)
    return replace(study, warnings=(*study.warnings, *doubts(study)))


def check_values(study: Study) -> None:
    """Check the study's numbers in every scenario, as far as that needs no run."""
    uses = [names_in(requirement.value) for requirement in study.requirements]
    for name, scenario in study.distinct_scenarios.items():
        parameters = study.parameters.plus(scenario.settings)
        values = Values(parameters)
        for parameter in parameters.axes:
            values[parameter]
        _refuse_blanks(study, scenario, values)
        unsolved = _waiting_for_r0(parameters)
        known = [x for x, y in zip(study.requirements, uses, strict=True) if unsolved.isdisjoint(y)]
        context = f' (In scenario "{name}".)' if scenario.settings else ""
        check_as_written(tuple(known), values, study.cells, context)


def _waiting_for_r0(parameters: Parameters) -> set[str]:
    """The parameters whose values are known only once one is solved for R0."""
    if parameters.from_r0 is None:
        return set()
    setting, target = parameters.from_r0
    if setting is not parameters.in_effect()[setting.name][0]:
        return set()
    waiting = parameters.ahead(setting.name)
    if not waiting.isdisjoint(names_in(target)):
        raise setting.place.error("R0 is worked out from this parameter. Give R0 a number.")
    return waiting


def _refuse_blanks(study: Study, scenario: Scenario, values: Values) -> None:
    gappy = [name for name in table_columns(study.cells) if np.isnan(values[name]).any()]
    for name in used_parameters(study, scenario).intersection(gappy) if gappy else ():
        blank = np.flatnonzero(np.broadcast_to(np.isnan(values[name][0]), study.cells.shape))
        regions = dict.fromkeys(study.cells.regions[i % study.cells.shape[1]] for i in blank)
        raise (study.place / "population" / "regions").error(
            f'the study uses the column "{name}", which has no value for {listing(regions, 5)}. '
            "Fill it in: an empty cell is not a zero."
        )


def _validated(document: Any, root: Place) -> schema.StudyFile:
    if not isinstance(document, dict):
        raise root.error(
            'this is not a study. "quaranta new my-study.yaml" writes one to start from.'
        )
    if isinstance(document.get("format"), int) and document["format"] > FORMAT:
        raise (root / "format").error(
            f"this version of quaranta reads format {FORMAT} only. Upgrade quaranta."
        )
    if "format" not in document:
        raise root.error(f'"format" is missing. Add "format: {FORMAT}" as the first line.')
    spec = validated(schema.StudyFile, document, root)
    if spec.time.start and not 1678 <= spec.time.start.year <= 9000:
        raise (root / "time" / "start").error("write a date from the years 1678 to 9000.")
    return spec


def _declared(spec: schema.StudyFile, inputs: Inputs, root: Place) -> Scope:
    """A scope that knows the study's cells, names and parameters."""
    scope = Scope(spec.time.start, inputs, Parameters(Cells(None, ()), {}, ()))
    scope.parameters = Parameters(
        resolve_cells(spec.population, scope, root / "population"), {}, ()
    )
    declare_parameters(spec, scope, root)
    declare_model(spec.model, scope, root / "model")
    people = resolve_people(spec.population, scope, root / "population")
    scope.parameters = resolve_parameters(spec, people, scope, root)
    for name, declared in spec.parameters.items():
        complaint = "its value is {value}. Make it a finite number."
        if isinstance(declared, schema.FromR0):
            complaint = "no value of it gives that R0. Check that the rate of infection uses it."
        scope.require(Name(name), root / "parameters" / name, complaint)
    return scope


def _scenarios(spec: schema.StudyFile, scope: Scope, place: Place) -> dict[str, Scenario]:
    scenarios = {}
    for name, one in spec.scenarios.items():
        where = place / name
        if one.without and one.only is not None:
            raise where.error('it has both "without" and "only". Keep one.')
        for key in ("without", "only"):
            for index, measure in enumerate(getattr(one, key) or []):
                scope.one_of(measure, spec.interventions, "intervention", where / key / index)
        without = one.without if one.only is None else set(spec.interventions) - set(one.only)
        settings = resolve_settings(one.set, scope, where / "set")
        scenarios[name] = Scenario(frozenset(without), tuple(settings))
    return scenarios or {"baseline": Scenario(frozenset(), ())}


def _check_report(
    spec: schema.Report,
    model: Model,
    outcomes: list[str],
    scenarios: list[str],
    scope: Scope,
    place: Place,
) -> None:
    for index, name in enumerate(spec.curves):
        scope.one_of(name, model.roles, "compartment, flow or memory", place / "curves" / index)
    for name in spec.labels:
        scope.one_of(name, [*model.roles, *outcomes], "name", (place / "labels" / name).key)
    if spec.reference is not None:
        scope.one_of(spec.reference, scenarios, "scenario", place / "reference")


def _capacities(spec: schema.Report, scope: Scope, place: Place) -> dict[str, Capacity]:
    capacities = {}
    for name, one in spec.capacity.items():
        limit = resolve_national_number(one.limit, scope, place / name / "limit")
        scope.require(limit, place / name / "limit", "it is {value}. It must be 0 or more.", low=0)
        capacities[name] = Capacity(resolve_count(one.of, scope, place / name / "of"), limit)
    return capacities


def _draws(spec: schema.Draws | None, scope: Scope, place: Place) -> dict[str, np.ndarray]:
    if spec is None:
        return {}
    for index, key in enumerate(spec.parameters):
        scope.parameters.target(key, place / "parameters" / index)
    with scope.reading(place):
        return read_numbers(scope.inputs.source(spec.file, place), spec.file, spec.parameters)
