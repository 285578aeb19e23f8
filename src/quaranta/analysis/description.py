"""A study in words and equations, for `check` and for the reports."""

import datetime
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from quaranta._errors import listing
from quaranta.analysis.diagnostics import r0_warnings
from quaranta.analysis.fitted_past import altered_past_warnings
from quaranta.analysis.intervention_text import describe_intervention
from quaranta.analysis.move_text import assumptions_on_moves, moved_by
from quaranta.analysis.written_names import stored_name, written_names
from quaranta.engine.r0.disease_free import head_count
from quaranta.engine.r0.r0_setting import values_for
from quaranta.engine.reproduction import Threshold
from quaranta.results.description import InputFile
from quaranta.results.study import FlowDescription, StudyDescription
from quaranta.study.expressions.expression import NATIONAL, show
from quaranta.study.expressions.strata import without_stage
from quaranta.study.inputs import Inputs
from quaranta.study.parameters import name_of
from quaranta.study.resolved import Flow, Model, ResolvedStudy

_MIXING = {
    "direct": "People meet the residents of the regions that they travel to.",
    "commuting": "People meet everyone who is present where they spend the day.",
    "activity": "Contacts and travel follow the activity-driven rule.",
}


def describe_study(study: ResolvedStudy, warnings: Iterable[str] = ()) -> StudyDescription:
    """What a result says of its study. These warnings come before the study's own."""
    threshold, paths = Threshold.of(study), study.spec.paths
    return StudyDescription.extending(
        describe_model(study),
        uncertainty=sources_of_uncertainty(study),
        reference=reference_of(study),
        curves=list(map(stored_name, study.spec.report.curves)),
        infected=written_names(study, threshold.infection.infected) if threshold else [],
        r0=threshold.number() if threshold else None,
        growth_rate=threshold.growth_rate() if threshold else None,
        warnings=[*warnings, *study.warnings, *r0_warnings(study), *altered_past_warnings(study)],
        **({"data_end": paths.until, "afterwards": paths.afterwards} if paths else {}),
    )


def describe_model(study: ResolvedStudy) -> StudyDescription:
    """The part that restates the study: its equations, parameters, scenarios and inputs."""
    model, strata = study.short_model or study.model, study.parameters.strata
    return StudyDescription(
        time="daily" if model.daily else "continuous",
        compartments=list(model.compartments),
        flows=list(map(_flow, model.flows)),
        strata=strata.labels if strata else {},
        stages=strata.stages if strata else {},
        equations=equations(model),
        assumptions=_assumptions(study),
        parameters=_parameters(study),
        interventions={
            name: describe_intervention(one) for name, one in study.spec.interventions.items()
        },
        scenarios={name: _scenario(study, name) for name in study.scenarios},
        inputs=input_files(study.inputs),
    )


def _flow(flow: Flow) -> FlowDescription:
    source, target = (end and name_of(end) for end in (flow.source, flow.target))
    return FlowDescription(name=flow.name, source=source, target=target, rate=show(flow.written))


def input_files(inputs: Inputs) -> list[InputFile]:
    return [InputFile(file=name, sha256=one.sha256) for name, one in inputs.used.items()]


def reference_of(study: ResolvedStudy) -> str:
    """The scenario that the others are compared with."""
    wanted = study.spec.report.reference
    return wanted if wanted in study.scenarios else next(iter(study.scenarios))


def sources_of_uncertainty(study: ResolvedStudy) -> list[str]:
    """What the study's replicates differ by."""
    sources = {"chance": study.replicates, "parameters": study.draws}
    return [name for name, present in sources.items() if present]


def equations(model: Model) -> list[str]:
    lines, gains, losses = [], defaultdict(list), defaultdict(list)
    for one in map(_flow, model.flows):
        if one.source != one.target:
            gains[one.target].append(f"+ {one.name}")
            losses[one.source].append(f"- {one.name}")
    for name in model.compartments:
        terms = gains[name] + losses[name]
        change = " ".join(terms)
        if model.daily:
            lines.append(f"{name}(t + 1) = {name}(t) {change}".strip())
        else:
            lines.append(f"d{name}/dt = {change.removeprefix('+ ') or 0}")
    for flow in model.flows:
        is_picked = flow.source and flow.target and "[" in flow.source + flow.target
        ends = f", from {flow.source} to {flow.target}" if is_picked else ""
        lines.append(f"{flow.name} = {moved_by(flow, model)}{ends}")
    for variable in model.variables:
        name, change = variable.name, show(variable.written)
        daily = f"{name}(t + 1) = {name}(t) + {change}"
        lines.append(daily if model.daily else f"d{name}/dt = {change}")
    lines += [f"{name} = {show(expr)}" for name, expr in model.definitions.items()]
    lines += [
        f"{one.name} follows {show(one.written)} through an Erlang kernel of order {one.stages}, "
        f"with mean delay = {show(one.delay)}"
        + ("" if one.area == NATIONAL else f", in each {one.area}")
        for one in model.memories
    ]
    return lines


