"""A message between processes is one line of JSON: the name of its class, and its fields."""

import json
from typing import TypeVar

from ...core.messages import KINDS, Message

M = TypeVar("M", bound=Message)


class Done(Message):
    """The last message of a helper process that has finished its one job."""


class Failed(Message):
    """A helper process gives up, or has died."""

    message: str


def encode(message: Message) -> str:
    """The message's line, without the line's end."""
    return json.dumps([message.kind_name(), message.as_dict()])


def decode(line: str, *kinds: type[M]) -> M:
    """The message in a line. Its class must be one of `kinds`, or a subclass of one."""
    name, content = json.loads(line)
    kind = KINDS.get(name)
    if kind is None or not issubclass(kind, kinds):
        raise TypeError(f"This message is of no kind that was expected: {line}")
    return kind.from_dict(content)


def is_message(line: str) -> bool:
    """Whether a line that a helper printed is a message, and not the chatter of a library."""
    return line.startswith('["') and line.endswith("}]\n")
