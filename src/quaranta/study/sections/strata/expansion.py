"""A study's stages and strata written out, so that all later work sees a plain model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from quaranta.study.expressions.expression import Expr
from quaranta.study.expressions.parser import parse
from quaranta.study.expressions.strata import Picks, Strata, contacts_under
from quaranta.study.resolved import Flow, Model
from quaranta.study.schema.flows import MoveSpec, TransferSpec
from quaranta.study.schema.interventions import InterventionSpec
from quaranta.study.schema.model import ModelSpec
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.scope import Deferred, Grammar, Scope
from quaranta.study.sections.strata.compartments import WrittenModel, split_compartments
from quaranta.study.sections.strata.counted import CountedSplitter, as_counted
from quaranta.study.sections.strata.flows import FlowSplitter
from quaranta.study.sections.strata.parameters import split_parameters
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import Key, SourceLocation


@dataclass(frozen=True)
class _PlainLocation(SourceLocation):
    """A location in the plain model, from which a part's name leads to what the user wrote."""

    written: Mapping[str, SourceLocation] = field(default_factory=dict, compare=False, repr=False)

    def __truediv__(self, key: Key) -> SourceLocation:
        if len(self.path) == 1 and key in ("flows", "transfers"):
            return replace(self, path=(*self.path, key))
        return self.written.get(str(key)) or super().__truediv__(key)


def expand(spec: StudyFile, scope: Scope, root: SourceLocation) -> tuple[StudyFile, SourceLocation]:
    """The study with a plain model, and that model's location.

    The scope must hold the written names. It is left with those of the parts, and with the strata.
    """
    short, location = spec.model, root / "model"
    if not (short.stages or short.strata or short.variants):
        return spec, location
    if not short.compartments:
        raise location.error('stages and strata divide "compartments". Add them, as [S, I, R].')
    model = WrittenModel(short, scope, location)
    strata = model.strata
    split_compartments(model)
    scope.parameters = replace(scope.parameters, strata=strata)
    split_parameters(spec.parameters, scope, root / "parameters")
    measures = {
        contacts_under(name): picks
        for name, one in spec.interventions.items()
        if (picks := labels_covered(one, strata, root / "interventions" / name))
        if "contacts" in one.scale
    }
    splitter = FlowSplitter(model, measures)
    counted, transfers = CountedSplitter(model), dict[str, TransferSpec]()
    for name, flow in short.flows.items():
        if in_people := as_counted(name, model):
            splitter.flows |= counted.copies(name, in_people, location / "flows" / name)
        else:
            splitter.add(name, flow)
        _check_count(len(splitter.flows), location / "flows" / name)
    splitter.add_steps()
    for name, transfer in short.transfers.items():
        transfers |= counted.copies(name, transfer, location / "transfers" / name)
        _check_count(len(transfers), location / "transfers" / name)

    def parts(names: Iterable[str], where: SourceLocation) -> list[str]:
        return _compartments(names, model, where)

    compartments = parts(short.compartments, location / "compartments")
    plain = {
        "compartments": compartments,
        "flows": splitter.flows,
        "transfers": transfers,
        "definitions": {
            name: _as_written(text, location / "definitions" / name)
            for name, text in short.definitions.items()
        },
        "hosts": {x: parts(names, location / "hosts" / x) for x, names in short.hosts.items()},
        **{x: parts(getattr(short, x), location / x) for x in ("dead", "infected", "susceptible")},
    }
    scope.roles = (
        {name: role for name, role in scope.roles.items() if name not in strata.roles}
        | dict.fromkeys(measures, "parameter")
        | dict.fromkeys(compartments, "compartment")
        | dict.fromkeys([*splitter.flows, *transfers], "flow")
    )
    sections: dict[str, object] = {"model": short.model_copy(update=plain)}
    if (mobility := spec.population.mobility) and mobility.stay_home:
        home = parts(mobility.stay_home, root / "population" / "mobility" / "stay_home")
        mobility = mobility.model_copy(update={"stay_home": home})
        sections["population"] = spec.population.model_copy(update={"mobility": mobility})
    written = splitter.locations | counted.locations
    return spec.model_copy(update=sections), _PlainLocation(root.source, ("model",), False, written)


def labels_covered(
    spec: InterventionSpec, strata: Strata | None, location: SourceLocation
) -> Picks:
    """The labels that a measure is narrowed to."""
    if spec.strata is None:
        return {}
    location = location / "strata"
    if strata is None or not strata.labels:
        raise location.error('the study has no strata. Add them under "model".')
    picks, rest = strata.read_labels(spec.strata, None, location)
    if rest or not picks:
        raise location.error('name labels of strata here, and others under "regions" or "groups".')
    return picks


def _check_count(count: int, location: SourceLocation) -> None:
    if count > (most := limits.FLOWS):
        raise location.error(
            f"with their stages and strata, the flows up to here are over {most:,}, which is the "
            "most that a model may have. Use fewer labels."
        )


def _compartments(names: Iterable[str], model: WrittenModel, location: SourceLocation) -> list[str]:
    found = []
    for index, key in enumerate(names):
        model.compartment(key.partition("[")[0].strip(), location / index)
        found += [part.name for part in model.strata.parts_named(key, location / index)]
    return found


def _as_written(text: str, location: SourceLocation) -> Deferred:
    """A definition, which takes its labels from wherever it is used."""

    def read(scope: Scope, grammar: Grammar) -> Expr:
        return scope.checked(text, location, grammar)

    return Deferred(text, read)


def short_form(model: Model, spec: ModelSpec, scope: Scope) -> Model | None:
    """The model as it was written, to describe and to draw. None if that is the plain one."""
    if (strata := scope.strata) is None:
        return None
    plain = {flow.name: flow for flow in model.flows}

    def flow(name: str, one: MoveSpec) -> Flow:
        first = plain[strata.parts_of(name)[0].name]
        texts = (getattr(one, key, None) for key in ("rate", "inflow", "share", "people"))
        text = next((x for x in texts if isinstance(x, str)), None)
        written = first.written if text is None else parse(text, scope.day_zero)
        if first.supply and getattr(one, "rate", None):  # a rate that stands for a supply
            written = first.written
        return replace(first, name=name, source=one.source, target=one.to, written=written)

    return replace(
        model,
        compartments=tuple(spec.compartments),
        flows=tuple(flow(*one) for one in [*spec.flows.items(), *spec.transfers.items()]),
        memories=tuple(
            replace(one, written=parse(spec.memories[one.name].of, scope.day_zero))
            for one in model.memories
        ),
        variables=tuple(
            replace(one, written=parse(spec.variables[one.name].change, scope.day_zero))
            for one in model.variables
        ),
        dead=tuple(spec.dead),
    )
