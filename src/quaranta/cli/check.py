import json
import math
from collections.abc import Iterable
from typing import Annotated, Any

from typer import Option

import quaranta
from quaranta._errors import is_routine
from quaranta.cli import options


def check(
    study: options.StudyName,
    as_json: Annotated[bool, Option("--json", help="Print JSON, for scripts.")] = False,
    set_: options.Set = None,
    under: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Give the control number under this measure. May be repeated."),
    ] = None,
    final_size: Annotated[
        bool, Option("--final-size", help="Run the outbreak to its end, and give its size.")
    ] = False,
    code: Annotated[bool, Option("--code", help="Print the generated code instead.")] = False,
    data: options.Data = None,
) -> None:
    """Show a study as it was understood: equations, R0, growth rate and data."""
    from quaranta.engine.compile.plan import make_plan
    from quaranta.study.editing import with_values
    from quaranta.study.load import load_resolved

    loaded = quaranta.load(study, data=data)
    if code:
        resolved = with_values(load_resolved(loaded), options.assignments(set_))
        print(make_plan(resolved, random=bool(resolved.replicates)).source)
        return
    found = quaranta.check(
        loaded, parameters=options.assignments(set_), under=under or (), final_size=final_size
    )
    if as_json:
        print(json.dumps(found, indent=2))
        return
    print(found["title"])
    _section("Equations", found["equations"])
    _section("Parameters", (f"{name} = {value}" for name, value in found["parameters"].items()))
    _section("Assumptions", found["assumptions"])
    for key in ("interventions", "scenarios"):
        _section(key.capitalize(), (f"{name}: {text}" for name, text in found[key].items()))
    _section("Data", (_observation(name, one) for name, one in found["observations"].items()))
    _section("Reproduction", _reproduction(found, under or []))
    _section("Warnings", (line for line in found["warnings"] if not is_routine(line)))
    _section("Notes", filter(is_routine, found["warnings"]))


def _section(heading: str, lines: Iterable[str]) -> None:
    if text := "".join(f"\n  {line}" for line in lines):
        print(f"\n{heading}{text}")


def _observation(name: str, one: dict[str, Any]) -> str:
    where = f", by {one['level']}" if one["level"] else ""
    total = "" if one["total"] is None else f", {one['total']:,.0f} in all"
    return (
        f"{name}: {one['kind']} in {one['file']}, compared with {one['matches']}{where}; days "
        f"{one['first_day']} to {one['last_day']}, {one['values']:,} value(s), "
        f"{one['gaps']:,} gap(s){total}"
    )


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.5g}"


def _reproduction(found: dict[str, Any], under: list[str]) -> list[str]:
    if not found["infected"]:
        return ['No flow is an infection, so there is no R0. See "infected" under "model".']
    growth = found["growth_rate"]
    change = "doubling" if growth and growth > 0 else "halving"
    pace = f" a day, {change} in {math.log(2) / abs(growth):.3g} days" if growth else ""
    lines = [
        f"Infected compartments: {', '.join(found['infected'])}. Everyone else is susceptible.",
        f"R0: {_shown(found['r0'])}",
        *(
            f"R0 of the strain in {', '.join(one['infected'])}: {_shown(one['r0'])}"
            for one in found["strains"].values()
        ),
        f"Growth rate: {_shown(growth)}{pace}",
        f"Critical contact factor: {_shown(found['critical_contacts'])}",
        *(f"Control number under {x}: {_shown(r)}" for x, r in found["control_numbers"].items()),
    ]
    if len(under) > 1:
        lines.append(
            f"Control number under {' and '.join(under)}: {_shown(found['control_number'])}"
        )
    if "final_size" in found:
        size = found["final_size"]
        shown = "none; no outbreak dies out" if size is None else f"{size:.4%}"
        lines.append(
            f'Final size: {shown} (from the state under "initial", with any immunity in it)'
        )
    return lines
