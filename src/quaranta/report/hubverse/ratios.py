"""Telling an observation that is a ratio from one that counts people."""

import functools
import re
from typing import Any

import xarray as xr

from quaranta.results.study import StudyDescription
from quaranta.study.syntax.yaml_text import read_yaml


def is_ratio(result: xr.Dataset, name: str) -> bool:
    """Whether an observation is a share or a rate, rather than people."""
    if "target.share" in result.coords:
        return bool(result["target.share"].sel(target=name))
    if f"observed.{name}" in result and "days" in (attrs := result[f"observed.{name}"].attrs):
        return bool(attrs.get("share"))
    return _divides_by_people(result, name)


def _divides_by_people(result: xr.Dataset, name: str) -> bool:
    """A reading of the study's text, for results of release 1, which mark no shares."""
    observation = _observations(result.attrs.get("study", "")).get(name, {})
    description = StudyDescription.of(result)
    people = {"population", *description.compartments, *(x.name for x in description.flows)}
    divisors = re.findall(r"/\s*(\w*\(.*?\)|\w+)", str(observation.get("matches", "")))
    return "out_of" in observation or bool(people & set(re.findall(r"\w+", " ".join(divisors))))


@functools.lru_cache(maxsize=4)
def _observations(study: str) -> dict[str, Any]:
    return (read_yaml(study, "study.yaml")[0].get("observations") or {}) if study else {}
