"""Our counts of people in the unit of a hub's target."""

import re

import numpy as np
import xarray as xr

from quaranta._errors import QuarantaError
from quaranta.engine.r0.r0_setting import values_for
from quaranta.report import contents
from quaranta.report.hubverse.request import TOTAL
from quaranta.study.expressions.expression import NATIONAL
from quaranta.study.load import load_resolved

_RATE = re.compile(r"(?:\bper|/)\s*(\d[\d,. ]*)?\s*(k\b|thousand|million)?", re.IGNORECASE)
_WORDS = {"": 1, "k": 1e3, "thousand": 1e3, "million": 1e6}


def rate_base(units: str) -> float | None:
    """100,000 for "cases per 100,000 population", or None if the unit is no such rate."""
    if re.search("per (capita|person)", units, re.IGNORECASE):
        return 1
    for digits, word in _RATE.findall(units):
        if digits or word:
            return int(re.sub(r"\D", "", digits) or 1) * _WORDS[word.lower()]
    return None


def share_base(units: str) -> float | None:
    """100 for a percentage and 1 for a proportion, or None if the unit is neither."""
    if re.search(r"per ?cent|%", units, re.IGNORECASE):
        return 100
    return 1 if re.search("proportion|fraction|share|probability", units, re.IGNORECASE) else None


def is_count(units: str) -> bool:
    is_rate = re.search(r"\b(rate|ratio)", units, re.IGNORECASE)
    return not (is_rate or rate_base(units) or share_base(units))


def is_of_people(units: str) -> bool:
    """Whether a count of people, and the population, are enough to give it."""
    return is_count(units) or rate_base(units) is not None


def population(result: xr.Dataset, name: str, like: xr.DataArray) -> xr.DataArray:
    """The people in each location and age group of a target's values."""
    places = [x for x in contents.labels(like, "location") if x != TOTAL]
    people = _stored(result, places)
    people = _from_study(result, name) if people is None else people
    if places:  # A total covers the places that have values.
        has_values = like.notnull().any([x for x in like.dims if x != "location"])
        counted = [x for x in places if has_values.sel(location=x)]
        total = people.sel(location=counted).sum("location")
        people = xr.concat(
            [total.expand_dims(location=[TOTAL]), people.sel(location=places)], "location"
        )
    elif TOTAL in contents.labels(people, "location"):
        people = people.sel(location=[TOTAL])
    else:
        people = people.sum("location").expand_dims(location=[TOTAL])
    if "age_group" not in people.dims:
        return people.expand_dims(age_group=[TOTAL])
    groups = [x for x in contents.labels(like, "age_group") if x != TOTAL]
    if not set(groups) <= set(contents.labels(people, "age_group")):
        raise QuarantaError(
            f'"{name}" has age groups of its own, whose populations a rate needs. Export a flow.'
        )
    parts = people.sel(age_group=groups) if groups else people
    total = parts.sum("age_group").expand_dims(age_group=[TOTAL])
    return xr.concat([total, parts], "age_group") if groups else total


def _stored(result: xr.Dataset, places: list[str]) -> xr.DataArray | None:
    if "population" not in result:
        return None
    people = result["population"].reset_coords(drop=True)
    names = {"region": "location", "group": "age_group"}
    people = people.rename({old: new for old, new in names.items() if old in people.dims})
    people = people if "location" in people.dims else people.expand_dims(location=[TOTAL])
    return people if set(places) <= set(contents.labels(people, "location")) else None


def _from_study(result: xr.Dataset, name: str) -> xr.DataArray:
    try:
        study = load_resolved(result)
    except QuarantaError as error:
        raise QuarantaError(
            f'The hub takes "{name}" as a rate, which needs the study\'s population. {error}'
        ) from None
    level = study.observations[name].data.level or NATIONAL
    people = np.array(
        [
            np.bincount(study.cells.unit_of(level), x)
            for x in values_for(study, study.parameters).people
        ]
    )
    coords = {
        "age_group": list(study.cells.groups) or [TOTAL],
        "location": list(study.cells.labels(level)) or [TOTAL],
    }
    return xr.DataArray(people, coords, list(coords))
