"""What stays out of an export unless it is asked for."""

from collections.abc import Iterable

from ...core.errors import InputError, suggestion

MICROPHONE, NOTES, TYPED_TEXT, EXCLUSION_REASONS = "microphone", "notes", "typed-text", "exclusion-reasons"
PRIVATE = {
    MICROPHONE: "what a microphone recorded",
    NOTES: "the operator's notes and the protocol's comments",
    TYPED_TEXT: "freely spelled or typed text",
    EXCLUSION_REASONS: "the reasons for excluding participants",
}
"""Each by the name under which it is asked for, and in words."""


def checked_names(include: str | Iterable[str]) -> frozenset[str]:
    """The names of what is asked for. One that is unknown is refused."""
    names = frozenset([include] if isinstance(include, str) else include)
    for name in sorted(names - set(PRIVATE)):
        raise InputError(f'An export cannot include "{name}". {suggestion(name, PRIVATE)}')
    return names


def sharing_statement(include: Iterable[str]) -> str:
    """A sentence or two on what an export has of these, and what it lacks."""
    asked = [words for name, words in PRIVATE.items() if name in include]
    lacking = [words for name, words in PRIVATE.items() if name not in include]
    sentences = [f"Kept out of this export: {'; '.join(lacking)}."] if lacking else []
    return " ".join(sentences + ([f"Included on request: {'; '.join(asked)}."] if asked else []))
