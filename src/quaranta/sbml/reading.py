"""An SBML file read into equations, with libSBML."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from quaranta._errors import QuarantaError, listing, routine
from quaranta.data import read_text
from quaranta.sbml.algebra import divided, multiplied, negated, polynomial, total, written
from quaranta.sbml.mathml import Formulas, number
from quaranta.sbml.system import CannotCarry, Event, Reaction, System, unsupported
from quaranta.study.expressions.expression import ONE, ZERO, Expr, Name, call
from quaranta.study.scope import RESERVED, RESULT_LABELS

_DEEPEST = 250
# libSBML's numbers for faults in metadata, annotations, units, ontology terms and notes.
_BESIDE_THE_POINT = (range(10307, 10310), range(10401, 10600), range(10701, 10900))
_MERELY_DESCRIPTIVE = ("layout", "render", "groups", "l3v2extendedmath")


def plain_xml(path: Path) -> str:
    """The file's text, once it is known to be XML that refers to nothing outside itself."""
    if not path.is_file():
        raise QuarantaError(f"{path}: no such file. Give the path of an SBML file.")
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", read_text(path).lstrip("\ufeff"))
    parser, open_tags = expat.ParserCreate(), list[str]()

    def refuse_doctype(*_: object) -> None:
        raise QuarantaError(
            f"{path}:{parser.CurrentLineNumber}: it has a DOCTYPE, which SBML never needs and "
            "which could draw in other files. Remove it."
        )

    def enter(tag: str, _: object) -> None:
        if not open_tags and tag.rpartition(":")[2] != "sbml":
            raise QuarantaError(f"{path}: this is XML, but not SBML. Give the model's own file.")
        open_tags.append(tag)
        if len(open_tags) > _DEEPEST:
            where = f"{path}:{parser.CurrentLineNumber}"
            raise QuarantaError(f"{where}: it is nested over {_DEEPEST} levels deep. Simplify it.")

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, enter
    parser.EndElementHandler = lambda _: open_tags.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise QuarantaError(
            f"{path}:{error.lineno}: not valid XML: {expat.ErrorString(error.code)}. Give the "
            "whole SBML file, taken out of any archive."
        ) from None
    return text


def read_system(text: str, path: Path) -> tuple[System, float | None]:
    """The model's equations, and the seconds in its unit of time if it says."""
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for error in map(document.getError, range(document.getNumErrors())):
        is_idle = any(error.getErrorId() in numbers for numbers in _BESIDE_THE_POINT)
        is_idle |= error.getPackage() in _MERELY_DESCRIPTIVE
        if (error.isError() or error.isFatal()) and not is_idle:
            reason = " ".join(error.getMessage().split("Reference:")[-1].split("\n", 1)[-1].split())
            raise QuarantaError(
                f"{path}:{error.getLine()}: not valid SBML: {error.getShortMessage()}. "
                f"{reason} Mend it, or export the model again."
            )
    model = document.getModel()
    if model is None:
        raise QuarantaError(f"{path}: it holds no model. Export the model again.")
    if faults := _beyond_studies(document):
        raise CannotCarry(*faults)
    return _Reader(model).read(), _seconds_in_unit(model)


def _beyond_studies(document: Any) -> list[str]:
    model, found = document.getModel(), []
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        own = model.getPlugin(name)
        is_used = any(x.getPackageName() == name for x in model.getListOfAllElements())
        if name not in _MERELY_DESCRIPTIVE and own is not None and is_used:
            mend = ", so flatten the model first" if name == "comp" else ""
            found.append(f'it uses the SBML package "{name}"{mend}')
    for rule in (rule for rule in model.getListOfRules() if rule.isAlgebraic()):
        found.append(f"the rule 0 = {libsbml.formulaToL3String(rule.getMath())} is algebraic")
    for reaction in (one for one in model.getListOfReactions() if one.getFast()):
        found.append(f'the reaction "{reaction.getId()}" is "fast", or always in balance')
    return found


