"""A settings file's text with one value changed. Whatever is not changed stays letter for letter.

New values are written as YAML in the way that a person would type them.
"""

import json
import re
import textwrap
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any

from ...core.document import Key
from ...core.errors import InputError
from .tree import BLOCK, FLOW, Entry, Node, line_end, read_tree, value_at

LONGEST_FLOW = 90
LINE_WIDTH = 120
_NEEDS_QUOTES = re.compile(r"""^[\s?:,\[\]{}#&*!|>'"%@`]|^-(\s|$)|^---|^\.\.\.|^~?$|:(\s|$)|\s#|\s$""")
_NEEDS_QUOTES_IN_FLOW = re.compile(r"[,\[\]{}:?]")
Pair = tuple[str | int, Any]


def quoted(text: str) -> str:
    """Return a text in double quotes, with its invisible characters spelled out."""
    written = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]", lambda odd: f"\\u{ord(odd[0]):04x}", written)


def scalar(text: str, *, in_flow: bool) -> str:
    """Return a text on one line, with quotes only where YAML needs them."""
    if _NEEDS_QUOTES.search(text) or not text.isprintable() or (in_flow and _NEEDS_QUOTES_IN_FLOW.search(text)):
        return quoted(text)
    return text


def flow(value: Any) -> str:
    """Any value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(name)}: {flow(inner)}" for name, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow, value)) + "]"
    return "~" if value is None else scalar(value, in_flow=True)


def _folded(lines: list[str], width: int) -> list[str]:
    """Under a >, one line break stands for a space, and so each real one takes an empty line."""
    folded: list[str] = []
    for line in lines:
        folded += [*textwrap.wrap(line, width, break_long_words=False, break_on_hyphens=False), ""]
    return folded[:-1]


def paragraphs(text: str, indent: int, style: str = "|") -> str:
    """Text on lines of its own, under a | or a >. Text that neither can hold gets quotes."""
    lines = text.removesuffix("\n").split("\n")
    if style == ">":
        lines = _folded(lines, LINE_WIDTH - indent)
    header = style if text.endswith("\n") else f"{style}-"
    written = "\n".join([header, *(" " * indent + line if line else "" for line in lines)])
    try:
        if text.strip() and read_tree(f"text: {written}\n").value == {"text": text}:
            return written
    except InputError:
        pass
    return quoted(text) if style == "|" else paragraphs(text, indent)


def after_mark(value: Any, indent: int, *, is_item: bool = False) -> str:
    """What follows a colon or a dash in a block. `indent` is that of the key or the dash."""
    if isinstance(value, str):
        return " " + (paragraphs(value, indent + 2) if "\n" in value else scalar(value, in_flow=False))
    has_rows = isinstance(value, list) and any(isinstance(item, dict) for item in value)
    if is_item or not value or (len(flow(value)) <= LONGEST_FLOW and not has_rows):
        return f" {flow(value)}"
    pairs = value.items() if isinstance(value, dict) else enumerate(value)
    return "".join(f"\n{' ' * (indent + 2)}{block_entry(name, inner, indent + 2)}" for name, inner in pairs)


def block_entry(name: str | int, value: Any, indent: int) -> str:
    """`name: value`, or `- value` for an item of a list."""
    if isinstance(name, int):
        return "-" + after_mark(value, indent, is_item=True)
    return f"{scalar(name, in_flow=False)}:{after_mark(value, indent)}"


def _same(one: Any, other: Any) -> bool:
    """The order of keys counts, as that of levels does."""
    return repr(one) == repr(other)


def _paired(node: Node, value: dict | list) -> Iterator[tuple[Entry | None, Pair | None]]:
    """Each entry with what it becomes, in order. None stands for one that is new, or gone."""
    pairs: list[Pair]
    if isinstance(value, dict):
        pairs, before, after = list(value.items()), list(node.value), list(value)
    else:
        pairs, before, after = list(enumerate(value)), list(map(repr, node.value)), list(map(repr, value))
    for _, old_from, old_to, new_from, new_to in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        yield from zip_longest(node.entries[old_from:old_to], pairs[new_from:new_to])


class _Rewriter:
    def __init__(self, text: str) -> None:
        self.text = text

    def column(self, at: int) -> int:
        return at - self.text.rfind("\n", 0, at) - 1

    def collection(self, node: Node, value: dict | list, *, is_top: bool = False) -> str:
        """What takes the place of a node that has entries, and keeps some."""
        text, entries = self.text, node.entries
        in_flow = node.style == FLOW
        new_gap = " " if in_flow else "\n" + " " * self.column(entries[0].start)
        gap_before = {id(entries[0]): new_gap}
        for before, entry in zip(entries, entries[1:], strict=False):
            gap_before[id(entry)] = re.sub(r"^(\s*),", r"\1", text[before.end : entry.start])
        written = comments = ""
        for old, pair in _paired(node, value):
            gap = gap_before[id(old)] if old else new_gap
            if pair is None:
                comments += gap[: gap.rfind("\n")] if "#" in gap else ""
                continue
            if is_top and not old and not in_flow:
                gap = "\n" + gap
            if comments and "\n" not in gap:
                gap = "\n" + " " * self.column(entries[0].start)
            entry_text = self.entry(old, *pair, in_flow=in_flow) if old else self.new_entry(node, *pair)
            if written:
                written += ("," if in_flow else "") + comments + gap + entry_text
            else:
                written = (comments + gap).lstrip() + entry_text
                written = f" {written}" if in_flow and written.startswith("#") else written
            comments = ""
        if comments and in_flow:
            comments += "\n" + " " * self.column(entries[0].start)
        return text[node.start : entries[0].start] + written + comments + text[entries[-1].end : node.end]

    def new_entry(self, parent: Node, name: str | int, value: Any) -> str:
        """An item that is moved or copied keeps its looks and its comments."""
        for entry in parent.entries:
            written = self.text[entry.start : entry.end]
            is_twin = isinstance(name, int) or name == entry.name
            if is_twin and _same(entry.node.value, value) and not re.search(r"[\s\[{]&\S", f" {written}"):
                return written
        if parent.style == BLOCK:
            return block_entry(name, value, self.column(parent.entries[0].start))
        return flow(value) if isinstance(name, int) else f"{flow(name)}: {flow(value)}"

    def entry(self, entry: Entry, name: str | int, value: Any, *, in_flow: bool) -> str:
        text, node = self.text, entry.node
        head = text[entry.start : entry.name_end]
        if isinstance(name, str) and name != entry.name:
            head = scalar(name, in_flow=in_flow)
        if _same(node.value, value):
            return head + text[entry.name_end : entry.end]
        before, after = text[entry.name_end : node.start], text[node.end : entry.end]
        if node.entries and value and type(value) is type(node.value):
            return head + before + self.collection(node, value) + after
        if isinstance(value, str) and isinstance(node.value, str) and node.style in ("|", ">"):
            return head + before + self.paragraphs(entry, value)
        if isinstance(value, str) and isinstance(node.value, str) and (in_flow or "\n" not in value):
            written = quoted(value) if node.style == '"' else scalar(value, in_flow=in_flow)
            return head + before + written + after
        if in_flow:
            return flow(value) if isinstance(name, int) else f"{head}: {flow(value)}"
        if node.style == BLOCK and (comment := re.match(r"[ \t]+#.*", text[entry.after_mark : entry.end])):
            after = comment[0]
        first, *rest = after_mark(value, self.column(entry.start), is_item=isinstance(name, int)).split("\n")
        return "\n".join([head + text[entry.name_end : entry.after_mark] + first + after, *rest])

    def paragraphs(self, entry: Entry, value: str) -> str:
        """Text under a | or a > stays so, as far in as it was, and with the comment beside that sign."""
        node = entry.node
        header_end = line_end(self.text, node.start)
        comment = re.search(r"\s+#.*", self.text[node.start : header_end])
        first_line = re.search(r"(?m)^ +(?=\S)", self.text[header_end : node.end])
        indent = len(first_line[0]) if first_line else self.column(entry.start) + 2
        first, *rest = paragraphs(value, indent, node.style).split("\n")
        return "\n".join([first + (comment[0] if comment else ""), *rest])


def _with_value(data: Any, key: Key, value: Any) -> Any:
    """A copy of `data`. None removes what is at `key`."""
    if not key:
        return value
    name = key[0]
    inner = _with_value(value_at(data, (name,)), key[1:], value)
    if isinstance(name, int):
        items = data if isinstance(data, list) else []
        return [*items[:name], *([] if inner is None else [inner]), *items[name + 1 :]]
    entries = data if isinstance(data, dict) else {}
    if inner is None:
        return {other: kept for other, kept in entries.items() if other != name}
    return entries | {name: inner}


def set_value(text: str, key: Key, value: Any) -> str:
    """The text with `value` at `key`: text, or lists and dictionaries of text. None removes the setting."""
    root = read_tree(text)
    if value is None and value_at(root.value, key[:-1]) is None:
        return text
    wanted = _with_value(root.value, key, value)
    if not (root.entries and wanted):
        return text[: root.start] + flow(wanted) + text[root.end :]
    changed = text[: root.start] + _Rewriter(text).collection(root, wanted, is_top=True) + text[root.end :]
    if root.end == len(text) and isinstance(value, str) and value.endswith("\n"):
        changed += "\n"  # Text under a | ends with its last line break.
    try:
        found = read_tree(changed).value
    except InputError:
        found = None
    # What repeats an anchored value changes with it, as its author meant.
    if not (_same(found, wanted) or (found and "&" in text and _same(value_at(found, key), value_at(wanted, key)))):
        raise InputError("The form cannot make this change in the way that this part is written. Make it in the text.")
    return changed


def renamed(entries: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    """The same entries in the same order, one of them under a new name."""
    if new != old and new in entries:
        raise InputError(f'There already is a "{new}" here. Choose another name.')
    return {new if name == old else name: value for name, value in entries.items()}
