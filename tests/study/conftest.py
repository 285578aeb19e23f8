import copy

import pytest

from quaranta.study.load import load_resolved
from quaranta.study.syntax.yaml_text import write_yaml

SIR = {
    "format": 1,
    "time": {"start": "2020-02-24", "days": 60},
    "population": {"size": 1000},
    "parameters": {"beta": 0.3, "gamma": 0.1},
    "model": {
        "compartments": ["S", "I", "R"],
        "flows": {
            "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
            "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
        },
    },
    "initial": {"people": {"I": 1}},
}


@pytest.fixture(scope="session")
def sir():
    """The document of an SIR study, with some sections replaced and parameters added."""

    def document(parameters=(), **sections):
        made = copy.deepcopy(SIR) | sections
        made["parameters"] |= dict(parameters)
        return made

    return document


@pytest.fixture
def from_files(tmp_path):
    """Load the SIR study as text, with lines added or replaced, beside some files."""

    def load(lines="", files=(), **sections):
        for name, text in dict(files).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        given = {line.partition(":")[0] for line in lines.splitlines()}
        kept = {key: value for key, value in (SIR | sections).items() if key not in given}
        (tmp_path / "study.yaml").write_text(write_yaml(kept) + lines, encoding="utf-8")
        return load_resolved(tmp_path / "study.yaml")

    return load
