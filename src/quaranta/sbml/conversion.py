"""The steps from an SBML file to the text of a study."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from quaranta._errors import Caveat, QuarantaError, listing, ranked, routine
from quaranta.engine.reproduction import Threshold
from quaranta.sbml.credits import one_line, read_credits
from quaranta.sbml.events import carry_events
from quaranta.sbml.flows import find_flows
from quaranta.sbml.population import Population, arrange, with_exposure
from quaranta.sbml.r0_check import derivatives, doubt_about_r0
from quaranta.sbml.reading import plain_xml, read_system
from quaranta.sbml.system import CannotCarry, System, faults_in
from quaranta.sbml.timeline import Timeline
from quaranta.sbml.transfers import Transfer, find_transfers
from quaranta.sbml.writing import Draft, study_text
from quaranta.study.expressions.expression import ONE, Expr, Name, Number
from quaranta.study.expressions.parser import ExpressionError
from quaranta.study.load import load_resolved
from quaranta.study.syntax import limits

_SECONDS_A_DAY = 86_400
_UNITS = {"year": 365.25, "month": 30.44, "week": 7, "hour": 1 / 24, "minute": 1 / 1440}
_FASTEST_BELIEVED = 1e-3  # a second: 86 a day
_SOLVER_REACH = 1.5e7  # fastest rate × days × states and flows, a little short of where it gives up


def convert(path: Path) -> tuple[str, list[Caveat]]:
    """The text of a study that follows the model, and what its user should be told."""
    text = plain_xml(path)
    try:
        draft = _drafted(text, path)
    except CannotCarry as error:
        faults = "".join(f"\n  - {one_line(fault)}" for fault in error.args)
        raise QuarantaError(
            f"{path}: no study is written, as it could not follow the model:{faults}\n"
            "Rewrite or remove that in the SBML file, and import it again."
        ) from None
    except (ExpressionError, RecursionError):
        raise QuarantaError(
            f"{path}: with its functions and rules written out, a formula is over "
            f"{limits.EXPRESSION_DEPTH} levels deep or has over {limits.EXPRESSION_TERMS:,} terms. "
            "Simplify it."
        ) from None
    return study_text(draft), ranked(draft.notes)


def _drafted(text: str, path: Path) -> Draft:
    system, seconds = read_system(text, path)
    if not system.states:
        raise CannotCarry("nothing in it changes by a reaction or a rate rule")
    _refuse_faults(system)
    fastest = _fastest_rate(system)
    unit = _time_unit(system, seconds, fastest)
    length = system.number(unit)
    days = round(min(max(365, 150 * length), 50 * 365))
    timeline, measures = carry_events(system, min(10 * days, limits.DAYS) / length)
    _refuse_faults(system)
    if not timeline.is_cut:
        days = min(max(days, math.ceil(1.25 * timeline.last * length)), limits.DAYS)
    days = max(min(days, math.floor(timeline.end * length)), 1)
    positive, flows = find_flows(system, days / length)
    transfers = find_transfers(timeline, positive, system)
    plain = arrange(system, positive, flows, transfers)
    readouts = _readouts(system)
    variables = [name for name in system.states if name not in plain.compartments]
    frozen = system.needs([*map(Name, readouts), *map(system.change, variables)])
    exposed = replace(system, rules=dict(system.rules))
    population = with_exposure(exposed, plain, frozen)
    notes = [*system.notes, *_event_notes(timeline, transfers, length)]
    reach = _SOLVER_REACH / (len(system.states) + len(population.flows))
    if (rate := fastest / length) * days > reach:
        days = max(int(reach / rate), 1)
        notes.append(
            Caveat(
                f"The model is stiff, with a rate of {rate:,.0f} a day, so time.days is only "
                f"{days:,}. For a longer run, slow that rate or leave out so short a stage.",
                0.02,
            )
        )
    if signed := [x for x in system.species if x in system.states and x not in positive]:
        notes.append(
            routine(
                f"{listing(signed)}: these are variables, not compartments, as their equations "
                "could take them below 0. Stochastic runs do not count them in whole people."
            )
        )
    if 0 < (people := sum(system.number(Name(x)) for x in population.compartments)) < 2:
        notes.append(
            routine(
                f"The population is {people:.3g}, so these are shares. Stochastic runs need them "
                "scaled to whole people."
            )
        )
    credits = read_credits(text, path.name)
    draft = Draft(credits, exposed, days, unit, population, measures, readouts, notes)
    return _with_sound_r0(draft, system, plain)


def _refuse_faults(system: System) -> None:
    """Refuse what a study cannot express, if the states depend on it."""
    formulas = {
        f'the reaction "{one.name}"' if one.name else f"the rate of {listing(one.changes)}": [
            one.rate,
            *one.changes.values(),
        ]
        for one in system.reactions
        if one.changes
    }
    roots = [x for parts in formulas.values() for x in parts]
    roots += [system.initial[name] for name in system.states]
    needed = system.needs(roots)
    needed |= system.needs(system.initial[name] for name in needed if name in system.initial)
    formulas |= {
        f'"{x}"': [y] for x, y in (system.parameters | system.rules).items() if x in needed
    }
    if faults := [f"{x} {fault}" for x, parts in formulas.items() for fault in faults_in(*parts)]:
        raise CannotCarry(*faults)
    if idle := [x for x in system.states if not math.isfinite(system.number(Name(x)))]:
        raise CannotCarry(f"the first value of {listing(idle)} is not a number")


def _fastest_rate(system: System) -> float:
    """How fast the quickest disturbance dies down or grows at the start, in the model's time."""
    start = {name: system.number(Name(name)) for name in system.states}
    changes = [system.change(name) for name in system.states]
    slopes = np.nan_to_num(derivatives(system, changes, system.states, start), posinf=0, neginf=0)
    return float(abs(np.linalg.eigvals(slopes)).max())


