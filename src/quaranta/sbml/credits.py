"""Who made a model, where it is published, and on what terms."""

import re
from dataclasses import dataclass
from urllib.parse import unquote
from xml.etree import ElementTree

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_ARTICLE = re.compile(
    r"described in the (?:article|paper|publication)\s*:(.{10,600}?)(?:Abstract|This model|$)", re.I
)


@dataclass(frozen=True)
class Credits:
    title: str
    lines: list[str]
    notes: str


def one_line(text: str) -> str:
    """Text from the file, with nothing in it that could end a comment or upset a terminal."""
    line = " ".join("".join(x if x.isprintable() else " " for x in text).split())
    return re.sub(r"(?:[\[{]\s*){10,}", "[… ", line)  # a study may not seem so deeply nested


def read_credits(text: str, file: str) -> Credits:
    """The credits in an SBML file's text, which `plain_xml` has passed."""
    model = ElementTree.fromstring(text).find("{*}model")
    assert model is not None
    notes = _text(model.findall("{*}notes"))
    about = model.findall(f"{{*}}annotation/{_RDF}RDF/{_RDF}Description")

    def parts(*tags: str) -> list[ElementTree.Element]:
        return [x for one in about for tag in tags for x in one.findall(f"{{*}}{tag}")]

    def links(*tags: str) -> list[str]:
        found = (x.get(f"{_RDF}resource") for part in parts(*tags) for x in part.iter())
        return list(dict.fromkeys(unquote(link) for link in found if link))

    ids = re.findall(r"BIOMD\d{10}|MODEL\d{10}", " ".join([*links("is"), model.get("id", "")]))
    ids = ids or re.findall(r"identified by:\s*(BIOMD\d{10}|MODEL\d{10})", notes)
    people = [_person(x) for part in parts("creator") for x in part.iter(f"{_RDF}li")]
    article = _ARTICLE.search(notes)
    terms = model.findall("{*}notes//*[@class='dc:license']") + parts("license", "rights")
    licence = " ".join([_text(terms), *links("license", "rights")]).strip()
    if not licence:
        sentences = re.split(r"(?<=\.) ", notes)
        licence = " ".join(x for x in sentences if re.search(r"(?i)licen[cs]e|copyright|CC0", x))
    if not licence:
        licence = "not stated in the file." + " BioModels gives its models under CC0." * bool(ids)
    lines = {
        "Imported from": f"the SBML file {file}",
        "BioModels": ", ".join(sorted(set(ids))),
        "Publication": " ".join([article[1] if article else "", *links("isDescribedBy")]),
        "Derived from": " ".join(links("isDerivedFrom")),
        "Encoded by": "; ".join(dict.fromkeys(filter(None, people))),
        "Licence": licence,
    }
    return Credits(
        one_line(model.get("name") or model.get("id") or "") or one_line(file),
        [f"{key}: {one_line(value)[:2000]}" for key, value in lines.items() if one_line(value)],
        notes,
    )


def _text(elements: list[ElementTree.Element]) -> str:
    return one_line(" ".join(text for element in elements for text in element.itertext()))


def _person(entry: ElementTree.Element) -> str:
    def field(*tags: str) -> str:
        return _text([x for tag in tags for x in entry.findall(f".//{{*}}{tag}")])

    name = field("Given", "given-name", "Family", "family-name", "fn")
    employer = field("Orgname", "organization-name")
    return f"{name} ({employer})" if name and employer else name or employer or _text([entry])
