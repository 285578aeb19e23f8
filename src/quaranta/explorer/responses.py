"""What the page is told: once about a study, and then for each move of a slider."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from quaranta._errors import ranked
from quaranta.analysis.assembly import Ensemble, outlines_of
from quaranta.analysis.fitted_past import altered_past_warnings
from quaranta.explorer import requests
from quaranta.explorer.outcomes import outcomes
from quaranta.explorer.panels import Panels
from quaranta.explorer.requests import Question
from quaranta.explorer.workbench import Workbench
from quaranta.report.charts import maps, theme
from quaranta.report.charts.outlines import flat_features
from quaranta.report.html.credits import credits_for
from quaranta.report.text import drift, wording
from quaranta.results.run import RunDescription
from quaranta.study.resolved import ResolvedStudy


def description(bench: Workbench) -> dict[str, Any]:
    """What the page is told once about a study: its sliders, curves, regions and theme."""
    study = bench.study
    return {
        "title": study.title,
        "description": study.spec.description,
        "warnings": ranked([*bench.original.warnings, *altered_past_warnings(bench.original)]),
        "dataEnd": study.data_end,
        "assumed": _assumed(study),
        "credits": credits_for(study.inputs.used),
        "start": study.start and theme.moment(0, study.start),
        "days": study.days,
        "scenarios": list(study.scenarios),
        "regions": study.cells.regions,
        "groups": study.cells.groups,
        "controls": [asdict(control) for control in bench.controls.wholes.values()],
        "interventions": [_intervention(bench, one.name) for one in study.interventions],
        "curves": [asdict(curve) for curve in bench.curves.known],
        "leading": bench.curves.leading(),
        "outlines": _outlines(study),
        "most": {"scenarios": requests.MOST_SCENARIOS, "curves": requests.MOST_CURVES},
        "theme": {
            "colours": theme.COLOURS,
            "shades": maps.SHADES,
            "font": theme.FONT,
            "config": theme.finished({})["config"],
            "numberLabel": theme.NUMBER_LABEL,
        },
    }


def _assumed(study: ResolvedStudy) -> dict[str, str] | None:
    """The report's sentence on where a fit's data end, and on what its drift does from there."""
    if not (paths := study.spec.paths):
        return None
    said = RunDescription(data_end=paths.until, afterwards=paths.afterwards)
    dates = {"day": [0], "date": ("day", [np.datetime64(study.start, "s")])} if study.start else {}
    (sentence,) = drift.assumed(xr.Dataset(coords=dates, attrs=said.attributes(study.title)))
    return asdict(sentence)


def _intervention(bench: Workbench, name: str) -> dict[str, Any]:
    study, spec = bench.study, bench.study.spec.interventions[name]
    names = dict.fromkeys(use.name for use in bench.controls.uses if use.intervention == name)
    who = [*(spec.regions or []), *(spec.groups or [])]
    return {
        "name": name,
        "controls": [x for x in names if x in bench.controls.wholes],
        "who": f"For {wording.series(who)}." if who else "",
        "without": [x for x, scenario in study.scenarios.items() if name in scenario.without],
    }


def _outlines(study: ResolvedStudy) -> list[dict[str, Any]]:
    geojson = outlines_of(study, study.cells.finest).get("outlines")
    indices = {region: index for index, region in enumerate(study.cells.regions)}
    return [
        {"region": indices[one["region"]], "polygons": one["geometry"]["coordinates"]}
        for one in (flat_features(geojson)[0] if geojson else [])
    ]


def answer(bench: Workbench, question: Question) -> dict[str, Any]:
    """Run what the page asks for, and give its curves, map, outcomes and warnings."""
    study, ensemble, runs = bench.run(question)
    panels = Panels(bench.curves, study, runs, question)
    return {
        "curves": [panels.curve(index) for index in question.curves],
        "map": panels.map(),
        "readings": list(bench.controls.readings(question.values).items()),
        "warnings": ranked(note for one in runs for note in one.warnings),
        "past": bench.past.rewritten(question.variants),
        "runs": _runs_shown(study, ensemble),
        "improvable": ensemble.size != bench.thorough.size,
    } | outcomes(study, runs, ensemble.size, question.region)


def _runs_shown(study: ResolvedStudy, ensemble: Ensemble) -> str:
    if ensemble.size is None:
        return ""
    count = study.replicates or len(next(iter(study.draws.values())))
    runs = wording.count(count, "replicate" if study.replicates else "draw")
    if ensemble.size == count:
        return f"Showing all {runs}."
    return f"Showing {ensemble.size:,} of {runs}; quaranta run uses them all."
