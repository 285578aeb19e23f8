"""What a search found, in sentences and tables."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from quaranta.report import contents
from quaranta.report.charts.theme import scenario_colours
from quaranta.report.html.blocks import Cell, Sentence, Table
from quaranta.report.text import wording
from quaranta.results.optimize import OptimizeDescription
from quaranta.results.outcomes import OutcomeKind, objective_kind

MOST_IN_A_SENTENCE = 6


def winner(result: xr.Dataset) -> str:
    return OptimizeDescription.of(result).optimize.winner


def decision_text(result: xr.Dataset, index: int, value: float) -> str:
    if result["decision.is_date"].values[index]:
        return wording.day(value, contents.day_zero(result))
    return wording.number(value, digits=5)


def objective_text(result: xr.Dataset, index: int, value: float) -> str:
    return wording.quantity(
        value, objective_kind(result, index), contents.day_zero(result), digits=4
    )


def policy_text(result: xr.Dataset, values: np.ndarray) -> str:
    names = contents.labels(result, "decision.name")
    said = [f"{name} = {decision_text(result, i, values[i])}" for i, name in enumerate(names)]
    return wording.series(said, most=MOST_IN_A_SENTENCE)


def sentences(result: xr.Dataset) -> list[Sentence]:
    """The winner, what it achieves, and how the study's own scenarios compare."""
    name, found = winner(result), OptimizeDescription.of(result).optimize
    labels = contents.labels(result, "objective.label")
    values = result["objective.value"].sel(scenario=name).values[-1]
    gives = [
        f"{objective_text(result, i, x)} for {wording.quoted(labels[i])}"
        for i, x in enumerate(values)
    ]
    policy = policy_text(result, result["decision.best"].values)
    text = f"has {policy}. It gives {wording.series(gives)}"
    if "replicate" in result.dims:
        text += ", on average"
    if not found.feasible:
        text += ". It does not meet the constraints, and nor did any other policy tried."
    elif "constraint.met" not in result:
        text += "."
    elif result["constraint.met"].sel(scenario=name).values[-1].all():
        checked = ", also on runs that the search did not see" if found.confirmed else ""
        text += f", and meets every constraint{checked}."
    else:
        text += ". It met the constraints during the search, but misses on fresh runs."
    said = [Sentence(text, name, scenario_colours(result)[name])]
    if found.feasible:
        said.append(Sentence(_against_scenarios(result) if len(labels) == 1 else _COMPROMISE))
    return said


_COMPROMISE = (
    "With two objectives no single policy is best. This one is a compromise: the point of the "
    "trade-off curve that is nearest to the best of both, with each measured against its range "
    "along the curve. Choosing another point is a matter of values, which the model cannot settle."
)


def _against_scenarios(result: xr.Dataset) -> str:
    sign = 1 if contents.labels(result, "objective.sense")[0] == "minimize" else -1
    values = result["objective.value"].isel({"stage.name": -1, "objective.name": 0}).to_series()
    own, others = values[winner(result)], values.drop(winner(result))
    if "constraint.met" in result:
        met = result["constraint.met"].isel({"stage.name": -1}).all("constraint.name").to_series()
        others = others[met[others.index]]
    if others.empty:
        return "None of the study’s own scenarios meets the constraints."
    if (others := others.dropna()).empty:
        return "None of the study’s own scenarios can be compared: they have no value for this."
    rival = (sign * others).idxmin()
    among = " that meet the constraints" if "constraint.met" in result else ""
    said = (
        f"Of the study’s own scenarios{among}, {wording.quoted(rival)} does best, with "
        f"{objective_text(result, 0, others[rival])}."
    )
    if sign * (others[rival] - own) < -1e-6 * abs(own):
        return f"{said} That is better than the winner, so look at the bounds and at its measures."
    if others[rival] > 0 and own != others[rival] and objective_kind(result, 0) != OutcomeKind.DAY:
        share = wording.percent(abs(own / others[rival] - 1))
        said += f" The winner’s is {share} {'lower' if sign > 0 else 'higher'}."
    return said


