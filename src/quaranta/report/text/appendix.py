"""The parts of a report that say what the numbers rest on."""

import xarray as xr

from quaranta.report.charts.flow_diagram import flow_diagram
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

WARNINGS_AT_THE_TOP = 3
MOST_LINES = 200


def flagged(result: xr.Dataset) -> list[Block]:
    """The warnings for the top of the page. Those on how a file was read are only counted."""
    description = Description.of(result)
    warnings = description.warnings
    files = tuple(f"{entry.file}:" for entry in description.inputs)
    lines = [line for line in warnings if not line.startswith(files)][:WARNINGS_AT_THE_TOP]
    rest = len(warnings) - len(lines)
    if not lines:
        said = f"Reading the data gave {wording.count(rest, 'warning')}: see “Warnings” below."
        return [Sentence(said)] if rest else []
    if rest:
        lines.append(f"And {rest:,} more, under “Warnings” below.")
    return [Notice("Warning" if len(lines) == 1 else "Warnings", lines)]


def model(result: xr.Dataset) -> Section:
    """The flow diagram, equations, parameters and assumptions, as far as the result has them."""
    description = StudyDescription.of(result)
    blocks: list[Block] = []
    if reproduction := _reproduction(description.r0, description.growth_rate):
        blocks.append(Sentence(reproduction))
    if names := description.compartments:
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


def _reproduction(r0: float | None, growth_rate: float | None) -> str:
    said = [] if r0 is None else [f"R₀ is {wording.number(r0)}"]
    if growth_rate is not None:
        said.append(f"the growth rate is {wording.number(growth_rate)} a day")
    return f"Without any measure, {wording.series(said)}." if said else ""
