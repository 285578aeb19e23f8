"""A study's variables by the names that it wrote, each added up over its stages and strata."""

from collections.abc import Iterable

import numpy as np

from quaranta.engine.compile.plan import Output, one_variable
from quaranta.study.expressions.expression import ONE
from quaranta.study.parameters import name_of
from quaranta.study.resolved import ResolvedStudy


def written_roles(study: ResolvedStudy) -> dict[str, str]:
    """The role of each variable, and of each pick such as `I[full]` under `report.curves`."""
    if (strata := study.parameters.strata) is None:
        return study.model.roles
    roles = strata.written_roles(study.model.roles)
    return roles | {key: roles[name_of(key)] for key in study.spec.report.curves}


def written_names(study: ResolvedStudy, plain: Iterable[str]) -> list[str]:
    """The variables that these plain ones are parts of."""
    strata = study.parameters.strata
    return strata.wholes(plain) if strata else list(plain)


def written_output(
    study: ResolvedStudy, key: str, area: str, group_of: np.ndarray | None
) -> Output:
    """The output of `name` or `name[label]`."""
    strata = study.parameters.strata
    if strata is None or name_of(key) not in strata.parts:
        return one_variable(study, key, area, group_of)
    parts = strata.parts_named(key, study.location)
    return Output(tuple((part.name, ONE) for part in parts), area, group_of)


def stored_name(key: str) -> str:
    """The name of `name[label]` in a result, where a dot or a slash has a meaning of its own."""
    return key.replace(".", "_").replace("/", "_") if "[" in key else key
