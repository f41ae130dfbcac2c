"""YAML as plain data that remembers its lines.

Every scalar stays the text that was typed, so the symbols NO, 007 and 1.50 survive. The models convert.
"""

import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from .errors import Mistake, MistakesError

Key = tuple[str | int, ...]

MAX_DEPTH = 20
MAX_VALUES = 100_000
_TOO_DEEP = f"The file is nested too deeply: the limit is {MAX_DEPTH} levels. Look for stray brackets or dashes."
_SYNTAX_HINT = "Indent with spaces, close every bracket and quote, and put quotes around text that holds : # { or [."


def dotted(key: Key) -> str:
    """A setting's name as in a mistake, with entries counted from 1."""
    return ".".join(part if isinstance(part, str) else str(part + 1) for part in key)


@dataclass
class Document:
    """A settings file's data, and the mistakes found in it so far."""

    name: str
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Key, int] = field(default_factory=dict)
    mistakes: list[Mistake] = field(default_factory=list)

    def report(self, key: Key, message: str, line: int | None = None) -> None:
        """Note a mistake, at the line of `key` or of its nearest parent in the file."""
        self.mistakes.append(Mistake(self.name, line or self._nearest_line(key), dotted(key), message))

    def _nearest_line(self, key: Key) -> int:
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines.get(key, 1)

    def fail(self, line: int, message: str) -> MistakesError:
        """The error for a mistake after which nothing more can be read."""
        return MistakesError([*self.mistakes, Mistake(self.name, line, "", message)])

    def raise_mistakes(self) -> None:
        """Raise every mistake noted, if there is one."""
        if self.mistakes:
            raise MistakesError(self.mistakes)


def _composed(text: str) -> str:
    """Escapes may spell an accent apart from its letter, or an emoji in two halves as JSON does."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))


def _plain(node: Node, key: Key, document: Document) -> Any:
    if len(key) > MAX_DEPTH:
        raise document.fail(node.start_mark.line + 1, _TOO_DEEP)
    if len(document.lines) > MAX_VALUES:
        raise document.fail(node.start_mark.line + 1, f"The file expands to over {MAX_VALUES:,} values, the limit.")
    if isinstance(node, SequenceNode):
        document.lines |= {(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)}
        return [_plain(item, (*key, index), document) for index, item in enumerate(node.value)]
    if isinstance(node, MappingNode):
        return _plain_mapping(node, key, document)
    unquoted = getattr(node, "style", None) is None
    if unquoted and node.value in ("", "~"):
        return None
    return _composed(node.value)


def _plain_mapping(node: MappingNode, key: Key, document: Document) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for name_node, value_node in node.value:
        name = _composed(name_node.value) if isinstance(name_node.value, str) else None
        line = name_node.start_mark.line + 1
        if name is None:
            document.report(key, "Text that holds { or [ needs quotes around it.", line)
        elif name in mapping:
            first = document.lines[(*key, name)]
            document.report((*key, name), f"This key is already on line {first}. Keep one of the two.", line)
        else:
            document.lines[(*key, name)] = line
            mapping[name] = _plain(value_node, (*key, name), document)
    if isinstance(mapping.get("<<"), dict):  # YAML's merge key.
        inherited = mapping.pop("<<")
        return inherited | mapping
    return mapping


def _line_of(error: MarkedYAMLError) -> int:
    """An unclosed bracket or quote is noticed far below where it was opened. ruamel tells that only in words."""
    unclosed = "flow" in str(error.context) or "scanning" in str(error.context)
    if unclosed and error.context_mark:
        return error.context_mark.line + 1
    return error.problem_mark.line + 1


def _first_line_too_deep(text: str) -> int:
    """Find the line at which a text is nested too deeply to be composed. Parsing its events needs no recursion."""
    depth = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, CollectionStartEvent):
            depth += 1
        elif isinstance(event, CollectionEndEvent):
            depth -= 1
        if depth > MAX_DEPTH:
            return event.start_mark.line + 1
    return 1


@lru_cache(maxsize=16)
def _nodes(text: str) -> Node | None:
    """An analysis reads a study's protocols many times, and this is the slow part. The nodes are never changed."""
    return YAML(typ="safe", pure=True).compose(text)


def parse_document(text: str, name: str) -> Document:
    """Read YAML whose top level is `key: value` lines."""
    document = Document(name)
    try:
        root = _nodes(text)
    except MarkedYAMLError as error:
        raise document.fail(_line_of(error), f"This is not YAML: {error.problem}. {_SYNTAX_HINT}") from error
    except RecursionError as error:
        raise document.fail(_first_line_too_deep(text), _TOO_DEEP) from error
    except YAMLError as error:
        raise document.fail(1, "This is not YAML text. Save the file as plain UTF-8.") from error
    if not isinstance(root, MappingNode):
        raise document.fail(1, 'The file holds no settings. It should have lines such as "format: 1".')
    document.data = _plain(root, (), document)
    return document
