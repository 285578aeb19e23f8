"""Which row of the state, or of the inputs, each part of a model has."""

from collections.abc import Iterable
from dataclasses import dataclass

from quaranta.study.expressions.expression import (
    NATIONAL,
    ONE,
    Call,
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
from quaranta.study.resolved import Effect, Intervention, ResolvedStudy

LANES = 64  # runs side by side, for a model of one cell


# Inputs that are not parameters have names in brackets, which no study can use.
def contact_factor(setting: int) -> Name:
    """The input that holds what remains of the contacts in one setting."""
    return Name(f"(contacts {setting})")


MOBILITY, ACTIVITY, TRAVELLING = Name("(mobility)"), Name("(activity)"), Name("(travelling)")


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

    @property
    def width(self) -> int:
        return self.cells * self.lanes

    def input_row(self, key: Expr) -> int:
        return list(self.inputs).index(key)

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
    rows |= {flow.name: moving + index for index, flow in enumerate(model.flows)}
    integrals = _integrals(study, counted)
    first_free = moving + len(model.flows)
    return Layout(
        cells=cells,
        lanes=LANES if is_adaptive and cells == 1 else 1,
        rows=rows,
        integrals={term: first_free + index for index, term in enumerate(integrals)},
        moving=moving,
        variables=first_free + len(integrals),
        inputs=input_bases(study) | _inputs_in([weight for _, weight in integrals], study),
        gathers=_gathers(model.expressions) if cells > 1 else (),
    )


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
        if is_parameter or is_share or isinstance(node, Table):
            inputs[node] = node
    return inputs


def input_bases(study: ResolvedStudy) -> dict[Expr, Expr]:
    """Each row of inputs that the equations read, with its value before any intervention."""
    inputs = _inputs_in(study.model.expressions, study)
    for memory in study.model.memories:
        inputs[pace_of(memory.name)] = call("/", Number(float(memory.stages)), memory.delay)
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
            inputs.setdefault(scaled_inputs(study, intervention, effect)[0], Number(1.0))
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
