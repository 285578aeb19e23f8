"""YAML 1.2 text to plain data that remembers its positions, and back."""

import functools
import io
import pickle
import re
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.representer import SafeRepresenter

from quaranta._errors import QuarantaError
from quaranta.study.syntax import limits
from quaranta.study.syntax.source_location import Key, Mark, Source

_TAG = "tag:yaml.org,2002:"
# Word processors put these where a space, or nothing, was meant.
_INVISIBLE = str.maketrans(
    dict.fromkeys("\u00a0\u202f\x85\u2028\u2029", " ") | dict.fromkeys("\u200b\ufeff\x1a", "")
)
# Left out, each of these means something; so one that is begun and left blank is a slip.
_NEVER_BLANK = ("from", "to", "start", "end", "regions", "groups", "only", "day")
# Text counts as one value for each of this many characters, so that aliases cannot multiply it.
_CHARACTERS = 20


class _Spelt:
    """A number that remembers its spelling, for where it is a label: 001, 1.10."""

    text: str

    def __str__(self) -> str:
        return self.text


class _SpeltInt(_Spelt, int):
    pass


class _SpeltFloat(_Spelt, float):
    pass


def _with_spelling(value: Any, text: str) -> Any:
    if type(value) not in (int, float) or repr(value) == text:
        return value
    spelt = (_SpeltInt if isinstance(value, int) else _SpeltFloat)(value)
    spelt.text = text
    return spelt


