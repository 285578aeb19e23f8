"""Small SBML files, written from a few lines."""

import warnings

import libsbml
import numpy as np
from scipy.integrate import solve_ivp

import quaranta

SIR = {
    "species": {"I": 10, "S": 990, "R": 0},
    "parameters": {"beta": 0.5, "gamma": 0.2, "N": 1000},
    "reactions": {"infection": "S + I -> 2 I; beta * S * I / N", "recovery": "I -> R; gamma * I"},
}


def math(formula):
    node = libsbml.parseL3Formula(str(formula))
    assert node is not None, formula
    return node


def document(
    species=(),
    parameters=(),
    reactions=(),
    *,
    rules=(),
    rates=(),
    assigned=(),
    functions=(),
    events=(),
    sizes=(("home", 1),),
    seconds=86400,
    level=(3, 2),
):
    """A species is a concentration or a mapping of its attributes. A reaction is "A -> B; rate"."""
    made = libsbml.SBMLDocument(*level)
    model = made.createModel()

    def add(kind, **attributes):
        one = getattr(model, f"create{kind}")()
        for key, value in attributes.items():
            getattr(one, f"set{key}")(value)
        return one

    if seconds:
        unit = add("UnitDefinition", Id="time").createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UNIT_KIND_SECOND)
        unit.setMultiplier(seconds)
        model.setTimeUnits("time")
    for name, formula in dict(functions).items():
        add("FunctionDefinition", Id=name, Math=math(formula))
    for name, size in dict(sizes).items():
        add("Compartment", Id=name, Size=size, Constant=False)
    for name, given in dict(species).items():
        given = given if isinstance(given, dict) else {"InitialConcentration": given}
        flags = dict.fromkeys(("HasOnlySubstanceUnits", "BoundaryCondition", "Constant"), False)
        add("Species", **{"Id": name, "Compartment": "home"} | flags | given)
    for name, value in dict(parameters).items():
        add("Parameter", Id=name, Value=value, Constant=False)
    for name, formula in dict(assigned).items():
        add("InitialAssignment", Symbol=name, Math=math(formula))
    for kind, formulas in (("AssignmentRule", rules), ("RateRule", rates)):
        for name, formula in dict(formulas).items():
            add(kind, Variable=name, Math=math(formula))
    for name, text in dict(reactions).items():
        _fill_reaction(add("Reaction", Id=name, Reversible=False, Fast=False), text)
    for name, given in dict(events).items():
        _fill_event(add("Event", Id=name, UseValuesFromTriggerTime=True), **given)
    return made


def _fill_reaction(reaction, text):
    equation, rate, *local = text.split(";")
    sides = equation.split("->")
    for side, create in zip(sides, (reaction.createReactant, reaction.createProduct), strict=True):
        for *count, name in (part.split() for part in side.split("+") if part.strip()):
            reference = create()
            reference.setSpecies(name)
            reference.setStoichiometry(float(count[0]) if count else 1)
            reference.setConstant(True)
    law = reaction.createKineticLaw()
    law.setMath(math(rate))
    for name, value in (one.split("=") for one in local):
        parameter = law.createLocalParameter() if law.getLevel() > 2 else law.createParameter()
        parameter.setId(name.strip())
        parameter.setValue(float(value))


def _fill_event(event, when, then, delay=None, persistent=True, initially=True, priority=None):
    trigger = event.createTrigger()
    trigger.setMath(math(when))
    trigger.setPersistent(persistent)
    trigger.setInitialValue(initially)
    if delay is not None:
        event.createDelay().setMath(math(delay))
    if priority is not None:
        event.createPriority().setMath(math(priority))
    for name, formula in then.items():
        assignment = event.createEventAssignment()
        assignment.setVariable(name)
        assignment.setMath(math(formula))


def sir(**changes):
    """The SIR model with entries added or replaced."""
    merged = {key: SIR[key] | changes.pop(key, {}) for key in SIR}
    return document(**merged, **changes)


def saved(made, folder):
    file = folder / "model.xml"
    text = made if isinstance(made, str) else libsbml.writeSBMLToString(made)
    file.write_text(text, encoding="utf-8")
    return file


class Imported:
    def __init__(self, made, folder):
        self.file = folder / f"study-{len(list(folder.glob('*.yaml')))}.yaml"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.study = quaranta.from_sbml(saved(made, folder), self.file)
        self.notes = "\n".join(str(one.message) for one in caught)
        self.text = self.file.read_text(encoding="utf-8")

    def check(self):
        return quaranta.check(self.study)

    def run(self, *names, **options):
        """The named series, by day."""
        with warnings.catch_warnings(action="ignore"):
            result = quaranta.run(self.study, **options)
        return np.array([result[name].to_numpy().ravel() for name in names])


def solved(change, start, days=365, pulses=(), atol=1e-14):
    """SciPy's solution by day. `pulses` gives a function of the state for some times."""
    pulses, found, state, now = dict(pulses), [], np.array(start, float), 0
    options = {"method": "LSODA", "rtol": 1e-11, "atol": atol, "dense_output": True}
    for end in [*sorted(pulses), days + 1]:
        path = solve_ivp(lambda t, y: change(t, *y), (now, end), state, **options)
        found.append(path.sol(np.arange(np.ceil(now), end)))
        state, now = pulses[end](*path.y[:, -1]) if end in pulses else None, end
    return np.hstack(found)


def assert_follows(found, expected, share=1e-6):
    errors = abs(found - expected).max(axis=1) / abs(expected).max(axis=1)
    assert errors.max() < share, errors
