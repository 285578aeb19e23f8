"""The keys `stages`, `strata` and `variants`, and the compartments that they split."""

import graphlib
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from quaranta._errors import Caveat
from quaranta.study.cells import Cells
from quaranta.study.expressions.expression import Expr, Select, calls_to, names_in, substitute, walk
from quaranta.study.expressions.flatten import drivers, is_contagious, terms_of
from quaranta.study.expressions.parser import check_size
from quaranta.study.expressions.strata import Strata
from quaranta.study.parameters import name_of
from quaranta.study.schema.flows import FlowSpec
from quaranta.study.schema.model import ModelSpec, StratumSpec
from quaranta.study.scope import RESULT_LABELS, Grammar, Scope, reported_at
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import SourceLocation

VARIANT = "variant"
_ANYTHING = Grammar(
    ("compartment", "flow", "variable", "memory", "definition", "day"),
    dict.fromkeys(("exposure", "regional", "national", "sum"), (1,)),
    selects=True,
)
_NAMES_OF_VARIANTS = (VARIANT, "variants", "strain", "strains")


class WrittenModel:
    """A model in its short form, with what its flows show about infection."""

    def __init__(self, spec: ModelSpec, scope: Scope, location: SourceLocation) -> None:
        self.spec, self.scope, self.location = spec, scope, location
        self.declared = {x: (one, location / "strata" / x) for x, one in spec.strata.items()}
        if spec.variants:
            if VARIANT in self.declared:
                raise (location / "variants").key.error('it is under "strata" too. Keep one.')
            self.declared[VARIANT] = (spec.variants, location / "variants")
        for name, (stratum, where) in self.declared.items():
            _check_stratum(name, stratum, scope, where)
        cells = scope.cells
        every_label = {label for one, _ in self.declared.values() for label in one.labels}
        self.strata = Strata(
            {name: tuple(stratum.labels) for name, (stratum, _) in self.declared.items()},
            partial(_is_region_or_group, cells, every_label),
            [label for axis in cells.group_axes + cells.levels for label in cells.labels(axis)],
            roles=dict.fromkeys(spec.compartments, "compartment")
            | dict.fromkeys([*spec.flows, *spec.transfers], "flow"),
        )
        for section in ("flows", "transfers"):
            for name, move in getattr(spec, section).items():
                for key, end in (("from", move.source), ("to", move.to)):
                    if end is not None:
                        self.compartment(name_of(end), location / section / name / key)
        self._definitions = self._read_definitions()
        self.rates = {name: self._rate(name, flow) for name, flow in spec.flows.items()}

    def compartment(self, name: str, location: SourceLocation) -> str:
        if self.strata.roles.get(name) == "compartment":
            return name
        return self.scope.one_of(name, self.spec.compartments, "compartment", location)

    def read(self, text: str, location: SourceLocation) -> Expr:
        """An expression with definitions written out. What it may use is checked later."""
        expr = substitute(self.scope.checked(text, location, _ANYTHING), self._definitions)
        with reported_at(location):
            check_size(expr)
        return expr

    def _read_definitions(self) -> dict[str, Expr]:
        texts, location = self.spec.definitions, self.location / "definitions"
        self._definitions = {}
        uses = {x: set(names_in(self.read(texts[x], location / x))) & set(texts) for x in texts}
        with suppress(graphlib.CycleError):  # resolving the model reports it
            for name in graphlib.TopologicalSorter(uses).static_order():
                self._definitions[name] = self.read(texts[name], location / name)
        return self._definitions

    def _rate(self, name: str, flow: FlowSpec) -> Expr | None:
        key = size_key(flow)
        return self.read(getattr(flow, key), self.location / "flows" / name / key) if key else None

    def catching_from(self, name: str) -> set[str]:
        """The compartments whose people cause this flow, if it is an infection."""
        flow, rate, strata = self.spec.flows[name], self.rates[name], self.strata
        found: set[str] = set()
        for term in terms_of(rate, strata) if rate else ():
            if calls_to(term, "exposure"):
                found |= drivers(term, strata)
            elif is_contagious(term, strata):
                found |= drivers(term, strata) - {name_of(flow.source or "")}
        return found

    def infected(self) -> set[str]:
        """The compartments on the way from an infection to those who cause it."""
        if self.spec.infected:
            return set(map(name_of, self.spec.infected))
        steps, entered, causing = [], set[str](), set[str]()
        for name, flow in self.spec.flows.items():
            source, target = name_of(flow.source or ""), name_of(flow.to or "")
            causes = self.catching_from(name)
            if source and causes:
                entered, causing = entered | {target}, causing | causes
            elif target != self.spec.compartments[0]:
                steps += [(one, target) for one in ([source] if source else causes)]
        found = _reached(entered, steps) & _reached(causing, [(b, a) for a, b in steps])
        return found - {"", self.spec.compartments[0]}

    def ends_a_stay(self, name: str) -> bool:
        """Whether a flow is one of the exits that stages divide.

        Infections, numbers of people and moves between labels take people from every stage.
        """
        flow = self.spec.flows[name]
        is_move = name_of(flow.source or "") == name_of(flow.to or "")
        return flow.rate is not None and not is_move and not self.catching_from(name)


