"""The text of a study file for an imported model."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from quaranta._errors import listing
from quaranta.sbml.algebra import divided, factors, multiplied, total
from quaranta.sbml.credits import Credits, one_line
from quaranta.sbml.events import Measure
from quaranta.sbml.flows import Flow
from quaranta.sbml.population import Population
from quaranta.sbml.system import System, T, faults_in
from quaranta.sbml.transfers import Transfer
from quaranta.study.expressions.expression import (
    ONE,
    ZERO,
    Expr,
    Name,
    Number,
    call,
    show,
    substitute,
)

_WIDTH = 100
_PLAIN = re.compile(r"(?!(?i:true|false|null)$)[A-Za-z0-9(][\w .+*/^()<>=!-]*|-[\d.e-]+")


@dataclass
class Draft:
    """All that goes into the study."""

    credits: Credits
    system: System
    days: int
    unit: Expr  # the days in the model's unit of time
    population: Population
    measures: list[Measure]
    readouts: list[str]  # rules that only report on the model
    notes: list[str] = field(default_factory=list)


def study_text(draft: Draft) -> str:
    return "\n".join(_Writer(draft).lines()) + "\n"


def _scalar(value: Expr | str) -> str:
    text = value if isinstance(value, str) else show(value)
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def _mapping(entries: Mapping[str, Expr | str | None]) -> str:
    return "{" + ", ".join(f"{k}: {_scalar(v)}" for k, v in entries.items() if v is not None) + "}"


def _comment(text: str, indent: str = "", more: str = "") -> list[str]:
    return textwrap.wrap(
        one_line(text),
        _WIDTH,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}# {more}",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _section(key: str, lines: list[str], indent: str = "") -> list[str]:
    if not lines:
        return []
    is_empty = all(line.lstrip().startswith("#") for line in lines)
    return [f"{indent}{'# ' * is_empty}{key}:", *(f"{indent}  {line}" for line in lines)]


class _Writer:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.system, self.population = draft, draft.system, draft.population
        self.variables = [x for x in self.system.states if x not in self.population.compartments]
        self.taken = set(self.system.taken)
        self.written: list[Expr] = []
        self.rules: dict[str, Expr] = {}  # definitions that the model itself lacks

    def fresh(self, name: str) -> str:
        names = (f"{name}_{count}" if count > 1 else name for count in range(1, 10**6))
        found = next(one for one in names if one not in self.taken)
        self.taken.add(found)
        return found

    def formula(self, expr: Expr) -> Expr:
        """The expression with t in days. Its names count as used."""
        self.written.append(expr := substitute(expr, {T.name: divided(T, self.draft.unit)}))
        return expr

    def daily(self, rate: Expr) -> Expr:
        return self.formula(rate if self.draft.unit == ONE else divided(rate, self.draft.unit))

    def days(self, time: Expr) -> Expr:
        return self.formula(time if self.draft.unit == ONE else multiplied(time, self.draft.unit))

    def entry(self, name: str, value: str, label: str = "") -> str:
        label = one_line(label or self.system.labels.get(name, ""))[:200]
        is_telling = re.sub(r"[\W_]", "", label).lower() not in ("", name.replace("_", "").lower())
        return f"{_scalar(name)}: {value}" + f"  # {label}" * is_telling

    def lines(self) -> Iterator[str]:
        draft, system, credits = self.draft, self.system, self.draft.credits
        compartments = self.population.compartments
        firsts = [self.formula(system.initial[name]) for name in compartments]
        changes = [*self.flows(), *self.transfers(), *self.variable_lines()]
        interventions = self.interventions()
        outcomes = self.outcomes()
        self.written.append(draft.unit)
        used = system.needs(self.written)
        yield from (x for note in draft.notes for x in _comment(f"- {note}", more="  "))
        yield from ("format: 1", f"title: {json.dumps(credits.title, ensure_ascii=False)}")
        yield from ("description: |", *(f"  {line}" for line in credits.lines))
        yield f"time: {{days: {draft.days}}}  # SBML does not say how long to run"
        yield "population: " + _mapping({"size": total(firsts) if firsts else self.scale()})
        yield from ("", *_section("parameters", self.parameters(used)), "", "model:")
        yield from self.compartments()
        yield from _section("definitions", self.definitions(used), "  ")
        yield from (*changes, "  tolerance: 1e-9")
        seeds = [f"{_scalar(x)}: {_scalar(system.initial[x])}" for x in compartments[1:]]
        for block in (_section("initial", _section("people", seeds)), interventions, outcomes):
            yield from ["", *block] if block else []
        if credits.notes:
            yield from ("", "# The model's own notes:", *_comment(credits.notes[:20_000]))

    def scale(self) -> Expr:
        """A population for a model with none, which tells the solver what is negligible."""
        sizes = [abs(self.system.number(Name(name))) for name in self.system.states]
        return Number(min([1.0, *filter(None, sizes)]))

    def parameters(self, used: set[str]) -> list[str]:
        system, lines, idle = self.system, [], []
        for name, value in system.parameters.items():
            if name in used:
                lines.append(self.entry(name, _scalar(value)))
            else:
                idle.append(self.idle(name, value))
        lines += [self.entry(name, "1") for name in system.switches]
        for name, dates in system.dated.items():
            days = {_scalar(self.days(when)): value for when, value in dates.values()}
            lines += [self.entry(name, f"{{by_day: {_mapping(days)}}}")] * (name in used)
        return lines + (
            ["# The model has these too, but nothing uses them:", *idle] if idle else []
        )

    def idle(self, name: str, value: Expr) -> str:
        faults = faults_in(value)
        return "# " + one_line(self.entry(name, f"it {faults[0]}" if faults else _scalar(value)))

    def definitions(self, used: set[str]) -> list[str]:
        rules = self.system.rules.items()
        lines = [self.entry(x, _scalar(self.formula(rule))) for x, rule in rules if x in used]
        lines += [self.entry(name, _scalar(rule)) for name, rule in self.rules.items()]
        own = [(x, rule) for x, rule in rules if x not in used]
        idle = [self.idle(name, self.formula(rule)) for name, rule in own]
        return lines + (
            ["# The model has these too, but nothing uses them:", *idle] if idle else []
        )

    def compartments(self) -> Iterator[str]:
        population = self.population
        if population.compartments:
            names = [self.entry(name, "") for name in population.compartments]
            if any("#" in name for name in names):
                yield from _section(
                    "compartments", [f"- {x.replace(': ', '', 1)}" for x in names], "  "
                )
            else:
                yield f"  compartments: [{', '.join(map(_scalar, population.compartments))}]"
        for key, names, remark in (
            ("dead", population.dead, "not counted among those whom one meets"),
            ("susceptible", population.susceptible, "classes that keep their people, for R0"),
            ("infected", population.infected, "not the truly infected: this keeps R0 from showing"),
        ):
            yield from [f"  {key}: [{', '.join(map(_scalar, names))}]  # {remark}"] * bool(names)

    def flows(self) -> list[str]:
        flows, lines = self.population.flows, []
        for flow in flows:
            is_whole = flow.reaction and sum(x.reaction == flow.reaction for x in flows) == 1
            name = flow.reaction if is_whole else self.part_name(flow.reaction, flow)
            key = "rate" if flow.source else "inflow"
            rate = flow.rate
            if flow.source and factors(rate)[1].get(Name(flow.source), 0) > 0:
                # In the flow itself, crowding would be taken for a slip.
                self.rules[crowding := self.fresh(f"crowding_{flow.source}")] = self.formula(rate)
                rate = Name(crowding)
            spec = {"from": flow.source, "to": flow.target, key: self.daily(rate)}
            lines.append(
                self.entry(name, _mapping(spec), self.system.labels.get(flow.reaction, ""))
            )
        kept = {flow.reaction for flow in flows}
        if merged := [x.name for x in self.system.reactions if x.name and x.name not in kept]:
            text = "These reactions are part of the flows above or of variables, or change nothing:"
            lines += _comment(f"{text} {listing(merged, len(merged))}.")
        return _section("flows", lines, "  ")

    def part_name(self, whole: str, move: Flow | Transfer) -> str:
        ends = f"{move.source}_to_{move.target}"
        if not (move.source and move.target):
            ends = f"from_{move.source}" if move.source else f"into_{move.target}"
        return self.fresh(f"{whole}_{ends}" if whole else ends)

    def transfers(self) -> list[str]:
        transfers, lines = self.population.transfers, []
        for one in transfers:
            is_whole = sum(x.event == one.event for x in transfers) == 1
            spec = {
                "from": one.source,
                "to": one.target,
                "share" if one.is_share else "people": self.formula(one.size),
                "day": self.days(one.when),
                "every": one.every and self.days(one.every),
            }
            name = self.fresh(one.event) if is_whole else self.part_name(one.event, one)
            lines.append(self.entry(name, _mapping(spec)))
        return _section("transfers", lines, "  ")

    def variable_lines(self) -> list[str]:
        lines = []
        for name in self.variables:
            change, first = self.system.change(name), self.system.initial[name]
            spec = {"change": self.daily(change), "initial": self.formula(first)}
            lines.append(self.entry(name, _mapping(spec)))
        return _section("variables", lines, "  ")

    def interventions(self) -> list[str]:
        lines = []
        for one in self.draft.measures:
            delay = None if one.delay == ZERO else self.days(one.delay)
            keys = [
                f"scale: {{{one.switch}: 0}}",
                "start: " + _mapping({"when": self.formula(one.start), "delay": delay}),
            ]
            if one.end:
                keys += ["end: " + _mapping({"when": self.formula(one.end)}), "repeat: true"]
            lines += _section(_scalar(one.name), keys)
        return _section("interventions", lines)

    def outcomes(self) -> list[str]:
        """Nothing, for the usual ones, unless the model reports quantities of its own."""
        if not self.draft.readouts:
            return []
        flows = self.population.flows
        passed = {one.source for one in flows} & {one.target for one in flows}
        peaks = [name for name in self.population.compartments[1:] if name in passed]
        found: dict[str, Expr] = {f"peak_{name}": call("max", Name(name)) for name in peaks}
        for name in [*self.system.states, *self.draft.readouts]:
            found[f"final_{name}"] = self.formula(call("final", Name(name)))
        return _section("outcomes", [f"{name}: {_scalar(x)}" for name, x in found.items()])