def _time_unit(system: System, seconds: float | None, fastest: float) -> Expr:
    """The days in the model's unit of time: 1, or else a new parameter."""
    if seconds is None:
        system.notes.append(routine("The file gives no unit of time, so it is taken as a day."))
        return ONE
    if seconds == 1 and fastest > _FASTEST_BELIEVED:
        system.notes.append(
            Caveat(
                "The file's unit of time is the second, which editors write by default. That would "
                f"mean a rate of {fastest * _SECONDS_A_DAY:,.0f} a day, so it is taken as a day.",
                0.02,
            )
        )
        return ONE
    days = seconds / _SECONDS_A_DAY
    if math.isclose(days, 1):
        return ONE
    unit = next((x for x, usual in _UNITS.items() if abs(days / usual - 1) < 0.02), "time_unit")
    name = system.fresh(f"days_per_{unit}")
    system.parameters[name] = Number(float(f"{days:.15g}"))
    system.notes.append(
        routine(
            f"The model's unit of time is {days:.6g} days. Parameters keep their values, and "
            f'"{name}" converts rates and times to days.'
        )
    )
    return Name(name)


def _readouts(system: System) -> list[str]:
    """The rules that nothing in the model depends on, if outcomes can report them."""
    needed = system.needs(map(system.change, system.states))
    formulas = system.parameters | system.rules
    known = {"t", *formulas, *system.states, *system.dated}
    found, lost = list[str](), list[str]()
    for name in (name for name in system.rules if name not in needed):
        own = system.needs([Name(name)])
        is_whole = own <= known and not faults_in(*(formulas[x] for x in own if x in formulas))
        (found if is_whole else lost).append(name)
    lost += [x for x, y in system.parameters.items() if set(faults_in(y)) - {"has no value"}]
    if lost:
        text = f"Not carried over: the rules for {listing(lost, 50)}, on which no species depends."
        system.notes.append(routine(text))
    return found


def _event_notes(timeline: Timeline, transfers: list[Transfer], length: float) -> list[str]:
    system = timeline.system
    used = system.needs(map(system.change, system.states))
    is_listed = not used.isdisjoint(system.dated) or not all(one.every for one in transfers)
    if not (timeline.is_cut and is_listed):
        return []
    text = f"Events are written out up to day {timeline.end * length:,.0f}. Do not run past it."
    return [routine(text)]


def _threshold(draft: Draft) -> Threshold | None:
    try:
        return Threshold.of(load_resolved(study_text(draft)))
    except QuarantaError as error:
        raise CannotCarry(str(error).partition("\n")[0].split(": ", 1)[-1]) from None


def _with_sound_r0(draft: Draft, system: System, plain: Population) -> Draft:
    """The draft as it is if its R0 is borne out, and otherwise one that shows none."""
    threshold = _threshold(draft)
    if threshold is None or threshold.number() is None:
        note = routine(
            "The study gives no R0, as its flows show no infection that comes to an end."
        )
        return replace(draft, notes=[*draft.notes, note])
    doubt = doubt_about_r0(threshold, system, plain)
    if doubt is None:
        return draft
    draft = replace(draft, notes=[*draft.notes, routine(f"The study gives no R0, as {doubt}.")])
    population = draft.population
    # A study has no R0 if nobody is infected into what it lists as infected.
    for name in reversed(population.compartments[1:]):
        silent = replace(draft, population=replace(population, infected=[name]))
        if _threshold(silent) is None:
            return silent
    if population.transfers:
        raise CannotCarry(f"its R0 could mislead, as {doubt}")
    draft = replace(draft, system=system, population=Population())
    _threshold(draft)
    return draft
