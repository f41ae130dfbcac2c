"""Values as YAML, the way that a person would type them."""

import json
import re
import textwrap
from typing import Any

from ...core.errors import InputError
from .tree import read_tree

LONGEST_FLOW = 90
LINE_WIDTH = 120
_NEEDS_QUOTES = re.compile(r"""^[\s?:,\[\]{}#&*!|>'"%@`]|^-(\s|$)|^---|^\.\.\.|^~?$|:(\s|$)|\s#|\s$""")
_NEEDS_QUOTES_IN_FLOW = re.compile(r"[,\[\]{}:?]")


def quoted(text: str) -> str:
    """In double quotes, with what cannot be seen spelled out."""
    written = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]", lambda odd: f"\\u{ord(odd[0]):04x}", written)


def scalar(text: str, *, in_flow: bool) -> str:
    """On one line, with quotes only where YAML needs them."""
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
