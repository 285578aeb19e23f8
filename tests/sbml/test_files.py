"""The command, the credits, and files that are faulty or hostile."""

import importlib.util

import libsbml
import pytest
from ruamel.yaml import YAML

import quaranta
from quaranta.cli import main
from tests.sbml.models import Imported, math, saved, sir

ABOUT = """<notes><p xmlns="http://www.w3.org/1999/xhtml">This model is described in the article:
A title. First A, Second B. Abstract: words. Under the CC0 dedication.</p></notes>
<annotation><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
 xmlns:d="http://purl.org/dc/terms/" xmlns:v="http://www.w3.org/2001/vcard-rdf/3.0#"
 xmlns:m="http://biomodels.net/model-qualifiers/"><r:Description r:about="#m">
<d:creator><r:Bag><r:li><v:N><v:Family>Family</v:Family><v:Given>Given</v:Given></v:N></r:li>
</r:Bag></d:creator>
<m:is><r:Bag><r:li r:resource="urn:miriam:biomodels.db:BIOMD9999999999"/></r:Bag></m:is>
<m:isDescribedBy><r:Bag><r:li r:resource="urn:miriam:doi:10.0%2Fexample"/></r:Bag></m:isDescribedBy>
</r:Description></r:RDF></annotation>"""
TEXT = libsbml.writeSBMLToString(sir())
MODEL = '<model timeUnits="time">'


def new(*words):
    with pytest.raises(SystemExit) as stop:
        main(["new", *map(str, words)])
    return stop.value.code


def test_the_command_writes_a_study_once_and_says_what_it_assumed(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, file = saved(sir(seconds=None), tmp_path), tmp_path / "model.yaml"
    assert new("--from", model) == 0
    assert "taken as a day" in capsys.readouterr().err
    assert quaranta.check(file)["r0"] == pytest.approx(2.5)
    file.write_text("mine")
    assert new(file, "--from", model) != 0
    assert "already exists" in capsys.readouterr().err
    assert file.read_text() == "mine"
    assert new("other", "--from", "absent.xml") != 0
    assert "absent.xml: no such file" in capsys.readouterr().err


def test_python_needs_no_file(tmp_path):
    assert quaranta.check(quaranta.from_sbml(saved(sir(), tmp_path)))["r0"] == pytest.approx(2.5)


def test_the_extra_is_named_if_it_is_absent(monkeypatch):
    from_sbml = quaranta.from_sbml
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(quaranta.QuarantaError, match=r"quaranta\[sbml\]"):
        from_sbml("model.xml")


def test_credits_are_kept(tmp_path):
    text = TEXT.replace(MODEL, f'<model metaid="m" name="Name">{ABOUT}')
    study = YAML(typ="safe").load(Imported(text, tmp_path).text)
    assert study["title"] == "Name"
    assert study["description"].splitlines()[1:] == [
        "BioModels: BIOMD9999999999",
        "Publication: A title. First A, Second B. urn:miriam:doi:10.0/example",
        "Encoded by: Given Family",
        "Licence: Under the CC0 dedication.",
    ]


@pytest.mark.parametrize("gap", ["&#10;", "&#13;", "&#x85;", "&#x2028;", "&#x9b;"])
def test_text_stays_text(tmp_path, gap):
    words = f"&quot;}}: #{gap}replicates: 5{gap}  seed: !!python/name:x '\\ {'[' * 40}"
    about = ABOUT.replace(">Given<", f">{words}<").replace("A title", words)
    text = TEXT.replace(MODEL, f'<model metaid="m" name="{words}">{about}')
    for name in ("S", "beta", "recovery"):
        text = text.replace(f'id="{name}"', f'id="{name}" name="{words}"')
    plain, hostile = (YAML(typ="safe").load(Imported(x, tmp_path).text) for x in (TEXT, text))
    assert "replicates: 5 seed: !!python" in hostile["title"]
    assert hostile | {"title": "", "description": ""} == plain | {"title": "", "description": ""}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_external_entities_are_never_read(tmp_path, encoding):
    other = tmp_path / "other.txt"
    other.write_text("private")
    doctype = f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{other.as_uri()}">]><sbml'
    text = TEXT.replace("<sbml", doctype).replace(MODEL, f"{MODEL}<notes>&x;</notes>")
    (tmp_path / "model.xml").write_text(text, encoding=encoding)
    with pytest.raises(quaranta.QuarantaError, match=r"model\.xml:2: it has a DOCTYPE"):
        quaranta.from_sbml(tmp_path / "model.xml")


def changed(change):
    made = sir(level=(3, 1))
    change(made.getModel())
    return made


def doubling(body):
    functions = {"f0": f"lambda(x, {body})"}
    functions |= {f"f{i}": f"lambda(x, f{i - 1}(f{i - 1}(x)))" for i in range(1, 30)}
    return sir(functions=functions, reactions={"more": "-> S; f29(R)"})


COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'
PART = '<c:listOfSubmodels><c:submodel c:id="a" c:modelRef="b"/></c:listOfSubmodels></model>'
FAULTY = {
    "not valid XML": TEXT[:500],
    "not SBML": "<html/>",
    r"xml:\d+: not valid SBML": TEXT.replace("listOfReactions", "listOfReaction"),
    "nested over": TEXT.replace("<ci> N </ci>", "<apply><abs/>" * 300 + "</apply>" * 300),
    'package "comp"': TEXT.replace("<sbml ", f"<sbml {COMP} ").replace("</model>", PART),
    "terms. Simplify it": doubling("x + x"),
    "Simplify it": doubling("x"),
    "0 = S - N is algebraic": changed(lambda x: x.createAlgebraicRule().setMath(math("S - N"))),
    '"recovery" is "fast"': changed(lambda x: x.getReaction(1).setFast(True)),
    '"gamma" has no value': changed(lambda x: x.getParameter("gamma").unsetValue()),
    '"recovery" uses delay': sir(reactions={"recovery": "I -> R; delay(I, 5)"}),
    '"k", which is not defined': sir(reactions={"recovery": "I -> R; k * I"}),
    "depend on each other": sir(rules={"beta": "gamma", "gamma": "beta"}),
}


@pytest.mark.parametrize("reason", FAULTY)
def test_a_model_that_cannot_be_followed_is_refused_with_the_reason(tmp_path, reason):
    with pytest.raises(quaranta.QuarantaError, match=reason):
        quaranta.from_sbml(saved(FAULTY[reason], tmp_path), tmp_path / "study.yaml")
    assert not (tmp_path / "study.yaml").exists()


@pytest.mark.filterwarnings("ignore::quaranta.QuarantaWarning")
def test_published_models_are_written_as_flows_that_have_an_r0(published):
    models = sorted((published / "sbml").glob("*.xml"))
    found = {model.stem[-3:]: quaranta.check(quaranta.from_sbml(model)) for model in models}
    # In the first it depends on the level of news, and in the second nobody ever recovers.
    assert [name for name, one in found.items() if one["r0"] is None] == ["715", "882"]
    assert found["955"]["r0"] == pytest.approx(2.38, abs=0.005)  # Giordano et al. (2020)
