"""What a failed run says to the user."""

import datetime

import numpy as np

from quaranta._errors import Caveat, QuarantaError, listing, routine, serious
from quaranta.engine.compile.plan import Plan
from quaranta.engine.kernel import workspace as kernel
from quaranta.study.expressions.expression import calls_to, names_in
from quaranta.study.resolved import ResolvedStudy

# With this much hazard in one step, a stay lasts 13% longer than its rate says.
_COARSE = 0.25


def failure_error(plan: Plan, record: np.ndarray, context: str) -> QuarantaError:
    """The error for a row of the kernel's `failures`, at the line of the study that is to blame."""
    study, model = plan.study, plan.study.model
    reason, culprit, cell = (int(x) for x in record[: kernel.DAY])
    amount, day = record[kernel.AMOUNT], _day(study, record[kernel.DAY])
    where = f"on {day}{study.cells.name_of(cell)}"
    rate_locations = [one.location for one in plan.layout.flows]
    rate_locations += [one.location for one in model.memories]
    rate_locations += [one.location for one in model.variables]
    if reason == kernel.BAD_RATE:
        location = rate_locations[culprit]
        flow = model.flows[culprit] if culprit < len(model.flows) else None
        if flow and flow.supply and np.isfinite(amount):
            is_share = model.supplies[flow.supply].is_share
            what = "below 0" if amount < 0 else "above 1" if is_share else "too large"
            text = f"it is {what} {where}. Keep it in range, as max(0, …) or min(1, …) does."
        elif amount < 0 and flow:
            text = f"the rate turns negative {where}. Keep it at 0 or more, as max(0, …) does."
            if flow.source is None:
                text += ' What may rise or fall by one formula goes under "model.variables".'
        else:
            text = (
                f"its value is not finite {where}. Look for a division by zero, or the root or "
                "logarithm of a negative number."
            )
    elif reason == kernel.TOO_FAST:
        location = rate_locations[culprit]
        text = (
            f"the model is too stiff to finish: the solver stalled {where}, where this is the "
            f"fastest rate, at {amount:,.3g} a day. Slow it or leave out so short a stage; if a "
            "rate jumps back and forth with if(…), use a triggered intervention instead."
        )
        flow = model.flows[culprit] if culprit < len(model.flows) else None
        if flow and any(flow.source in names_in(x.args[1]) for x in calls_to(flow.rate, "/")):
            text += ' For so many people a day while there are any, write "people" for "rate".'
    elif reason == kernel.OVERFULL:
        exits = [flow for flow in model.flows if flow.source == model.compartments[culprit]]
        location = exits[0].location
        text = (
            f'a fraction {amount:,.4g} of "{exits[0].source}" would leave {where}, through '
            f"{listing(flow.name for flow in exits)}. In a daily model the rates out of a "
            "compartment may add up to 1 at most. Lower them, or use continuous time."
        )
    elif reason == kernel.OVERSEEDED:
        location = study.location / "initial"
        text = (
            f'only {amount:,.6g} people are left in "{model.compartments[0]}" {where}, fewer than '
            f'are seeded into "{model.compartments[culprit]}". Seed fewer, or earlier.'
        )
    elif reason == kernel.CHATTERING:
        location = plan.interventions[culprit].intervention.location
        text = (
            f"it switches on and off without end, by {day}. Leave a gap between the start and end "
            'thresholds, or add "min_days".'
        )
    else:
        location = study.location / "population" / "mobility"
        text = f"more people travel than there are {where}. Lower the factors that are above 1."
    return location.error(text + context)


def _day(study: ResolvedStudy, day: float) -> str:
    text = f"day {round(day, 2) + 0:g}"  # adding 0 turns −0 into 0
    if study.start is None:
        return text
    return f"{text} ({study.start + datetime.timedelta(days=int(np.floor(day + 1e-6)))})"


def step_warnings(plan: Plan, fastest: np.ndarray) -> list[str]:
    """A note on a step that is not used, or a warning for each compartment that it is too long for.

    `fastest` is the largest hazard in one step, for each compartment.
    """
    model = plan.study.model
    if plan.is_exact and plan.study.spec.model.step is not None:
        note = (
            "model.step is not used, as stochastic runs match the exact process. Remove it, or for "
            'fixed steps set model.method to "euler".'
        )
        return [routine(note)]
    warnings: list[str] = []
    for name, hazard in zip(model.compartments, fastest, strict=True):
        if hazard > _COARSE:
            exits = listing(flow.name for flow in model.flows if flow.source == name)
            longer = hazard / -np.expm1(-hazard) - 1
            text = (
                f"The step of {1 / model.steps_a_day:g} days is too long for the rate of {exits}, "
                f'which reaches {hazard * model.steps_a_day:,.3g} a day: people stay in "{name}" '
                f"up to {longer:,.0%} longer than it says. Remove model.method and model.step, "
                "to match the exact process."
            )
            warnings.append(Caveat(text, longer))
    return warnings


def undefined_warnings(plan: Plan, numbers: set[int]) -> list[str]:
    """A warning for each trigger whose condition was not a number on the last day."""
    names = [intervention.name for intervention in plan.study.interventions]
    subjects = [f'"{names[x]}"' if x < len(names) else "first_day(…)" for x in sorted(numbers)]
    return [
        serious(
            f"The condition of {subject} is not a number on the last day, and counts as not met. "
            "Look for a division by zero, or the root or logarithm of a negative number."
        )
        for subject in subjects
    ]


def unused_warnings(
    study: ResolvedStudy, scenarios: list[str], totals: np.ndarray, is_mean: bool
) -> list[str]:
    """A note on each supply that finds too few people. `totals` is by (scenario, supply, 2)."""
    notes: list[str] = []
    for index, (name, supply) in enumerate(study.model.supplies.items()):
        given, unused = totals[:, index].T
        worst = int(unused.argmax())
        offered = given[worst] + unused[worst]
        if supply.unused and unused[worst] > max(0.5, 1e-6 * offered):
            where = f' in scenario "{scenarios[worst]}"' if len(scenarios) > 1 else ""
            where += ", on average" if is_mean else ""
            text = (
                f'Of the {offered:,.0f} on offer to "{name}", {unused[worst]:,.0f} '
                f"({unused[worst] / offered:.1%}) find nobody and go unused{where}. "
                f'"{supply.unused.name}" counts them.'
            )
            notes.append(routine(text))
    return notes