def size_key(flow: FlowSpec) -> str | None:
    """The key of a flow's rate or inflow, if it has one."""
    return "rate" if flow.rate is not None else "inflow" if flow.inflow is not None else None


def _reached(starts: set[str], steps: list[tuple[str, str]]) -> set[str]:
    while more := {b for a, b in steps if a in starts} - starts:
        starts = starts | more
    return starts


def _is_region_or_group(cells: Cells, of_strata: set[str], label: str) -> bool:
    """A stratum's label must match exactly, so that `no` is not taken for the code NO."""
    axes = cells.group_axes + cells.levels
    if label in of_strata:
        return any(label in cells.labels(axis) for axis in axes)
    return any(cells.has(label, axis) for axis in axes)


def _check_stratum(name: str, spec: StratumSpec, scope: Scope, location: SourceLocation) -> None:
    is_taken = name in (*RESULT_LABELS, "population", "national", *scope.cells.levels)
    if not name.isidentifier() or is_taken or scope.roles.get(name, "parameter") != "parameter":
        raise location.key.error(
            f'"{name}" cannot name a stratum, as it labels the results. Choose one word that '
            "names no compartment, flow or level."
        )
    for index, label in enumerate(spec.labels):
        where = (location / "labels" if spec.of else location) / index
        is_plain = label and label.isprintable() and label == label.strip()
        if not is_plain or set(label) & set("[],=\"'"):
            raise where.error("write a label without brackets, commas, quotes or =.")
        if label in spec.labels[:index]:
            raise where.error(f'"{label}" is listed twice. Keep one.')


def split_compartments(model: WrittenModel) -> None:
    """Give each compartment its parts, and note which strata are variants."""
    spec, strata = model.spec, model.strata
    divided = {name: _divided(name, model) for name in model.declared}
    strata.stages = _stages(model)
    own = {x: [one for one in divided if x in divided[one]] for x in spec.compartments}
    count = sum(
        strata.stages.get(name, 1) * math.prod(len(strata.labels[one]) for one in own[name])
        for name in own
    )
    if count > limits.COMPARTMENTS:
        raise (model.location / "compartments").error(
            f"with their stages and strata, these are {count:,} compartments. A model may have "
            f'{limits.COMPARTMENTS:,}. Use fewer, or divide only some of them with "of".'
        )
    for name in spec.compartments:
        stages = range(1, strata.stages[name] + 1) if name in strata.stages else [0]
        each = strata.combinations(own[name])
        strata.split(name, [strata.part(name, x, stage) for x in each for stage in stages])
    for name, (_, location) in model.declared.items():
        if any(_leads_into(x, name, divided[name], model) for x in spec.flows):
            strata.variants.append(name)
        elif name in _NAMES_OF_VARIANTS and spec.compartments[0] not in divided[name]:
            raise location.error(
                'no infection leads into these variants. Under "of", list every compartment from '
                "the one that infection leads to, as far as the infectious."
            )


def _leads_into(flow: str, stratum: str, divided: set[str], model: WrittenModel) -> bool:
    """Whether a flow is an infection by these compartments, of people who are in none of them."""
    spec, rate, labels = model.spec.flows[flow], model.rates[flow], model.strata.labels[stratum]
    brackets = [node.labels for node in (walk(rate) if rate else ()) if isinstance(node, Select)]
    if any(sum(label.text in labels for _, label in one) > 1 for one in brackets):
        return False  # several labels infect as one
    is_inward = name_of(spec.to or "") in divided and name_of(spec.source or "") not in divided
    is_birth = spec.source is None and name_of(spec.to or "") not in model.infected()
    return is_inward and not is_birth and not divided.isdisjoint(model.catching_from(flow))


def _divided(name: str, model: WrittenModel) -> set[str]:
    """The compartments that a stratum divides."""
    stratum, location = model.declared[name]
    if stratum.of:
        return {model.compartment(x, location / "of" / i) for i, x in enumerate(stratum.of)}
    if name not in _NAMES_OF_VARIANTS:
        return set(model.spec.compartments)
    moves = [*model.spec.flows.values(), *model.spec.transfers.values()]
    ends = [end for move in moves for end in (move.source, move.to) if end]
    picked = {name_of(end) for end in ends if _has_label(end, stratum.labels)}
    is_everyone = model.spec.compartments[0] in picked
    return set(model.spec.compartments) if is_everyone else model.infected() | picked


def _has_label(end: str, labels: list[str]) -> bool:
    inside = end.partition("[")[2].removesuffix("]").split(",")
    return any(text.rpartition("=")[2].strip(" \"'") in labels for text in inside)


def _stages(model: WrittenModel) -> dict[str, int]:
    flows: Mapping[str, FlowSpec] = model.spec.flows
    left = {name_of(flows[x].source or "") for x in flows if model.ends_a_stay(x)}
    for name, count in model.spec.stages.items():
        model.compartment(name, (model.location / "stages" / name).key)
        if count > 1 and name not in left:
            text = f'"{name}" is not divided into stages, as no flow with a rate ends a stay there.'
            model.scope.warnings.append(Caveat(text, 0.05))
    return {name: count for name, count in model.spec.stages.items() if count > 1 and name in left}
