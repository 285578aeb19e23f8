"""The engine and the code that it writes know nothing of any one study."""

import re
from pathlib import Path

import pandas as pd
import pytest

import quaranta
import quaranta.engine
from quaranta.engine.compile.plan import make_plan
from quaranta.study.load import load_resolved

pytestmark = pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")


def source_with(prefix):
    s, i, flow, rate, memory, rule = (prefix + name for name in ("S", "I", "f", "p", "M", "d"))
    regions = [f'{prefix}"""\nimport os', f"{prefix}'; 1/0 #"]
    study = {
        "format": 1,
        "title": prefix,
        "time": {"days": 5},
        "population": {
            "regions": pd.DataFrame({"region": regions, "population": [100, 200]}),
            "groups": {f"{prefix} {{0}}": 0.5, f"{prefix} %s": 0.5},
        },
        "parameters": {rate: 0.1},
        "model": {
            "compartments": [s, i],
            "memories": {memory: {"of": flow, "delay": 3, "stages": 2}},
            "definitions": {rule: f"{rate} / (1 + {memory})"},
            "flows": {
                flow: {"from": s, "to": i, "rate": f"{rule} * exposure({i}) + national({i})"}
            },
        },
        "interventions": {f"{prefix}\\": {"scale": {rate: 0.5}, "start": {"when": f"{i} > 1"}}},
        "outcomes": {f"{prefix}o": f"total({i})"},
    }
    return make_plan(load_resolved(study)).source


def test_no_text_of_the_users_reaches_the_source():
    source = source_with("zebra")
    assert "zebra" not in source
    assert source == source_with("βήτα") == source_with("__import__")


def test_nothing_in_the_engine_names_a_compartment_a_country_or_a_paper():
    places = r"(?i:ital(y|ian)|lombard|covid|\bprovinc)"
    compartments = r"""["'](S|E|I|R|O|Q|D|Ip|Im|Is|beta|gamma)["']"""
    papers = r"Scala\b|Parino|Buonomo|Della Marca"
    paths = list(Path(quaranta.engine.__file__).parent.rglob("*.py"))
    assert len(paths) > 10
    for path in paths:
        for line in path.read_text(encoding="utf-8").splitlines():
            assert not re.search(f"{places}|{compartments}", line), f"{path.name}: {line}"
            is_credit = re.search(r"\b20\d\d\b", line)
            assert is_credit or not re.search(papers, line), f"{path.name}: {line}"
