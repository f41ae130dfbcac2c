"""What stays out of an export unless it is asked for, and a protocol's copy without what a lab wrote about people."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from ...core.assets import inside_folder
from ...core.errors import InputError, suggestion
from ...protocols.loading.stored import write_protocol
from ...protocols.planning.protocol import Protocol

MICROPHONE, NOTES, TYPED_TEXT, EXCLUSION_REASONS = "microphone", "notes", "typed-text", "exclusion-reasons"
PRIVATE = {
    MICROPHONE: "what a microphone recorded",
    NOTES: "the operator's notes and the protocol's comments",
    TYPED_TEXT: "freely spelled or typed text",
    EXCLUSION_REASONS: "the reasons for excluding participants",
}
"""The words for each private thing, by the name under which a user asks for it."""
NO_REASON = "The reason is not shared."
_COMMENT = re.compile(r"(?m)^[ \t]*#.*\n?|[ \t]*#.*")
_VALUE = re.compile(r"(?s)(?:[&!]\S+\s+)*(?P<value>.*?)\s*")


def checked_names(include: str | Iterable[str]) -> frozenset[str]:
    """The names of what is asked for. One that is unknown is refused."""
    names = frozenset([include] if isinstance(include, str) else include)
    for name in sorted(names - set(PRIVATE)):
        raise InputError(f'An export cannot include "{name}". {suggestion(name, PRIVATE)}')
    return names


def sharing_statement(include: Iterable[str]) -> str:
    """A sentence or two on which private things an export has, and which it lacks."""
    asked = [words for name, words in PRIVATE.items() if name in include]
    lacking = [words for name, words in PRIVATE.items() if name not in include]
    sentences = [f"Kept out of this export: {'; '.join(lacking)}."] if lacking else []
    return " ".join(sentences + ([f"Included on request: {'; '.join(asked)}."] if asked else []))


def _scalars(node: Node, key: tuple[str, ...] = ()) -> Iterator[tuple[ScalarNode, bool]]:
    """Every name and value, and whether it is a reason under `exclude: participants:`."""
    if isinstance(node, ScalarNode):
        yield node, key[-3:-1] == ("exclude", "participants")
    elif isinstance(node, MappingNode):
        for name, value in node.value:
            yield name, False
            yield from _scalars(value, key if name.value == "<<" else (*key, name.value))
    else:
        for item in node.value:
            yield from _scalars(item, key)


def _cuts(text: str, include: Collection[str]) -> Iterator[tuple[int, int, str]]:
    """The start, the end and the replacement of each part of a text that is not shared."""
    scalars = list(_scalars(YAML(typ="safe", pure=True).compose(text)))
    masked = list(text)  # A # inside a value begins no comment.
    reasons = {node for node, is_reason in scalars if is_reason and EXCLUSION_REASONS not in include}
    for node in {node for node, _ in scalars}:
        written = _VALUE.fullmatch(text, node.start_mark.index, node.end_mark.index)
        assert written
        start, end = written.span("value")
        if node in reasons:
            yield start, end, NO_REASON
        elif node.style in ("|", ">"):  # A comment may stand beside that sign.
            start = min(start + len(written["value"].partition("\n")[0]) + 1, end)
        masked[start:end] = "x" * (end - start)
    if NOTES not in include:
        yield from ((*comment.span(), "") for comment in _COMMENT.finditer("".join(masked)))


def _shared(source: bytes, text: str, include: Collection[str]) -> bytes:
    """A file of YAML. If it has nothing to hide, it stays the same to the byte."""
    cuts = sorted(_cuts(text, include), reverse=True)
    for start, end, replacement in cuts:
        text = text[:start] + replacement + text[end:]
    return text.encode() if cuts else source


def write_shared_protocol(protocol: Protocol, path: Path, include: Collection[str]) -> None:
    """Save a protocol with the files that it names. Of those, only a recipe is changed."""
    recipe = str(inside_folder(protocol.study.analysis.recipe))
    assets = tuple(
        replace(asset, kept=_shared(asset.data, asset.text(), include)) if asset.name == recipe else asset
        for asset in protocol.assets
    )
    write_protocol(replace(protocol, source=_shared(protocol.source, protocol.text, include), assets=assets), path)
