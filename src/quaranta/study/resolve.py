"""A study's document, resolved section by section into a `ResolvedStudy`."""

from dataclasses import replace
from typing import Any

import numpy as np

from quaranta._errors import listing
from quaranta.data import frame_from_csv, read_numbers
from quaranta.study.cells import Cells
from quaranta.study.diagnostics import study_warnings, used_parameters
from quaranta.study.expressions.expression import Name, names_in
from quaranta.study.inputs import Inputs
from quaranta.study.parameters import PATH, Parameters, Values, name_of
from quaranta.study.requirements import check_as_written
from quaranta.study.resolved import Capacity, Model, ResolvedStudy, Scenario
from quaranta.study.schema.section import validated
from quaranta.study.schema.study_file import Draws, Report, StudyFile
from quaranta.study.scope import Scope
from quaranta.study.sections.dated import check_constants
from quaranta.study.sections.drift import from_today, read_paths
from quaranta.study.sections.effects import reported_names, resolve_effects
from quaranta.study.sections.fit import check_fit, fit_warnings
from quaranta.study.sections.interventions import resolve_intervention
from quaranta.study.sections.mobility import resolve_mobility
from quaranta.study.sections.model import declare_model, resolve_model
from quaranta.study.sections.observations.observations import resolve_observations
from quaranta.study.sections.optimize import resolve_problem
from quaranta.study.sections.outcomes import default_outcomes, resolve_outcomes
from quaranta.study.sections.parameters import (
    declare_parameters,
    resolve_parameters,
    resolve_settings,
    table_columns,
)
from quaranta.study.sections.population import (
    resolve_cells,
    resolve_contacts,
    resolve_outlines,
    resolve_people,
)
from quaranta.study.sections.seeding import resolve_seedings
from quaranta.study.sections.strata.expansion import expand, short_form
from quaranta.study.sections.sweep import check_sweep
from quaranta.study.sections.time import Calendar, When, resolve_time
from quaranta.study.sums import resolve_count, resolve_national_number
from quaranta.study.syntax.source_location import SourceLocation

FORMAT = 1


def resolve(
    document: Any, root: SourceLocation, inputs: Inputs, until: When | None = None
) -> ResolvedStudy:
    """Check a document and make it explicit. `until` hides observations after that day."""
    spec = _validated(document, root)
    recorded = spec.provenance.inputs if spec.provenance else {}
    embedded = {name: frame_from_csv(one.text) for name, one in recorded.items() if one.text}
    inputs = replace(inputs, tables=embedded | dict(inputs.tables), recorded=recorded, used={})
    calendar = resolve_time(spec, document, inputs, until, root)
    scope = _declared(spec, calendar, inputs, root)
    plain, model_location = expand(spec, scope, root)
    _give_values(spec, scope, root)
    model = resolve_model(plain.model, plain.population, scope, model_location)
    short_model = short_form(model, spec.model, scope)
    contacts = resolve_contacts(spec.population, scope, root / "population")
    mobility = resolve_mobility(plain.population, scope, root / "population")
    scope.reported = reported_names(spec, scope)
    # All effects come first, because a trigger may not use a parameter that one of them scales.
    locations = {name: root / "interventions" / name for name in spec.interventions}
    effects = {
        name: resolve_effects(spec.interventions[name], model, contacts, mobility, scope, location)
        for name, location in locations.items()
    }
    interventions = tuple(
        resolve_intervention(
            name, spec.interventions[name], effects[name], mobility, scope, location
        )
        for name, location in locations.items()
    )
    interventions = tuple(from_today(one, spec.paths) for one in interventions)
    days, listed = calendar.days, isinstance(document.get("initial"), list)
    seedings = resolve_seedings(spec.initial, days, listed, scope, root / "initial")
    formulas = spec.outcomes or default_outcomes(short_model or model)
    outcomes = resolve_outcomes(formulas, days, list(locations), scope, root / "outcomes")
    known_by = None if until is None else calendar.day(until)
    observations, missing = resolve_observations(spec, model, seedings, days, known_by, scope, root)
    scenarios = _scenarios(spec, scope, root / "scenarios")
    _check_report(spec.report, model, [*outcomes], [*scenarios], scope, root / "report")
    check_sweep(spec.sweep, scope, root / "sweep")
    study = ResolvedStudy(
        title=spec.title or root.source.name,
        start=calendar.start,
        days=days,
        cells=scope.cells,
        parameters=scope.parameters,
        model=model,
        short_model=short_model,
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
        draws={},
        replicates=spec.replicates,
        seed=spec.seed,
        requirements=tuple(scope.requirements),
        warnings=tuple(dict.fromkeys([*fit_warnings(spec), *scope.warnings])),
        inputs=inputs,
        spec=spec,
        document=document,
        location=root,
        mentions=scope.mentions,
        today=calendar.today,
        data_end=spec.paths.until if spec.paths else None,
    )
    if spec.paths:
        scope.parameters = read_paths(spec.paths, study, scope, root / "paths")
    draws = _draws(spec.draws, scope, root / "draws")
    warnings = tuple(dict.fromkeys([*study.warnings, *inputs.changes(), *inputs.hidden()]))
    study = replace(study, parameters=scope.parameters, draws=draws, warnings=warnings)
    check_values(study)
    check_fit(study, scope)
    if spec.optimize:
        resolve_problem(spec.optimize, study)
    return replace(study, warnings=(*study.warnings, *study_warnings(study)))