def table(result: xr.Dataset) -> Table:
    """Decisions, objectives and constraints, for the winner and then the study's scenarios."""
    names = sorted(contents.labels(result, "scenario"), key=lambda name: name != winner(result))
    shown, colours = result.isel({"stage.name": -1}), scenario_colours(result)

    def by_scenario(variable: str) -> np.ndarray:
        return shown[variable].sel(scenario=names).values.T

    rows: list[list[str | Cell]] = []
    for index, name in enumerate(contents.labels(result, "decision.name")):
        low, high = (result[f"decision.{end}"].values[index] for end in ("low", "high"))
        cells: list[str | Cell] = [
            decision_text(result, index, x) for x in by_scenario("decision.value")[index]
        ]
        if by_scenario("decision.value")[index, 0] in (low, high):
            cells[0] = Cell(str(cells[0]), ["at a bound"])
        bounds = " to ".join(decision_text(result, index, end) for end in (low, high))
        rows.append([Cell(name, [bounds]), *cells])
    for index, label in enumerate(contents.labels(result, "objective.label")):
        sense = contents.labels(result, "objective.sense")[index].replace("ize", "ised")
        values = by_scenario("objective.value")[index]
        rows.append([Cell(label, [sense]), *(objective_text(result, index, x) for x in values)])
    for index, name in enumerate(contents.labels(result, "constraint.name")):
        cells = [_constraint_cell(shown.sel(scenario=each), index) for each in names]
        rows.append([Cell(name, _demand(result, index)), *cells])
    header: list[str | Cell] = ["", *(Cell(name, colour=colours[name]) for name in names)]
    return Table(header, rows, _caption(result))


def _demand(result: xr.Dataset, index: int) -> list[str]:
    probability = result["constraint.probability"].values[index]
    if "replicate" not in result.dims:
        return []
    return ["on average" if math.isnan(probability) else f"in {100 * probability:g}% of runs"]


def _constraint_cell(one: xr.Dataset, index: int) -> Cell:
    left, right, share, met, probability = (
        one[f"constraint.{key}"].values[index]
        for key in ("left", "right", "share", "met", "probability")
    )
    notes = [] if math.isnan(left - right) else [_against(left, right)]
    if "replicate" in one.dims:
        notes = notes if math.isnan(probability) else []
        notes.append(f"holds in {wording.number(100 * share)}% of runs")
    return Cell("met" if met else "missed", notes or ["no value"])


def _against(left: float, right: float) -> str:
    return f"{wording.number(left, digits=5)} against {wording.number(right, digits=5)}"


def _caption(result: xr.Dataset) -> str:
    runs = result["stage.runs"].values
    said = f"The search tried {result.sizes['tried.row']:,} policies"
    if "replicate" not in result.dims:
        return f"{said}."
    said += f", each on the same {wording.count(runs[0], 'run')}."
    return said + (f" These figures are from {runs[-1]:,} fresh ones." if len(runs) > 1 else "")


def afterwards(result: xr.Dataset) -> str:
    """What the test beyond the last day showed."""
    found = OptimizeDescription.of(result).optimize
    if "after.infections" not in result or found.infections is None:
        return "This was not tested: the model has no infection, or could not be run further."
    if found.over == 1:
        said = "Fewer than one person is infected on the last day, so the epidemic is over."
        if (found.restart or 0) > 0.2 * found.infections:
            said += " Too few are immune, though: without measures, a new case could restart it."
        return said
    lifted, continued = (wording.number(round(x)) for x in result["after.infections"].values)
    if found.infections < 10:
        lifted, continued = map(wording.number, result["after.infections"].values)
    days = result.sizes["after.day"] - 1 - int(result["day"].values[-1])
    verdict = "is put off rather than ended" if found.postpones else "is not merely put off"
    said = (
        f"The epidemic {verdict}. There are {wording.number(found.infections)} infections up "
        f"to the last day. In the next {days:,} days there are {lifted} more if every measure is "
        "lifted"
    )
    return said + ("." if lifted == continued else f", and {continued} if they go on as written.")


def decisions_file(result: xr.Dataset) -> pd.DataFrame:
    names = {"decision": "name", "value": "best", "low": "low", "high": "high"}
    found = pd.DataFrame({key: result[f"decision.{own}"].values for key, own in names.items()})
    if (is_date := result["decision.is_date"].values).any():
        dates = _dates(result, np.where(is_date, found["value"], 0))
        found["date"] = np.where(is_date, dates, "")
    return found


def constraints_file(result: xr.Dataset) -> pd.DataFrame:
    keys = ("probability", "left", "right", "share", "met")
    dims = ["stage.name", "scenario", "constraint.name"]
    table = result[[f"constraint.{key}" for key in keys[1:]]].to_dataframe(dims).reset_index()
    table = table[[*dims, *(f"constraint.{key}" for key in keys)]]
    return table.set_axis(["stage", "scenario", "constraint", *keys], axis=1)


def front_file(result: xr.Dataset) -> pd.DataFrame:
    names = contents.labels(result, "objective.name") + contents.labels(result, "decision.name")
    values = np.hstack([result["front.objective"].values, result["front.decision"].values])
    return pd.DataFrame(values, columns=names).loc[:, lambda table: ~table.columns.duplicated()]


def _dates(result: xr.Dataset, days: np.ndarray) -> np.ndarray:
    return (np.datetime64(contents.day_zero(result), "D") + np.floor(days).astype(int)).astype(str)
