"""YAML as values that know where in the text they stand. As in `Document`, every scalar is text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, DocumentStartEvent, MappingStartEvent, ScalarEvent

from ...core.document import MAX_DEPTH, Key
from ...core.errors import InputError

FLOW, BLOCK, ALIAS = "flow", "block", "alias"
_ANCHOR = re.compile(r"(?:[&!]\S+\s+)*")
_UP_TO_DASH = re.compile(r"(?:\s|#.*|[&!]\S+)*")
_COLON = re.compile(r"(?:[ \t]*:)?")
_UNREADABLE = "The text is not YAML as it stands. Mend it there first."


@dataclass
class Node:
    """A value, which is `text[start:end]`."""

    start: int
    end: int
    value: Any
    style: str
    """A collection's style is `FLOW` or `BLOCK`, and an alias's is `ALIAS`. A scalar has its quote or sign, if any."""
    entries: list["Entry"] = field(default_factory=list)


@dataclass
class Entry:
    """A key with its value, or an item with its dash. In a block it reaches to the end of its last line."""

    name: str | int
    start: int
    name_end: int
    after_mark: int
    """Just behind its colon or dash."""
    node: Node
    end: int


def line_end(text: str, at: int) -> int:
    """Where the line ends in which `at` lies."""
    found = text.find("\n", at)
    return len(text) if found < 0 else found


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.anchors: dict[str, Any] = {}

    def skip(self, pattern: re.Pattern[str], at: int) -> int:
        match = pattern.match(self.text, at)
        return match.end() if match else at

    def node(self, event: Any, depth: int) -> Node:
        if depth > MAX_DEPTH or (isinstance(event, AliasEvent) and event.anchor not in self.anchors):
            raise InputError(_UNREADABLE)
        if isinstance(event, AliasEvent):
            return Node(event.start_mark.index, event.end_mark.index, self.anchors[event.anchor], ALIAS)
        node = self.scalar(event) if isinstance(event, ScalarEvent) else self.collection(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = node.value
        return node

    def scalar(self, event: Any) -> Node:
        start, end = event.start_mark.index, event.end_mark.index
        end = start + len(self.text[start:end].rstrip(" \n"))
        value = None if not event.style and event.value in ("", "~") else event.value
        return Node(min(self.skip(_ANCHOR, start), end), end, value, event.style or "")

    def collection(self, opening: Any, depth: int) -> Node:
        is_mapping = isinstance(opening, MappingStartEvent)
        start = opening.start_mark.index
        node = Node(start, start, None, FLOW if opening.flow_style else BLOCK)
        for event in self.events:
            if isinstance(event, CollectionEndEvent):
                break
            entry = self.pair(event, depth) if is_mapping else self.item(event, node, depth)
            if entry.node.start == entry.node.end:  # The parser places a value that is left out at the next one.
                entry.node.start = entry.node.end = entry.after_mark
            entry.end = node.end = entry.node.end if node.style == FLOW else line_end(self.text, entry.node.end)
            node.entries.append(entry)
        if node.style == FLOW:
            node.end = event.end_mark.index
        values = {entry.name: entry.node.value for entry in node.entries}
        if len(values) < len(node.entries):
            raise InputError(_UNREADABLE)
        node.value = values if is_mapping else list(values.values())
        return node

    def pair(self, key: Any, depth: int) -> Entry:
        if not isinstance(key, ScalarEvent):
            raise InputError(_UNREADABLE)
        name_end = key.end_mark.index
        value = self.node(next(self.events), depth + 1)
        return Entry(key.value, key.start_mark.index, name_end, self.skip(_COLON, name_end), value, value.end)

    def item(self, event: Any, parent: Node, depth: int) -> Entry:
        start = after_mark = event.start_mark.index
        if parent.style == BLOCK:
            start = self.skip(_UP_TO_DASH, parent.end)
            after_mark = start + 1
        value = self.node(event, depth + 1)
        return Entry(len(parent.entries), start, start, after_mark, value, value.end)


@lru_cache(maxsize=8)
def read_tree(text: str) -> Node:
    """The top level of a settings file. The result is shared, so do not change it."""
    reader = _Reader(text)
    try:
        if not any(isinstance(event, DocumentStartEvent) for event in reader.events):
            raise InputError(_UNREADABLE)
        root = reader.node(next(reader.events), 0)
        has_second_document = any(isinstance(event, DocumentStartEvent) for event in reader.events)
    except YAMLError as error:
        raise InputError(_UNREADABLE) from error
    if not isinstance(root.value, dict) or has_second_document:
        raise InputError(_UNREADABLE)
    return root


def entry_at(root: Node, key: Key) -> Entry | None:
    """The entry at `key`. Returns None if that key is not written, and for the top level."""
    node, found = root, None
    for name in key:
        found = next((entry for entry in node.entries if entry.name == name), None)
        if found is None:
            return None
        node = found.node
    return found


def value_at(data: Any, key: Key) -> Any:
    """The value at `key`, or None if that key is not written."""
    for name in key:
        if isinstance(data, dict):
            data = data.get(name)
        elif isinstance(data, list) and isinstance(name, int) and name < len(data):
            data = data[name]
        else:
            return None
    return data


def key_at(node: Node, at: int) -> Key:
    """The innermost setting at a place in the text."""
    for entry in node.entries:
        if entry.start <= at <= entry.end:
            return (entry.name, *key_at(entry.node, at))
    return ()


def key_of_mistake(root: Node, dotted: str) -> Key:
    """The key behind a `Mistake.key`, which counts from 1, and in which a name may hold dots of its own."""
    key: list[str | int] = []
    node = root
    while dotted:
        for entry in node.entries:
            part = entry.name if isinstance(entry.name, str) else str(entry.name + 1)
            if dotted == part or dotted.startswith(f"{part}."):
                key.append(entry.name)
                node, dotted = entry.node, dotted[len(part) + 1 :]
                break
        else:
            return (*key, *dotted.split("."))
    return tuple(key)