def _span(values: np.ndarray) -> str:
    """The one value, or the lowest and the highest, as text."""
    low, high = (
        f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
        for value in (values.min(), values.max())
    )
    return low if low == high else f"{low} to {high}"


def _parameters(study: ResolvedStudy) -> dict[str, str]:
    values = values_for(study, study.parameters)
    given = study.parameters.given(study.draws, study.location).settings
    drawn = {setting.name for setting in given[len(study.parameters.settings) :]}
    shown = {}
    for name in study.parameters.names:
        if study.parameters.parts(name):
            continue
        if name_of(name) in study.spec.parameters or np.isfinite(values[name]).all():
            shown[name] = _span(values[name]) + (" (fitted)" if name in drawn else "")
    return shown


def _assumptions(study: ResolvedStudy) -> list[str]:
    model, cells = study.short_model or study.model, study.cells
    values = values_for(study, study.parameters)
    people = head_count(study, values).sum()
    where = f" in {len(cells.regions):,} regions" if cells.regions else ""
    groups = f", in the groups {listing(cells.groups)}" if cells.groups else ""
    lines = [f"There are {people:,.0f} people{where}{groups}."]
    if study.mobility:
        lines.append(_MIXING[study.mobility.mixing])
        if study.mobility.modelled_by:
            lines.append(
                f"Travel is not measured: it comes from a {study.mobility.modelled_by} model."
            )
    elif cells.regions:
        lines.append("Nobody travels between regions.")
    if cells.groups and not (study.mobility and study.mobility.mixing == "activity"):
        how = "by the contact matrix" if study.contacts else "in proportion to their size"
        lines.append(f"Groups meet {how}.")
    lines += _strata(study)
    for seeding in (one for one in study.seedings if one.people):
        seeded = {
            x: np.broadcast_to(values(n)[0], cells.shape).sum() for x, n in seeding.people.items()
        }
        who = ", ".join(f"{count:,.6g} in {without_stage(name)}" for name, count in seeded.items())
        among = ", ".join(seeding.among)
        who += f", among {among}" if among else ""
        lines.append(f"On day {_span(values(seeding.day))} the outbreak is seeded with {who}.")
    lines += assumptions_on_moves(study)
    if model.dead:
        lines.append(f"People in {', '.join(model.dead)} meet nobody.")
    if model.daily:
        lines.append("People move once a day, by fractions worked out from that day's state.")
    elif study.replicates and model.method == "exact":
        lines.append("People move at random, in continuous time.")
    elif study.replicates:
        lines.append(f"People move at random, in steps of {1 / model.steps_a_day:.3g} days.")
    if study.replicates and study.data_end is not None:
        lines.append(f"Chance begins on day {study.data_end}, where the data end.")
    if study.start:
        last = study.start + datetime.timedelta(days=study.days)
        lines.append(f"Day 0 is {study.start}. Nothing after day {study.days} ({last}) is counted.")
    else:
        lines.append(f"Nothing after day {study.days} is counted.")
    return lines


def _strata(study: ResolvedStudy) -> list[str]:
    if (strata := study.parameters.strata) is None:
        return []
    lines = [f"The stay in {x} has {count} stages (Erlang)." for x, count in strata.stages.items()]
    for stratum, labels in strata.labels.items():
        split = [x for x in study.spec.model.compartments if stratum in strata.strata_of.get(x, ())]
        lines.append(
            f"People in {', '.join(split)} are told apart by {stratum}: {listing(labels)}."
        )
        if stratum in strata.variants:
            lines[-1] += " Each has its own force of infection."
    return lines


def _scenario(study: ResolvedStudy, name: str) -> str:
    without = [x.name for x in study.interventions if x.name in study.scenarios[name].without]
    settings = study.spec.scenarios[name].set if name in study.spec.scenarios else {}
    parts = [f"Without {', '.join(without)}."] if without else []
    parts += [f"With {', '.join(f'{k} = {v}' for k, v in settings.items())}."] if settings else []
    return " ".join(parts) or "As the study is written."