def _seconds_in_unit(model: Any) -> float | None:
    name = model.getTimeUnits() or "time"
    definition = model.getUnitDefinition(name)
    if definition is None:
        return 1.0 if name == "second" else None
    units = list(definition.getListOfUnits())
    if sum(x.getExponentAsDouble() for x in units if x.isSecond()) != 1:
        return None
    seconds = math.prod(
        (x.getMultiplier() * 10.0 ** x.getScale()) ** x.getExponentAsDouble() for x in units
    )
    return seconds if 0 < seconds < math.inf else None


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.formulas = Formulas({one.getId(): one for one in model.getListOfFunctionDefinitions()})
        self.species = {one.getId(): one for one in model.getListOfSpecies()}
        self.reactions = list(model.getListOfReactions())
        self.references = [x for one in self.reactions for _, x in _participants(one) if x.getId()]
        compartments = list(model.getListOfCompartments())
        self.symbols = [*self.species.values(), *model.getListOfParameters(), *compartments]
        self.symbols += [*self.reactions, *self.references]
        ids = [one.getId() for one in self.symbols]
        if repeated := [name for name, count in Counter(ids).items() if count > 1]:
            raise CannotCarry(f"several things have the id {listing(repeated)}")
        reserved = {*RESERVED, *RESULT_LABELS, "true", "false", "null"}
        self.system = System({*ids, *reserved})
        self.names = {x: self.system.fresh(x) if x in reserved else x for x in ids}
        self.varying = {one.getVariable() for one in model.getListOfRules()} | {
            one.getVariable()
            for event in model.getListOfEvents()
            for one in event.getListOfEventAssignments()
        }
        given = self.varying | {one.getSymbol() for one in model.getListOfInitialAssignments()}
        self.meanings: dict[str, Expr] = {key: Name(name) for key, name in self.names.items()}
        for one in compartments:
            if one.getId() not in given and (not one.isSetSize() or one.getSize() == 1):
                self.meanings[one.getId()] = ONE
        # As its compartment's size changes a concentration does too, so the amount is followed.
        self.as_amounts = [
            key
            for key, one in self.species.items()
            if one.getCompartment() in self.varying
            and self.volume(key) != ONE
            and not model.getRule(key)
        ]
        for key in self.as_amounts:
            self.meanings[key] = call("/", self.meanings[key], self.volume(key))
        self.starts: dict[str, Expr] = {}

    def meaning(self, key: str) -> Expr:
        return self.meanings.get(key) or unsupported(f'uses "{key}", which is not defined')

    def math(self, node: Any, local: dict[str, Expr] | None = None) -> Expr:
        return self.formulas.read(node, lambda x: (local or {}).get(x) or self.meaning(x))

    def name(self, key: str) -> str:
        if key not in self.names:
            raise CannotCarry(f'"{key}" is changed, but is not defined')
        return self.names[key]

    def volume(self, key: str) -> Expr:
        """What a species' amount is divided by, where formulas name it."""
        species = self.species[key]
        home = self.model.getCompartment(species.getCompartment())
        if (
            species.getHasOnlySubstanceUnits()
            or not home
            or not home.getSpatialDimensionsAsDouble()
        ):
            return ONE
        return self.meaning(species.getCompartment())

    def stored(self, key: str, value: Expr) -> Expr:
        """A value that a formula gives a symbol, in the terms in which the study holds it."""
        return multiplied(value, self.volume(key)) if key in self.as_amounts else value

    def read(self) -> System:
        system, model = self.system, self.model
        system.species = [self.names[key] for key in self.species]
        for one in self.symbols:
            key = one.getId()
            system.labels[self.names[key]] = one.getName()
            if not isinstance(one, libsbml.Reaction) and self.meanings[key] != ONE:
                self.starts[self.names[key]] = self.first_value(one)
        for one in (x for x in model.getListOfInitialAssignments() if x.isSetMath()):
            key = one.getSymbol()
            self.starts[self.name(key)] = self.stored(key, self.math(one.getMath()))
        system.reactions = [self.reaction(one) for one in self.reactions]
        for rule in (x for x in model.getListOfRules() if x.isSetMath()):
            name, formula = self.name(rule.getVariable()), self.math(rule.getMath())
            if rule.isRate():
                system.reactions.append(Reaction("", formula, {name: ONE}))
            else:
                system.rules[name] = formula
                self.starts.pop(name, None)
        self.name_rates()
        events = enumerate(model.getListOfEvents(), 1)
        system.events = [self.event(one, index) for index, one in events if one.isSetTrigger()]
        held = [self.names[key] for key, x in self.species.items() if x.getBoundaryCondition()]
        system.settle(self.starts, held)
        system.notes += self.notes()
        return system

    def first_value(self, symbol: Any) -> Expr:
        key = symbol.getId()
        if isinstance(symbol, libsbml.Species):
            per = ONE if key in self.as_amounts else self.volume(key)
            if symbol.isSetInitialAmount():
                return divided(number(symbol.getInitialAmount()), per)
            if symbol.isSetInitialConcentration():
                size = self.meaning(symbol.getCompartment())
                return divided(multiplied(number(symbol.getInitialConcentration()), size), per)
        elif isinstance(symbol, libsbml.Compartment):
            return number(symbol.getSize()) if symbol.isSetSize() else ONE
        elif isinstance(symbol, libsbml.SpeciesReference):
            return _stoichiometry(symbol)
        elif symbol.isSetValue():
            return number(symbol.getValue())
        return unsupported("has no value")

    def reaction(self, reaction: Any) -> Reaction:
        name, law, local = self.names[reaction.getId()], reaction.getKineticLaw(), dict[str, Expr]()
        for one in map(law.getParameter, range(law.getNumParameters())) if law else ():
            own = self.system.fresh(f"{name}_{one.getId()}")
            self.starts[own], local[one.getId()] = self.first_value(one), Name(own)
        counts: dict[str, list[Expr]] = {}
        for sign, reference in _participants(reaction):
            count = _stoichiometry(reference)
            if reference.isSetStoichiometryMath():
                count = self.math(reference.getStoichiometryMath().getMath())
            elif (key := reference.getId()) in self.varying or self.model.getInitialAssignment(key):
                count = self.meaning(key)
            counts.setdefault(reference.getSpecies(), []).append(
                count if sign > 0 else negated(count)
            )
        changes = {}
        for key, parts in counts.items():
            if key not in self.species:
                raise CannotCarry(f'the reaction "{name}" has "{key}", which is no species')
            species, net = self.species[key], polynomial(total(parts))
            if net and not species.getBoundaryCondition() and not species.getConstant():
                factor = species.getConversionFactor() or self.model.getConversionFactor()
                change = multiplied(written(net), self.meaning(factor) if factor else ONE)
                per = ONE if key in self.as_amounts else self.volume(key)
                changes[self.name(key)] = divided(change, per)
        return Reaction(name, self.math(law and law.getMath(), local), changes)

    def name_rates(self) -> None:
        """Give a rule to each reaction whose id a formula uses for its rate."""
        nodes = [x.getMath() for x in self.model.getListOfAllElements() if hasattr(x, "getMath")]
        text = " ".join(libsbml.formulaToL3String(node) for node in nodes if node is not None)
        used = {self.names.get(word) for word in re.findall(r"\w+", text)}
        for reaction in self.system.reactions:
            if reaction.name in used:
                self.system.rules[reaction.name] = reaction.rate
                reaction.name = self.system.fresh(f"{reaction.name}_flow")

    def event(self, event: Any, index: int) -> Event:
        trigger, is_level_3 = event.getTrigger(), event.getLevel() > 2
        return Event(
            event.getId() or f"event_{index}",
            self.math(trigger.getMath()) if trigger.isSetMath() else ZERO,
            self.optional(event.getDelay()),
            self.optional(event.getPriority()),
            {
                self.name(x.getVariable()): self.stored(x.getVariable(), self.math(x.getMath()))
                for x in event.getListOfEventAssignments()
                if x.isSetMath()
            },
            fires_at_start=is_level_3 and not trigger.getInitialValue(),
            is_persistent=not is_level_3 or trigger.getPersistent(),
            uses_trigger_values=event.getUseValuesFromTriggerTime(),
        )

    def optional(self, part: Any) -> Expr:
        return self.math(part.getMath()) if part is not None and part.isSetMath() else ZERO

    def notes(self) -> list[str]:
        found = [
            f'"{key}" is reserved in a study, so it is called "{name}".'
            for key, name in self.names.items()
            if key != name
        ]
        others = [key for key in self.species if key not in self.as_amounts]
        if diluted := [key for key in others if self.volume(key) != ONE]:
            found.append(
                f"{listing(diluted)}: these are concentrations, as in the model's formulas. For "
                "amounts, multiply by the size of their SBML compartment."
            )
        if self.as_amounts:
            found.append(
                f"{listing(self.as_amounts)}: these are amounts, not concentrations, as the size "
                "of their SBML compartment changes."
            )
        for one in (x for x in self.model.getListOfConstraints() if x.isSetMath()):
            formula = libsbml.formulaToL3String(one.getMath())
            found.append(f"Not carried over: the constraint {formula}, which changes no result.")
        return [routine(text) for text in found]


def _participants(reaction: Any) -> list[tuple[int, Any]]:
    used = [(-1, one) for one in reaction.getListOfReactants()]
    return used + [(1, one) for one in reaction.getListOfProducts()]


def _stoichiometry(reference: Any) -> Expr:
    count = reference.getStoichiometry()
    return ONE if math.isnan(count) else number(count / reference.getDenominator())
