"""Telling an observation that is a ratio from one that counts people."""

import functools
import re
from typing import Any

import xarray as xr

from quaranta.results.study import StudyDescription
from quaranta.study.syntax.yaml_text import read_yaml


def is_ratio(result: xr.Dataset, name: str) -> bool:
    """Whether an observation divides by people: the population, a compartment or a flow."""
    observation = _observations(result.attrs.get("study", "")).get(name, {})
    description = StudyDescription.of(result)
    people = {"population", *description.compartments, *(x.name for x in description.flows)}
    divisors = re.findall(r"/\s*(\w*\(.*?\)|\w+)", str(observation.get("matches", "")))
    return "out_of" in observation or bool(people & set(re.findall(r"\w+", " ".join(divisors))))


@functools.lru_cache(maxsize=4)
def _observations(study: str) -> dict[str, Any]:
    return (read_yaml(study, "study.yaml")[0].get("observations") or {}) if study else {}
