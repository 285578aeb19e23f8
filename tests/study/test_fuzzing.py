"""Built-in studies, damaged at random: nothing but a QuarantaError may come of loading one."""

import contextlib
import copy
import json
import random
import re

import pytest

import quaranta
from quaranta.study.built_in import STARTER, built_in_studies
from quaranta.study.syntax.yaml_text import read_yaml

PATHS = [STARTER] + [built_in_studies()[f"italy-{x}"] for x in ("ages", "regions", "combined")]
ODD = [None, True, 0, -1, 0.5, 1e308, -1e308, 1e-320, 10**400, float("nan"), "", " ", "\0", "{0}"]
ODD += [[], {}, [[]], [None], {"": None}, {"file": ""}, {"r0": 0}, {"when": "t > 1"}, {"after": 0}]
ODD += ["t", "population", "national", "region", "group", "1/0", "0/0", "2020-02-30", "9999-12-31"]
WORDS = ["I", "S", "t", "population", "0", "-1", "1e308", "beta", "infections", "lockdown", '"x"']
WRAPS = ["sum({})", "max({})", "total({})", "national({})", "regional({})", "exposure({})"]
WRAPS += ["peak({})", "({})[young]", "({})[Lazio]", "at(I, {})", "days_in({})", "not {}", "{} > 1"]
WRAPS += ["first_day({})", "if({}, 1, 0)", "log({})", "total(I, {}, 9)", "I * {}", "1 / {}"]


def slots(value):
    """Each container in a document, with each of its keys."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            if key not in ("labels", "description"):
                yield value, key
                yield from slots(value[key])


def damage(document, chance):
    places = list(slots(document))
    (home, key), (other, other_key) = chance.choice(places), chance.choice(places)
    match chance.randrange(7):
        case 0:
            del home[key]
        case 1:
            home[key] = copy.deepcopy(chance.choice(ODD))
        case 2:
            home[key] = copy.deepcopy(other[other_key])
        case 3 if isinstance(home, dict):
            home[str(other_key)] = copy.deepcopy(chance.choice([other[other_key], home[key]]))
        case _:
            home, key = chance.choice([x for x in places if re.search("[(*<]", str(x[0][x[1]]))])
            if isinstance(home[key], str):
                word = chance.choice(list(re.finditer(r"[\w.]+|$", home[key])))
                new = chance.choice([*WRAPS, "{}", "{}"]).format(chance.choice([word[0], *WORDS]))
                home[key] = home[key][: word.start()] + new + home[key][word.end() :]


def damaged_text(text, chance):
    at = chance.randrange(len(text))
    pieces = [*"{}[]:,-&*!|>'\"%@#?\t\n\u2028\x85\x07", "<<: ", "!!int ", "&a ", "*a", "---\n", ""]
    return text[:at] + chance.choice(pieces) + text[at + chance.choice([0, 0, 1, 30]) :]


def load_and_check(study):
    with contextlib.suppress(quaranta.QuarantaError):
        json.dumps(quaranta.check(study), allow_nan=False)


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_damaged_documents(path):
    whole, chance = read_yaml(path.read_text(encoding="utf-8"), path.name)[0], random.Random(0)
    whole["population"].pop("outlines", None)
    for _ in range(20 if "combined" in path.name else 100):
        document = copy.deepcopy(whole)
        damage(document, chance)
        load_and_check(document)


def test_damaged_text(tmp_path):
    text, chance = STARTER.read_text(encoding="utf-8"), random.Random(0)
    for _ in range(80):
        (tmp_path / "study.yaml").write_text(damaged_text(text, chance), encoding="utf-8")
        load_and_check(tmp_path / "study.yaml")
