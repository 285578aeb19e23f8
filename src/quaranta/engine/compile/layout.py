"""Which row of the state, or of the inputs, each part of a model has."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from quaranta.study.expressions.expression import (
    NATIONAL,
    ONE,
    ZERO,
    Call,
    Dated,
    Expr,
    Name,
    Number,
    Table,
    Total,
    call,
    children,
    names_in,
    walk,
)
from quaranta.study.resolved import Effect, Flow, Intervention, Model, ResolvedStudy

# Runs side by side, for a model of one cell: from one vector of numbers to several.
FEWEST_LANES, _MOST_LANES = 8, 64
# A model with more compartments and flows than this is not compiled, but run from instructions.
_MOST_COMPILED = 300


# Inputs that are not parameters have names in brackets, which no study can use.
def contact_factor(setting: int) -> Name:
    """The input that holds what remains of the contacts in one setting."""
    return Name(f"(contacts {setting})")


MOBILITY, ACTIVITY, TRAVELLING = Name("(mobility)"), Name("(activity)"), Name("(travelling)")
AGEING = Name("(ageing)")


def pace_of(memory: str) -> Name:
    """The input that holds the rate of each of a memory's stages: stages / delay."""
    return Name(f"(pace of {memory})")


@dataclass(frozen=True)
class Layout:
    cells: int
    lanes: int
    rows: dict[
        str, int
    ]  # of compartments, variables, memories' last stages and flows' running counts
    # Rows that add up a weight × a flow, or × the people in a compartment, over time.
    integrals: dict[tuple[str, Expr], int]
    moving: int  # rows before the running counts
    variables: int
    inputs: dict[Expr, Expr]  # in row order, each with its value before any intervention
    gathers: tuple[Call, ...]  # each after those that it needs
    flows: tuple[Flow, ...]  # the model's, then unused doses, then each compartment's ageing
    first_ageing: int
    asides: dict[Expr, int]  # what supplies read, each with its row among the gathered
    is_large: bool

    @property
    def width(self) -> int:
        return self.cells * self.lanes

    @property
    def home_row(self) -> int:
        """The gathered row of the living who stay at home."""
        return len(self.gathers) + 1

    @cached_property
    def _input_rows(self) -> dict[Expr, int]:
        return {key: row for row, key in enumerate(self.inputs)}

    def input_row(self, key: Expr) -> int:
        return self._input_rows[key]

    def running_total(self, variable: str, weight: Expr) -> tuple[int, Expr]:
        """The row that adds up weight × variable over time, and the weight still to apply to it."""
        if weight != ONE and (variable, weight) in self.integrals:
            return self.integrals[variable, weight], ONE
        return self.integrals.get((variable, ONE), self.rows[variable]), weight


def lay_out(study: ResolvedStudy, is_adaptive: bool, counted: Iterable[tuple[str, Expr]]) -> Layout:
    """`counted` holds the weighted flows that outputs need."""
    model, cells = study.model, study.cells.count
    names = [*model.compartments, *(variable.name for variable in model.variables)]
    rows = {name: row for row, name in enumerate(names)}
    moving = len(rows)
    for memory in model.memories:
        moving += memory.stages
        rows[memory.name] = moving - 1
    named = [*model.flows, *model.unused]
    flows = (*named, *_ageing_flows(model))
    rows |= {flow.name: moving + index for index, flow in enumerate(flows)}
    integrals = _integrals(study, counted)
    first_free = moving + len(flows)
    gathers = _gathers(model.expressions) if cells > 1 else ()
    asides = [expr for supply in model.supplies.values() for expr in supply.expressions]
    supplied = {flow.name for flow in named if flow.supply}
    asides += [weight for name, weight in integrals if name in supplied]
    is_large = len(model.compartments) + len(model.flows) > _MOST_COMPILED
    lanes = FEWEST_LANES if is_large else _MOST_LANES
    return Layout(
        cells=cells,
        lanes=lanes if is_adaptive and cells == 1 else 1,
        rows=rows,
        integrals={term: first_free + index for index, term in enumerate(integrals)},
        moving=moving,
        variables=first_free + len(integrals),
        inputs=input_bases(study) | _inputs_in([weight for _, weight in integrals], study),
        gathers=gathers,
        flows=flows,
        first_ageing=len(named),
        asides={x: len(gathers) + 2 + index for index, x in enumerate(dict.fromkeys(asides))},
        is_large=is_large,
    )


