"""An edit changes what was asked for, and no other letter."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flashbook.core.document import parse_document
from flashbook.protocols import InputError
from flashbook.protocols.editing.changes import renamed, set_value
from flashbook.protocols.editing.tree import key_at, key_of_mistake, read_tree, value_at
from flashbook.protocols.loading.bundled import FOLDER

TEXT = """\
# A study
title: "Old"   # its name
empty:
task:          # the task
  # about the screens
  screens:
    - {cross: true, for: 400 ms}   # first
    # between
    - text: "{word}"  # second
      for: 1 s
  keys: {a: f,
         b: j}
  rows:
  - A B
  - C D

start: |   # said once
    Hello.

    Go on.

folded: >
  One
  line.
"""
FIRST, SECOND = {"cross": "true", "for": "400 ms"}, {"text": "{word}", "for": "1 s"}
FIRST_LINE = "    - {cross: true, for: 400 ms}   # first\n"


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        (("title",), "New", '"Old"', '"New"'),
        (("empty",), "a: b", "empty:", 'empty: "a: b"'),
        (("empty", "inner"), "1", "empty:", "empty: {inner: 1}"),
        (("task", "screens", 0, "for"), "2 s", "400 ms", "2 s"),
        (("task", "screens", 0, "text"), "a, b", "400 ms}", '400 ms, text: "a, b"}'),
        (("task", "screens", 0, "cross"), None, "cross: true, ", ""),
        (("task", "screens", 1, "colour"), "#fff", "for: 1 s\n", 'for: 1 s\n      colour: "#fff"\n'),
        (("task", "screens", 1, "text"), None, 'text: "{word}"  # second\n      ', ""),
        (("task", "screens", 0), None, FIRST_LINE, ""),
        (("task", "screens"), [FIRST, SECOND, FIRST], "for: 1 s\n", f"for: 1 s\n{FIRST_LINE}"),
        (("task", "keys"), renamed({"a": "f", "b": "j"}, "b", "c"), "b: j", "c: j"),
        (("task", "rows"), ["A B", "X Y", "C D"], "  - C D", "  - X Y\n  - C D"),
        (("task", "rows"), [], "rows:\n  - A B\n  - C D", "rows: []"),
        (("start",), "Hi.\n\nGo on.\n", "Hello.", "Hi."),
        (("folded",), "Two\nlines.\n", "One\n  line.", "Two\n\n  lines."),
        (("breaks", "every"), "9", "  line.\n", "  line.\n\nbreaks: {every: 9}\n"),
        (("breaks", "every"), None, "", ""),
    ],
)
def test_only_the_edited_place_differs(key, value, old, new):
    assert set_value(TEXT, key, value) == TEXT.replace(old, new)


def test_a_moved_item_takes_its_comment_along():
    moved = set_value(TEXT, ("task", "screens"), [SECOND, FIRST])
    assert sorted(moved.splitlines()) == sorted(TEXT.splitlines())
    assert moved.index("# second") < moved.index("# first")


def keys(value, key=()):
    yield key
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from keys(inner, (*key, name))


WORDS = st.text(" \n\t:#{}[],-?&*!|>'\"%~\\aé左😀\u00a0\u2028\x85", max_size=6)
VALUES = st.recursive(WORDS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2))
TEXTS = [
    TEXT,
    TEXT[: TEXT.index("\n\nstart")],
    "a: [\n  1,  # one\n  2,  # two\n  3\n]\n",
    (FOLDER / "flankers.yaml").read_text("utf-8"),
]


@settings(max_examples=100)
@given(st.data(), st.sampled_from(TEXTS), st.none() | VALUES)
def test_any_value_at_any_place_is_read_back(data, text, value):
    key = data.draw(st.sampled_from(list(keys(read_tree(text).value))[1:]))
    expected = parse_document(text, "").data
    if value is None:
        del value_at(expected, key[:-1])[key[-1]]
    else:
        value_at(expected, key[:-1])[key[-1]] = value
    assert read_tree(set_value(text, key, value)).value == expected


def test_an_anchor_is_kept_and_its_repeat_is_written_out_when_it_is_changed():
    text = "a: &wait {for: 1 s}\nb: *wait\n"
    assert set_value(text, ("a", "for"), "2 s") == text.replace("1 s", "2 s")
    assert set_value(text, ("b", "for"), "2 s") == text.replace("*wait", "{for: 2 s}")
    with pytest.raises(InputError, match="Make it in the text"):
        set_value(text, ("a",), None)


@pytest.mark.parametrize(
    "text", ["", "a: [", "- a", "a: 1\na: 2", "a: {{b}}", "a: *b", "a: 1\n---\nb: 2", "a: " + "[" * 999]
)
def test_text_that_is_no_settings_is_refused(text):
    with pytest.raises(InputError, match="Mend it there first"):
        set_value(text, ("a",), "1")


def test_a_place_in_the_text_and_a_mistake_lead_to_their_key():
    root = read_tree(TEXT)
    assert (
        key_at(root, TEXT.index("400")) == key_of_mistake(root, "task.screens.1.for") == ("task", "screens", 0, "for")
    )
    assert key_of_mistake(read_tree("levels: {0.5 s: {}}"), "levels.0.5 s.task") == ("levels", "0.5 s", "task")
