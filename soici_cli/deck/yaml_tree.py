"""YAML as dicts, lists and text, with the line of every key.

No scalar is given a type here: YAML's own rules would make `NO` false and `1e-4` a string.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from soici_cli.deck.source import LineError
from soici_cli.deck.values import plain_key

MAX_VALUES = 20_000
MAX_DEPTH = 16
_NULLS = ("", "~", "null", "Null", "NULL")
_HINTS = {
    "mapping values are not allowed": "check the indentation, and quote text that holds ': '",
    "could not find expected ':'": "write 'key: value', and indent the lines of a geometry",
    "expected <block end>": "check the indentation",
    "expected ',' or": "check that each bracket is closed",
    "another document": "a file holds one deck",
}


@dataclass
class Tree:
    """A document. `lines` is by dotted key; `repeats` holds (key, line) of keys given again."""

    data: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    repeats: list[tuple[str, int]] = field(default_factory=list)
    values: int = 0


class _LimitError(LineError):
    """A document is too large or too deep, whatever the width of its tabs."""


class _BoundedLoader(yaml.BaseLoader):
    """Stops as soon as a document passes a limit, since PyYAML takes seconds for a large one."""

    values = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        self.values += index is not None  # The key of a map has no index.
        if self.values > MAX_VALUES:
            raise _LimitError(f"has more than {MAX_VALUES} values", self.line + 1)
        return super().compose_node(parent, index)

    def fetch_flow_collection_start(self, TokenClass: Any) -> None:
        if self.flow_level > MAX_DEPTH:
            raise _LimitError(f"is nested more than {MAX_DEPTH} deep", self.line + 1)
        super().fetch_flow_collection_start(TokenClass)


def parse_yaml(text: str) -> Tree:
    """Parse one document. Raises LineError for bad syntax and for a document over the limits."""
    if "\t" in text:
        # Where tabs and spaces are mixed, the editor's tab width is the one that lines them up.
        for width in (2, 8):
            try:
                return _parse(text.expandtabs(width))
            except _LimitError:
                raise
            except LineError:
                continue
    return _parse(text.expandtabs(4))


def _parse(text: str) -> Tree:
    try:
        root = yaml.compose(text, Loader=_BoundedLoader)
    except _LimitError:
        raise
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise LineError(f"holds the control character {error.character:#04x}", line) from None
    except RecursionError:
        raise LineError(f"is nested more than {MAX_DEPTH} deep") from None
    except (ValueError, OverflowError):
        raise LineError("is not valid YAML: put text with a backslash in single quotes") from None
    tree = Tree()
    if root is not None:
        tree.data = _convert(root, (), tree)
    return tree


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> LineError:
    problem = error.problem or ""
    at_start = "could not find" in problem or "expected ',' or" in problem
    mark = (error.context_mark if at_start else None) or error.problem_mark
    line = mark.line if mark else 0
    shown = "".join(text.split("\n")[line : line + 1]).strip()[:60]
    hint = "".join(f"; {hint}" for start, hint in _HINTS.items() if start in problem)
    return LineError(f"'{shown}' is not valid YAML ({problem}){hint}", line + 1)


def _convert(node: yaml.Node, path: tuple[str, ...], tree: Tree) -> Any:
    line = node.start_mark.line + 1
    tree.values += 1
    if tree.values > MAX_VALUES:
        raise LineError(f"has more than {MAX_VALUES} values once its aliases are expanded", line)
    if len(path) > MAX_DEPTH:
        raise LineError(f"is nested more than {MAX_DEPTH} deep, or an alias holds itself", line)
    if isinstance(node, yaml.ScalarNode):
        if node.style == "|":
            tree.lines[".".join((*path, "text"))] = line + 1
        text = re.sub("[\ud800-\udfff]", "\ufffd", node.value)
        return None if node.style is None and text in _NULLS else text
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            tree.lines[".".join((*path, str(index)))] = item.start_mark.line + 1
        return [_convert(item, (*path, str(index)), tree) for index, item in enumerate(node.value)]
    return _convert_mapping(node, path, tree)


def _convert_mapping(node: yaml.Node, path: tuple[str, ...], tree: Tree) -> dict[str, Any]:
    result: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    seen = set()
    for key, value in node.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise LineError("a key must be a word, not a list or a map", line)
        inner = (*path, plain_key(key.value))
        if inner in seen:
            tree.repeats.append((".".join(inner), line))
            continue
        seen.add(inner)
        tree.lines[".".join(inner)] = line
        if key.value == "<<" and isinstance(value, yaml.MappingNode):
            merged = _convert(value, inner, tree)
        else:
            result[key.value] = _convert(value, inner, tree)
    return merged | result
