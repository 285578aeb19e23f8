"""YAML 1.2 text to plain data that remembers its positions, and back."""

import io
import re
import unicodedata
import warnings
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from quaranta._errors import QuarantaError
from quaranta.study import limits
from quaranta.study.place import Key, Mark, Source

_TAG = "tag:yaml.org,2002:"
# Word processors put these where a space, or nothing, was meant.
_INVISIBLE = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})


def read_yaml(text: str, name: str) -> tuple[Any, Source]:
    """Keys always come back as text, and dates as their text."""
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    lines = re.split(r"\r\n|\r|\n", text)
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


def write_yaml(document: Any) -> str:
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.width = 10_000
    yaml.allow_unicode = True
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    yaml.dump(document, text)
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
    context = error.context or ""
    hint = "Check the indentation, and put quotes round text that holds a colon."
    if "\\t" in str(error.problem):
        hint = "Indent with spaces, not tabs."
    elif "flow" in context or "quoted" in context:
        hint = "Close every bracket and quote, and put quotes round a value that holds brackets."
        if error.context_mark and error.context_mark.line != mark.line:
            mark = error.context_mark
    elif "alias" in f"{context}{error.problem}":
        hint = 'Put quotes round a value that starts with "*".'
    where = (mark.line, mark.column)
    return QuarantaError(source.message(f"not valid YAML: {error.problem}. {hint}", where, where))


def _marks(node: Node) -> tuple[Mark, Mark]:
    start, end = node.start_mark, node.end_mark
    return (start.line, start.column), (end.line, end.column)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.count = 0
        self.constructor = YAML(typ="safe", pure=True).constructor

    def error(self, node: Node, text: str) -> QuarantaError:
        return QuarantaError(self.source.message(text, *_marks(node)))

    def visit(self, node: Node, depth: int) -> None:
        self.count += 1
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
            return {name: self.read(value, (*path, name)) for name, (_, value) in pairs.items()}
        if isinstance(node, SequenceNode) and kind == "seq":
            return [self.read(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node, ScalarNode) and kind in ("str", "timestamp"):
            return node.value
        if isinstance(node, ScalarNode) and kind in ("int", "float", "bool", "null"):
            try:
                return self.constructor.construct_object(node)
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
                raise self.error(key, "a key must be plain text.")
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
        """Undo YAML's cut at the comma of `{rate: min(a, b)}`."""
        pairs: list[tuple[Node, Node]] = []
        for key, value in node.value:
            last = pairs[-1][1] if pairs else None
            if (
                node.flow_style
                and isinstance(last, ScalarNode)
                and not last.style
                and last.value.count("(") > last.value.count(")")
                and value.value == ""
                and last.start_mark.line == key.end_mark.line
            ):
                line = self.source.lines[key.end_mark.line]
                text = line[last.start_mark.column : key.end_mark.column]
                whole = ScalarNode(f"{_TAG}str", text, last.start_mark, key.end_mark)
                pairs[-1] = (pairs[-1][0], whole)
            else:
                pairs.append((key, value))
        return pairs
