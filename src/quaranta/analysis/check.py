"""A study, or a data file, as it was understood."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from quaranta._errors import ranked
from quaranta.analysis.description import describe_model
from quaranta.analysis.diagnostics import r0_warnings
from quaranta.analysis.r0_diagnostics import head_count_warnings
from quaranta.analysis.written_names import written_names
from quaranta.data import TableOptions, describe_file
from quaranta.engine.reproduction import Threshold
from quaranta.study.editing import scope_of, with_values
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.schema.section import validated
from quaranta.study.syntax.source_location import argument


def check(
    study: StudyLike,
    *,
    parameters: Mapping[str, Any] | None = None,
    under: str | Sequence[str] = (),
    final_size: bool = False,
) -> dict[str, Any]:
    """The study's equations, data and thresholds, as plain data.

    Args:
        study: A study, or anything that `load` takes.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        under: Interventions to take together. This adds `control_number` and `control_growth_rate`.
        final_size: Run the outbreak to its end, under those interventions, and add the infections
            for each person.

    Returns:
        A mapping, in which None stands for "there is none". `r0`, `growth_rate` and
        `critical_contacts` are without interventions. `control_numbers` has each intervention
        alone, fully in force. Where infection has separate strains, `strains` has the `r0`,
        `growth_rate` and `infected` compartments of each.

    Examples:
        >>> import quaranta
        >>> found = quaranta.check("italy-exit", parameters={"alpha": 0.2}, under="lockdown")
        >>> round(found["r0"], 2), round(found["control_number"], 2)
        (3.5, 0.7)
    """
    resolved = with_values(load_resolved(study), parameters)
    names = [one.name for one in resolved.interventions]
    under = [under] if isinstance(under, str) else list(under)
    for name in under:
        scope_of(resolved).one_of(
            name, names, "intervention", argument(resolved.location.source.name)
        )
    free, controlled = Threshold.of(resolved), Threshold.of(resolved, under)
    alone = {name: Threshold.of(resolved, [name]) for name in names}
    found: dict[str, Any] = {
        "title": resolved.title,
        "r0": free.number() if free else None,
        "growth_rate": free.growth_rate() if free else None,
        "critical_contacts": free.critical_contacts() if free else None,
        "control_numbers": {name: one.number() if one else None for name, one in alone.items()},
    }
    if under:
        found["control_number"] = controlled.number() if controlled else None
        found["control_growth_rate"] = controlled.growth_rate() if controlled else None
    warnings = [*resolved.warnings, *r0_warnings(resolved)]
    if final_size:
        warnings += head_count_warnings(resolved, "The final size")
        found["final_size"] = controlled.final_size() if controlled else None
    return found | {
        "infected": written_names(resolved, free.infection.infected) if free else [],
        "strains": {x: _strain(one) for x, one in free.by_strain().items()} if free else {},
        "days": resolved.days,
        "regions": list(resolved.cells.regions),
        "groups": list(resolved.cells.groups),
        "levels": resolved.cells.levels,
        **describe_model(resolved).to_dict(),
        "outcomes": list(resolved.outcomes),
        "observations": _observations(resolved),
        "warnings": ranked(warnings),
    }


def _strain(threshold: Threshold) -> dict[str, Any]:
    infected = list(threshold.strains[0].infected)
    if strata := threshold.study.parameters.strata:
        labels = strata.labels_by_part()
        each = [set(labels.get(name, {}).items()) for name in infected]
        shared = dict(set.intersection(*each))
        infected = [strata.part(name, shared).name for name in strata.wholes(infected)]
    return {"r0": threshold.number(), "growth_rate": threshold.growth_rate(), "infected": infected}


def _observations(study: ResolvedStudy) -> dict[str, dict[str, Any]]:
    described = {}
    for name, observation in study.observations.items():
        data, is_new = observation.data, observation.matches.of_flows
        kind = "shares" if observation.is_share else "people in a state"
        if is_new:
            kind = "running totals" if data.cumulative else "new counts"
        described[name] = {
            "file": study.spec.observations[name].file,
            "matches": study.spec.observations[name].matches,
            "kind": kind,
            "first_day": int(data.days[0]) if len(data.days) else None,
            "last_day": int(data.days[-1]) if len(data.days) else None,
            "level": data.level,
            "groups": list(data.groups),
            "values": int(np.isfinite(data.values).sum()),
            "gaps": int(np.isnan(data.values).sum()),
            "total": float(np.nansum(data.values)) if is_new else None,
        }
    return described


def check_data(
    file: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
) -> dict[str, Any]:
    """Say how a data file is read, and what is odd in it.

    Whatever is not given is worked out from the file.

    Args:
        file: A table, or a file of outlines.
        sheet: A spreadsheet's sheet, by name or by its number from 1.
        encoding: The text's encoding, such as "cp1250".
        separator: The character between cells, or "tab" or "space".
        decimal: The decimal mark. The other mark then separates thousands.
        date_order: The order of day, month and year, for dates such as 03/04/2025.

    Returns:
        A mapping with the file's `format`, `rows` and `columns`, `notes` on oddities, and the
        `problems` that would stop a study.

    Examples:
        >>> import pandas as pd
        >>> import quaranta
        >>> table = pd.DataFrame({"date": ["2025-01-06", "2025-01-07"], "cases": [3, 5]})
        >>> table.to_csv("cases.csv", index=False)
        >>> [column["type"] for column in quaranta.check_data("cases.csv")["columns"]]
        ['date', 'number']
    """
    keys = {"sheet": sheet, "encoding": encoding, "separator": separator, "decimal": decimal}
    keys |= {"file": str(file), "date_order": date_order}
    options = validated(TableOptions, keys, argument(str(file)))
    found = dataclasses.asdict(describe_file(Path(file), options))
    return {key: list(value) if isinstance(value, tuple) else value for key, value in found.items()}