def _ageing_flows(model: Model) -> list[Flow]:
    """Their people enter another cell, so the kernel works them out itself."""
    if not (ageing := model.ageing):
        return []
    return [
        Flow(f"(ageing of {name})", name, None, AGEING, AGEING, ageing.location)
        for name in ageing.compartments
    ]


def _integrals(study: ResolvedStudy, counted: Iterable[tuple[str, Expr]]) -> list[tuple[str, Expr]]:
    """What needs a running total beyond those of the flows: person-days, and changing weights."""
    monitored = [*study.outcomes.values()]
    monitored += [
        one.condition for intervention in study.interventions for one in intervention.triggers
    ]
    totals = [node for expr in monitored for node in walk(expr) if isinstance(node, Total)]
    running = [(x.variable, x.weight) for x in totals if x.variable and x.reading == "running"]
    steady = study.steady
    terms = [(x, y) for x, y in [*running, *counted] if not steady.issuperset(names_in(y))]
    plain = {x for x, y in running if steady.issuperset(names_in(y))}
    states = [name for name, role in study.model.roles.items() if role != "flow"]
    return [(name, ONE) for name in states if name in plain] + list(dict.fromkeys(terms))


def _inputs_in(expressions: list[Expr], study: ResolvedStudy) -> dict[Expr, Expr]:
    inputs: dict[Expr, Expr] = {}
    for node in (node for expr in expressions for node in walk(expr)):
        is_parameter = isinstance(node, Name) and node.name in study.parameters
        is_share = isinstance(node, Call) and node.function == "shares"
        if is_parameter or is_share or isinstance(node, Table | Dated):
            inputs[node] = node
    return inputs


def input_bases(study: ResolvedStudy) -> dict[Expr, Expr]:
    """Each row of inputs that the equations read, with its value before any intervention."""
    inputs = _inputs_in(study.model.expressions, study)
    for memory in study.model.memories:
        inputs[pace_of(memory.name)] = call("/", Number(float(memory.stages)), memory.delay)
    if study.model.ageing:
        inputs[AGEING] = study.model.ageing.rate
    if study.model.supplies:
        followed = [x.of for x in study.model.memories] + [x.change for x in study.model.variables]
        read = {Name(name) for expr in followed for name in names_in(expr)}
        supplied = [x for x in (*study.model.flows, *study.model.unused) if x.supply]
        inputs |= {x.people_a_day: ZERO for x in supplied if x.people_a_day in read}
    contacts, mobility = study.contacts, study.mobility
    for setting in range(len(contacts.matrices) if contacts else 1):
        # With one cell the matrix is one number, which can go straight into the factor.
        base: Expr = Number(1.0)
        if contacts and study.cells.count == 1:
            base = contacts.formulas.get((setting, 0, 0), Number(contacts.matrices[setting].item()))
        inputs[contact_factor(setting)] = base
    if study.cells.count > 1:
        inputs[MOBILITY] = Number(1.0)
        inputs[ACTIVITY] = mobility.activity if mobility else Number(1.0)
        inputs[TRAVELLING] = mobility.travelling if mobility else Number(1.0)
    for intervention in study.interventions:
        for effect in intervention.effects:
            key = scaled_inputs(study, intervention, effect)[0]
            inputs.setdefault(key, key if key.name in study.parameters else ONE)
    return inputs


def link_factor(intervention: Intervention) -> Name:
    """The input that holds what remains of trips under an intervention that is not uniform."""
    return Name(f"(links of {intervention.name})")


def scaled_inputs(study: ResolvedStudy, intervention: Intervention, effect: Effect) -> list[Name]:
    """The inputs that an effect multiplies."""
    if effect.target == "contacts":
        settings = study.contacts.settings if study.contacts else ()
        if effect.setting is not None:
            return [contact_factor(settings.index(effect.setting))]
        return [contact_factor(setting) for setting in range(max(len(settings), 1))]
    if effect.target != "mobility":
        return [Name(effect.target)]
    is_uniform = (
        intervention.cells.all()
        and intervention.links is None
        and intervention.area == NATIONAL
        and not study.parameters.axes_of(effect.value)
    )
    return [
        MOBILITY if is_uniform or intervention.trips == "residents" else link_factor(intervention)
    ]


def _gathers(expressions: list[Expr]) -> tuple[Call, ...]:
    """The exposures and sums over areas in these expressions, each after those inside it."""
    found: dict[Call, None] = {}

    def visit(node: Expr) -> None:
        for child in children(node):
            visit(child)
        if isinstance(node, Call) and node.function in ("exposure", "gather"):
            found[node] = None

    for expr in expressions:
        visit(expr)
    return tuple(found)
