"""The parts of a report that say what the numbers rest on."""

import xarray as xr

from quaranta._errors import is_routine, severity_of
from quaranta.report.charts.flow_diagram import MOST_DRAWN, flow_diagram
from quaranta.report.contents import label, labels
from quaranta.report.html.blocks import (
    Block,
    Bullets,
    Chart,
    Code,
    Notice,
    Section,
    Sentence,
    Table,
)
from quaranta.report.text import wording
from quaranta.results.description import Description
from quaranta.results.study import StudyDescription

WARNINGS_AT_THE_TOP = 5
MOST_LINES = 200


def flagged(result: xr.Dataset) -> list[Block]:
    """The warnings that could change the answer, for the top, and a count of the rest."""
    warnings = Description.of(result).warnings
    weighty = [line for line in warnings if not is_routine(line)]
    # However many there are, those that may make the answer wrong are never folded away.
    shown = max(WARNINGS_AT_THE_TOP, sum(severity_of(line) >= 1 for line in weighty))
    lines = weighty[: min(shown, MOST_LINES)]
    counts = {
        "lesser warning": len(weighty) - len(lines),
        "routine note": len(warnings) - len(weighty),
    }
    rest = wording.series([wording.count(n, noun) for noun, n in counts.items() if n])
    blocks: list[Block] = []
    if lines:
        blocks.append(Notice("Warning" if len(lines) == 1 else "Warnings", lines))
    if rest:
        blocks.append(Sentence(f"See “Warnings” below for {rest}."))
    return blocks


def model(result: xr.Dataset) -> Section:
    """The flow diagram, equations, parameters and assumptions, as far as the result has them."""
    description = StudyDescription.of(result)
    blocks: list[Block] = []
    if reproduction := _reproduction(description):
        blocks.append(Sentence(reproduction))
    if (names := description.compartments) and len(description.flows) <= MOST_DRAWN:
        key = [f"{name}: {label(result, name)}." for name in names if label(result, name) != name]
        blocks.append(Chart(flow_diagram(result), " ".join(key)))
    if equations := description.equations:
        blocks.append(Section("Equations", [Code(equations)]))
    if parameters := [f"{name} = {value}" for name, value in description.parameters.items()]:
        blocks.append(Section("Parameters", [Bullets(parameters, columns=True)]))
    formulas = labels(result, "outcome.formula")
    outcomes = labels(result, "outcome.label") or labels(result, "outcome")
    for title, entries in (
        ("Measures", list(description.interventions.items())),
        ("Scenarios", list(description.scenarios.items())),
        ("Outcomes", list(zip(outcomes, formulas, strict=False))),
    ):
        if rows := [(name, str(text)) for name, text in entries]:
            blocks.append(Section(title, [Table([], rows, prose=True)]))
    if assumptions := description.assumptions:
        blocks.append(Section("Assumptions", [Bullets(assumptions)]))
    return Section("The model", blocks)


def closing(result: xr.Dataset) -> list[Block]:
    """All the warnings, and the provenance."""
    description, attrs = Description.of(result), result.attrs
    warnings = list(description.warnings)
    if len(warnings) > MOST_LINES:
        warnings[MOST_LINES:] = [f"And {len(warnings) - MOST_LINES:,} more, in results.nc."]
    rows = [("Program", f"quaranta {attrs.get('version', '')}, {attrs['kind']}")]
    given = description.options.to_dict()
    if options := [f"{key} = {value}" for key, value in given.items() if value is not None]:
        rows.append(("Options", "; ".join(options)))
    if "replicate" in result.dims:
        rows.append(("Replicates", f"{result.sizes['replicate']:,}"))
    if "seed" in attrs:
        rows.append(("Seed", str(attrs["seed"])))
    rows += [(entry.file, f"SHA-256 {entry.sha256}") for entry in description.inputs]
    provenance: list[Block] = [Table([], rows, prose=True)]
    if study := attrs.get("study"):
        provenance.append(Code(study.splitlines(), folded="The study as it was run"))
    return [
        Section("Warnings", [Bullets(warnings)] if warnings else []),
        Section("Provenance", provenance),
    ]


def _reproduction(description: StudyDescription) -> str:
    r0, growth_rate = description.r0, description.growth_rate
    said = [] if r0 is None else [f"R₀ is {wording.number(r0)}"]
    if growth_rate is not None:
        said.append(f"the growth rate is {wording.number(growth_rate)} a day")
    each = [
        f"{wording.number(own)} for {name}"
        for name, own in description.r0_by_strain.items()
        if own is not None
    ]
    strains = f" By strain, R₀ is {wording.series(each)}." if each else ""
    return f"Without any measure, {wording.series(said)}.{strains}" if said else ""
