"""The parts of a report that say what the numbers rest on."""

import xarray as xr

from quaranta.report.about import about, label, labels
from quaranta.report.charts.flow_diagram import flow_diagram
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

WARNINGS_AT_THE_TOP = 3
MOST_LINES = 200


def flagged(result: xr.Dataset) -> list[Block]:
    """The warnings for the top of the page. Those on how a file was read are only counted."""
    notes = about(result)
    warnings = notes.get("warnings", [])
    files = tuple(f"{entry['file']}:" for entry in notes.get("inputs", []))
    lines = [line for line in warnings if not line.startswith(files)][:WARNINGS_AT_THE_TOP]
    rest = len(warnings) - len(lines)
    if not lines:
        said = f"Reading the data gave {wording.count(rest, 'warning')}: see “Warnings” below."
        return [Sentence(said)] if rest else []
    lines += [f"And {rest:,} more, under “Warnings” below."] if rest else []
    return [Notice("Warning" if len(lines) == 1 else "Warnings", lines)]


def model(result: xr.Dataset) -> Section:
    """The flow diagram, equations, parameters and assumptions, as far as the result has them."""
    notes = about(result)
    blocks: list[Block] = []
    if reproduction := _reproduction(notes.get("r0"), notes.get("growth_rate")):
        blocks.append(Sentence(reproduction))
    if names := notes.get("compartments"):
        key = [f"{name}: {label(result, name)}." for name in names if label(result, name) != name]
        blocks.append(Chart(flow_diagram(result), " ".join(key)))
    if equations := notes.get("equations"):
        blocks.append(Section("Equations", [Code(equations)]))
    if parameters := [f"{name} = {value}" for name, value in notes.get("parameters", {}).items()]:
        blocks.append(Section("Parameters", [Bullets(parameters, columns=True)]))
    formulas = labels(result, "outcome.formula")
    outcomes = labels(result, "outcome.label") or labels(result, "outcome")
    for title, entries in (
        ("Measures", list(notes.get("interventions", {}).items())),
        ("Scenarios", list(notes.get("scenarios", {}).items())),
        ("Outcomes", list(zip(outcomes, formulas, strict=False))),
    ):
        if rows := [(name, str(text)) for name, text in entries]:
            blocks.append(Section(title, [Table([], rows, prose=True)]))
    if assumptions := notes.get("assumptions"):
        blocks.append(Section("Assumptions", [Bullets(assumptions)]))
    return Section("The model", blocks)


def closing(result: xr.Dataset) -> list[Block]:
    """All the warnings, and the provenance."""
    notes, attrs = about(result), result.attrs
    warnings = notes.get("warnings", [])
    if len(warnings) > MOST_LINES:
        warnings[MOST_LINES:] = [f"And {len(warnings) - MOST_LINES:,} more, in results.nc."]
    rows = [("Program", f"quaranta {attrs.get('version', '')}, {attrs['kind']}")]
    if options := [f"{key} = {x}" for key, x in notes.get("options", {}).items() if x is not None]:
        rows.append(("Options", "; ".join(options)))
    if "replicate" in result.dims:
        rows.append(("Replicates", f"{result.sizes['replicate']:,}"))
    if "seed" in attrs:
        rows.append(("Seed", str(attrs["seed"])))
    rows += [(entry["file"], f"SHA-256 {entry['sha256']}") for entry in notes.get("inputs", [])]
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
