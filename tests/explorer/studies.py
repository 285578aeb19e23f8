"""Small studies that share one model, so that little is compiled."""

import json

from quaranta.explorer import responses
from quaranta.explorer.requests import Question

MODEL = """
model:
  compartments: [S, I, R]
  flows:
    infections: {from: S, to: I, rate: beta * exposure(I)}
    recoveries: {from: I, to: R, rate: gamma}
outcomes:
  infected: total(infections)
  peak: max(I)
"""
# Its interventions are written with plain numbers and dates.
TOWN = f"""format: 1
title: A town
time: {{start: 2020-02-24, days: 150}}
population: {{size: 100000}}
parameters:
  beta: {{r0: 2.5}}
  days_ill: 5      # from infection to recovery
  gamma: 1 / days_ill
  t0: -10
initial: {{day: t0, people: {{I: 10}}}}
interventions:
  lockdown: {{scale: {{contacts: 0.5}}, start: 2020-03-10, end: 60}}
  masks: {{scale: {{beta: 0.9}}}}
  on and off:
    scale: {{contacts: 0.6}}
    start: {{when: I > 0.02 * population, delay: 2}}
    end: {{when: I < 500}}
    repeat: true
scenarios:
  nothing: {{only: []}}
  everything: {{}}
  slow: {{set: {{days_ill: 8}}}}
{MODEL}"""
ISLANDS = f"""format: 1
title: Three islands
time: {{days: 120}}
population:
  regions: regions.csv
  outlines: outlines.geojson
  groups: {{young: 0.4, old: 0.6}}
parameters:
  beta: {{North: 0.5, Middle: 0.4, South: 0.3}}
  gamma: 0.2
  lock_day: {{per: region, value: 20, values: {{South: 30}}}}
initial: {{people: {{I: 30}}}}
interventions:
  lockdown: {{scale: {{contacts: 0.5}}, start: lock_day, end: {{after: 30}}}}
scenarios:
  as planned: {{}}
  earlier: {{set: {{lock_day: lock_day - 10}}}}
  milder north: {{set: {{"beta[North]": 0.9 * beta}}}}
report: {{curves: [I]}}
{MODEL}"""
PEOPLE = {"North": 50_000, "Middle": 30_000, "South": 20_000}


def town(folder, text=TOWN):
    path = folder / "town.yaml"
    path.write_text(text)
    return path


def islands(folder, south="South", text=ISLANDS):
    names = ["North", "Middle", south]
    rows = [f'"{name}",{people}' for name, people in zip(names, PEOPLE.values(), strict=True)]
    (folder / "regions.csv").write_text("\n".join(["region,population", *rows]))
    features = [
        {
            "type": "Feature",
            "properties": {"region": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[0, -i], [2, -i], [2, 1 - i], [0, 1 - i], [0, -i]]],
            },
        }
        for i, name in enumerate(names)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "outlines.geojson").write_text(json.dumps(collection))
    path = folder / "islands.yaml"
    path.write_text(text.replace("South", json.dumps(south)))
    return path


def question(bench, values=None, off=(), pins=(), **view):
    """What the page asks: every scenario with these values, and then the pins."""
    values = values or {}
    live = [
        {"name": name, "scenario": name, "values": values, "off": list(off)}
        for name in bench.study.scenarios
    ]
    view = {"curves": bench.curves.leading()} | view
    return Question.model_validate(
        {"version": 1, "variants": [*live, *pins], "values": values, **view}
    )


def ask(bench, values=None, **options):
    return responses.answer(bench, question(bench, values, **options))