def check_values(study: ResolvedStudy) -> None:
    """Check the study's numbers in every scenario, as far as that needs no run."""
    uses = [names_in(requirement.value) for requirement in study.requirements]
    for name, scenario in study.distinct_scenarios.items():
        parameters = study.parameters.plus(scenario.settings)
        values = Values(parameters)
        for parameter in parameters.axes:
            values[parameter]  # raises if parameters depend on each other
        _refuse_blanks(study, scenario, values)
        check_constants(study, parameters)
        unsolved = _waiting_for_r0(parameters)
        known = [x for x, y in zip(study.requirements, uses, strict=True) if unsolved.isdisjoint(y)]
        context = f' (In scenario "{name}".)' if scenario.settings else ""
        check_as_written(tuple(known), values, context)


def _waiting_for_r0(parameters: Parameters) -> set[str]:
    """The parameters whose values are known only once one is solved for R0."""
    if parameters.from_r0 is None:
        return set()
    setting, target = parameters.from_r0
    if setting is not parameters.in_effect()[setting.name][0]:
        return set()
    waiting = parameters.dependants(setting.name)
    if not waiting.isdisjoint(names_in(target)):
        raise setting.location.error("R0 is worked out from this parameter. Give R0 a number.")
    return waiting


def _refuse_blanks(study: ResolvedStudy, scenario: Scenario, values: Values) -> None:
    gappy = [name for name in table_columns(study.cells) if np.isnan(values[name]).any()]
    if not gappy:
        return
    for name in used_parameters(study, scenario).intersection(gappy):
        blank = np.flatnonzero(np.broadcast_to(np.isnan(values[name][0]), study.cells.shape))
        regions = dict.fromkeys(study.cells.regions[i % study.cells.shape[1]] for i in blank)
        raise (study.location / "population" / "regions").error(
            f'the study uses the column "{name}", which has no value for {listing(regions, 5)}. '
            "Fill it in: an empty cell is not a zero."
        )


def _validated(document: Any, root: SourceLocation) -> StudyFile:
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
    return validated(StudyFile, document, root)


def _declared(spec: StudyFile, calendar: Calendar, inputs: Inputs, root: SourceLocation) -> Scope:
    """A scope that knows the study's cells and names."""
    scope = Scope(calendar.start, inputs, Parameters(Cells(None, ()), {}, ()), today=calendar.today)
    scope.parameters = Parameters(
        resolve_cells(spec.population, scope, root / "population"), {}, ()
    )
    declare_parameters(spec, scope, root)
    declare_model(spec.model, scope, root / "model")
    return scope


def _give_values(spec: StudyFile, scope: Scope, root: SourceLocation) -> None:
    people = resolve_people(spec.population, scope, root / "population")
    scope.parameters = resolve_parameters(spec, people, scope, root)
    from_r0 = scope.parameters.from_r0
    for name in spec.parameters:
        complaint = "its value is {value}. Make it a finite number."
        if from_r0 and from_r0[0].name == name:
            complaint = "no value of it gives that R0. Check that the rate of infection uses it."
        for plain in [part.name for part in scope.parameters.parts(name)] or [name]:
            scope.require(Name(plain), root / "parameters" / name, complaint)


def _scenarios(spec: StudyFile, scope: Scope, location: SourceLocation) -> dict[str, Scenario]:
    scenarios = {}
    for name, one in spec.scenarios.items():
        where = location / name
        if one.without and one.only is not None:
            raise where.error('it has both "without" and "only". Keep one.')
        for key in ("without", "only"):
            for index, intervention in enumerate(getattr(one, key) or []):
                scope.one_of(intervention, spec.interventions, "intervention", where / key / index)
        without = one.without if one.only is None else set(spec.interventions) - set(one.only)
        settings = resolve_settings(one.set, scope, where / "set")
        scenarios[name] = Scenario(frozenset(without), tuple(settings))
    return scenarios or {"baseline": Scenario(frozenset(), ())}


def _check_report(
    spec: Report,
    model: Model,
    outcomes: list[str],
    scenarios: list[str],
    scope: Scope,
    location: SourceLocation,
) -> None:
    strata = scope.strata
    roles = strata.written_roles(model.roles) if strata else model.roles

    def check(key: str, known: list[str], kind: str, where: SourceLocation) -> None:
        if strata and key not in known and name_of(key) in roles:
            strata.parts_named(key, where)
        else:
            scope.one_of(key, known, kind, where)

    for index, name in enumerate(spec.curves):
        check(name, [*roles], "compartment, flow or memory", location / "curves" / index)
    for name in spec.labels:
        check(name, [*roles, *outcomes], "name", (location / "labels" / name).key)
    if spec.reference is not None:
        scope.one_of(spec.reference, scenarios, "scenario", location / "reference")


def _capacities(spec: Report, scope: Scope, location: SourceLocation) -> dict[str, Capacity]:
    capacities = {}
    for name, one in spec.capacity.items():
        limit = resolve_national_number(one.limit, scope, location / name / "limit")
        scope.require(
            limit, location / name / "limit", "it is {value}. It must be 0 or more.", low=0
        )
        capacities[name] = Capacity(resolve_count(one.of, scope, location / name / "of"), limit)
    return capacities


def _draws(spec: Draws | None, scope: Scope, location: SourceLocation) -> dict[str, np.ndarray]:
    if spec is None:
        return {}
    for index, key in enumerate(spec.parameters):
        scope.parameters.target(key, location / "parameters" / index)
    with scope.reading(location):
        draws = read_numbers(scope.inputs.source(spec.file, location), spec.file, spec.parameters)
    paths = min((len(one.log_factors) for one in scope.parameters.drifts.values()), default=0)
    if not np.isin(draws.get(PATH, []), np.arange(paths)).all():
        raise location.error(
            f'{spec.file} names a "{PATH}" that the fit did not write. Use the files of one fit.'
        )
    return draws
