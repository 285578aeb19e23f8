import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from quaranta.study.built_in import STARTER, built_in_studies
from quaranta.study.schema.json_schema import json_schema
from quaranta.study.schema.study_file import StudyFile
from quaranta.study.syntax.yaml_text import read_yaml

SAVED = Path(__file__).parents[3] / "docs" / "study.schema.json"


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(json_schema())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_saved_schema_is_current():
    is_current = json.loads(SAVED.read_text(encoding="utf-8")) == json.loads(json_schema())
    assert is_current, "Run: python -m quaranta.study.schema.json_schema > docs/study.schema.json"


@pytest.mark.parametrize("path", [*built_in_studies().values(), STARTER], ids=lambda x: x.stem)
def test_it_accepts_the_built_in_studies(validator, path):
    validator.validate(read_yaml(path.read_text(encoding="utf-8"), path.name)[0])


@pytest.mark.parametrize(
    "line",
    [
        "population: {regions: a.csv, mobility: b.csv, outlines: c.json, contacts: d.csv}",
        "population: {regions: [a.csv, {file: b.csv, ignore: 1.10, population: 2021}]}",
        "population: {regions: {file: a.csv, bands: false, levels: zone}}",
        "population: {contacts: {settings: {home: a.csv, work: {matrix: [[1, a]]}}}}",
        "population: {mobility: {model: gravity, share: 0.1}}",
        "parameters: {a: 1, b: a, c: {r0: 2}, d: {x: 1}, e: {per: group, value: 1}, f: {file: x}}",
        "set: {a: 1}",
        "set: [{a: 1}, {a: 2 * a}]",
        "initial: [{people: {I: 1}, regions: 001, groups: [old]}]",
        "interventions: {m: {scale: {contacts: {school: 0, work: {file: a.csv}}}, ramp: 5}}",
        "interventions: {m: {scale: {k: {by_day: {2020-03-01: 0.5}}}, ramp: {in: 5, out: 9}}}",
        "interventions: {m: {scale: {k: 0}, start: {when: I > 1}, end: {after: 9}}}",
        "interventions: {m: {scale: {mobility: 0}, start: 2020-03-01, pairs: [[A, B]]}}",
        "scenarios: {a: , b: {}, c: {without: m}, d: {only: [m], set: {k: 1}}}",
        "observations: {c: {file: a.csv, matches: I, where: {country: [A, B], year: 2020}}}",
        "report:",
        "interventions:",
        "title: 2020",
    ],
)
def test_it_accepts_each_short_form(validator, sir, line):
    document = sir() | read_yaml(line, "line")[0]
    StudyFile.model_validate(document)
    validator.validate(document)


@pytest.mark.parametrize(
    "line",
    [
        "paramters: {}",
        "time: {days: 0}",
        "interventions: {m: {scale: {contacts: 0.5}, strat: 5}}",
        "population: {mobility: {model: gravty}}",
    ],
)
def test_it_refuses_slips(validator, sir, line):
    assert not validator.is_valid(sir() | read_yaml(line, "line")[0])