def without_needless_spelling(value: Any) -> Any:
    """A deep copy, in which only numbers that could be labels, such as 001, keep their spelling."""
    if isinstance(value, dict):
        return {key: without_needless_spelling(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_needless_spelling(item) for item in value]
    if isinstance(value, _SpeltFloat) and re.fullmatch(r"[\d.]+[eE][-+]?\d+", value.text):
        return float(value)
    return value


class _Representer(SafeRepresenter):
    def spelt(self, number: _Spelt) -> Node:
        kind = "int" if isinstance(number, int) else "float"
        return self.represent_scalar(f"{_TAG}{kind}", number.text)


_Representer.add_multi_representer(_Spelt, _Representer.spelt)


def read_yaml(text: str, name: str) -> tuple[Any, Source]:
    """The plain data of a YAML text, and its positions. Keys and dates come back as text."""
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    lines = re.split(r"\r\n|\r|\n", text)
    if text.lstrip().startswith("```"):  # pasted from a README with its fence
        lines = ["" if line.startswith("```") else line for line in lines]
    source = Source(name, tuple(line.rstrip() for line in lines))
    _refuse_deep_brackets(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = YAML(typ="safe", pure=True).compose("\n".join(source.lines) + "\n")
    except MarkedYAMLError as error:
        raise _syntax_error(error, source) from None
    except RecursionError:
        raise QuarantaError(f"{name}: {_TOO_DEEP}") from None
    except (YAMLError, ValueError, AssertionError) as error:
        reason = str(error).partition("\n")[0]
        raise QuarantaError(f"{name}: not valid YAML: {reason}. Save it as plain text.") from None
    return (None if root is None else _Reader(source).read(root, ())), source


def write_yaml(document: Mapping[str, Any]) -> str:
    # Writing is slow, and from one run to the next most sections stay the same.
    return "".join(_section_text(key, pickle.dumps(value)) for key, value in document.items())


@functools.lru_cache(maxsize=256)
def _section_text(key: str, pickled: bytes) -> str:
    value = pickle.loads(pickled)
    yaml = YAML(typ="safe", pure=True)
    yaml.Representer = _Representer
    yaml.default_flow_style = None if isinstance(value, dict | list) else False
    yaml.width = 10_000
    yaml.allow_unicode = True
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    yaml.dump({key: value}, text)
    return text.getvalue()


_TOO_DEEP = f"nested more than {limits.YAML_DEPTH} levels deep, or an alias contains itself."


def _refuse_deep_brackets(source: Source) -> None:
    # The YAML scanner takes quadratic time over them.
    for row, line in enumerate(source.lines):
        if found := re.search(rf"(?:[\[{{]\s*){{{limits.YAML_DEPTH + 1}}}", line):
            mark = (row, found.start())
            raise QuarantaError(source.message(_TOO_DEEP, mark, mark))


def _syntax_error(error: MarkedYAMLError, source: Source) -> QuarantaError:
    mark = error.problem_mark or error.context_mark
    context, problem = error.context or "", error.problem
    if "<block" in str(problem):
        problem = "this line does not fit those above it"
    hint = "Check the indentation, and put quotes round text that holds a colon."
    if "\\t" in str(error.problem):
        hint = "Indent with spaces, not tabs."
    elif "single document" in context:
        problem, hint = "it holds two documents", 'Remove the "---" line, or split the file.'
    elif "alias" in f"{context}{error.problem}":
        hint = 'Put quotes round a value that starts with "*".'
    elif "flow" in context or "quoted" in context:
        hint = "Close every bracket and quote, and put quotes round a value that holds brackets."
        if error.context_mark and error.context_mark.line != mark.line:
            mark = error.context_mark
    where = (mark.line, mark.column)
    return QuarantaError(source.message(f"not valid YAML: {problem}. {hint}", where, where))


def _marks(node: Node) -> tuple[Mark, Mark]:
    start, end = node.start_mark, node.end_mark
    return (start.line, start.column), (end.line, end.column)


def _cuts_number(before: ScalarNode, after: Node) -> bool:
    """Whether YAML has cut one number in two at a thousands comma."""
    return (
        isinstance(after, ScalarNode)
        and (before.value[-1:] + after.value[:1]).isdigit()
        and before.end_mark.index + 1 == after.start_mark.index
    )


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.count = 0
        self.constructor = YAML(typ="safe", pure=True).constructor

    def error(self, node: Node, text: str) -> QuarantaError:
        return QuarantaError(self.source.message(text, *_marks(node)))

    def visit(self, node: Node, depth: int) -> None:
        self.count += 1 + (len(node.value) // _CHARACTERS if isinstance(node, ScalarNode) else 0)
        if self.count > limits.YAML_VALUES:
            raise self.error(
                node, f"expands to more than {limits.YAML_VALUES:,} values. Use fewer aliases."
            )
        if depth > limits.YAML_DEPTH:
            raise self.error(node, _TOO_DEEP)

    def read(self, node: Node, path: tuple[Key, ...]) -> Any:
        self.visit(node, len(path))
        self.source.values[path] = _marks(node)
        kind = str(node.tag).removeprefix(_TAG)
        if isinstance(node, MappingNode) and kind == "map":
            pairs = self.pairs(node, len(path))
            self.source.keys.update({(*path, name): _marks(pairs[name][0]) for name in pairs})
            for name, (key, value) in pairs.items():
                if name in _NEVER_BLANK and value.value == "" and value.tag == f"{_TAG}null":
                    raise self.error(key, f'"{name}" is blank. Fill it in, or remove it.')
            return {name: self.read(value, (*path, name)) for name, (_, value) in pairs.items()}
        if isinstance(node, SequenceNode) and kind == "seq":
            return [self.read(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node, ScalarNode) and kind in ("str", "timestamp"):
            return node.value
        if isinstance(node, ScalarNode) and kind in ("int", "float", "bool", "null"):
            try:
                return _with_spelling(self.constructor.construct_object(node), node.value)
            except (ValueError, KeyError, IndexError):
                return node.value
        raise self.error(node, f'the YAML tag "{node.tag}" is not allowed. Remove it.')

    def pairs(self, node: Node, depth: int) -> dict[str, tuple[Node, Node]]:
        self.visit(node, depth)
        if not isinstance(node, MappingNode):
            raise self.error(node, '"<<" merges a mapping, or a list of mappings.')
        merged: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        for key, value in self.rejoined(node):
            if not isinstance(key, ScalarNode):
                raise self.error(key, "a key must be plain text. Put quotes round it.")
            self.visit(key, depth)
            if str(key.tag) == f"{_TAG}merge":
                for part in value.value if isinstance(value, SequenceNode) else [value]:
                    merged = self.pairs(part, depth + 1) | merged
            elif key.value in own:
                first = own[key.value][0].start_mark.line + 1
                raise self.error(key, f'"{key.value}" is also given on line {first}. Keep one.')
            else:
                own[key.value] = (key, value)
        return merged | own

    def rejoined(self, node: MappingNode) -> list[tuple[Node, Node]]:
        """Undo YAML's cut at the commas of `{rate: min(a, b)}` and `{size: 60,000}`."""
        pairs: list[tuple[Node, Node]] = []
        for key, value in node.value:
            last = pairs[-1][1] if pairs else None
            if (
                node.flow_style
                and isinstance(last, ScalarNode)
                and not last.style
                and value.value == ""
                and (last.value.count("(") > last.value.count(")") or _cuts_number(last, key))
                and last.start_mark.line == key.end_mark.line
            ):
                line = self.source.lines[key.end_mark.line]
                text = line[last.start_mark.column : key.end_mark.column]
                whole = ScalarNode(f"{_TAG}str", text, last.start_mark, key.end_mark)
                pairs[-1] = (pairs[-1][0], whole)
            else:
                pairs.append((key, value))
        return pairs
