"""What the Results page is told of another lab's files, and the recipe that its choices stand for."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from ....core.errors import InputError
from ....protocols.settings.analysis import RECIPE_FORMAT
from ...processes.worker import Done

COMPONENT, TARGETS, REACTIONS = "component", "targets", "reactions"
"""What can be measured, beside the signals of the body. Those go by their key in a recipe, such as "skin"."""
COMPONENT_NAME = "ERP"


@dataclass(frozen=True)
class FoundChannel:
    """`name` is as a recipe's `body` takes it: with its stream's in front, where there are several."""

    name: str
    label: str
    role: str
    is_analysed: bool
    """Whether its stream is the one whose EEG is analysed."""


class Inspected(Done):
    """What was found in another lab's files. `traces` is an SVG of the first recording, or empty."""

    description: str
    streams: list[str]
    events: dict[str, int]
    """How often each name occurs in all of the files, the commonest first."""
    channels: list[FoundChannel]
    traces: str
    needs_choices: bool


@dataclass(frozen=True)
class EventGroup:
    """Markers that count as one event. Without a `name`, the event is called after its markers."""

    markers: list[str] = field(default_factory=list)
    name: str = ""

    @property
    def called(self) -> str:
        """The name in the recipe. It is no bare code, and has no dash between blanks, which would mean a difference."""
        name = " ".join(self.name.split()) or "+".join(self.markers)[:40]
        name = re.sub(r"\s+([-−–]|minus)\s+|/", " ", name).strip()
        return f"event {name}" if not name[:1].isalpha() else name

    @property
    def pattern(self) -> str:
        """A regular expression that finds these markers and no others."""
        plain = [re.escape(marker).replace("\\ ", " ") for marker in self.markers]
        return f"^{plain[0]}$" if len(plain) == 1 else f"^({'|'.join(plain)})$"


@dataclass(frozen=True)
class Choices:
    """What was ticked. For reaction times, `channels` holds the markers of the responses."""

    measure: str
    first: EventGroup
    second: EventGroup
    channels: list[str]
    window_ms: list[int]
    polarity: str


def _events(choices: Choices) -> dict[str, str]:
    groups = [group for group in (choices.first, choices.second) if group.markers]
    shared = [marker for marker in choices.first.markers if marker in choices.second.markers]
    if shared:
        raise InputError(f'"{shared[0]}" is ticked in both lists of events. Untick it in one.')
    if len({group.called for group in groups}) < len(groups):
        raise InputError("The two events have the same name. Call one of them otherwise.")
    return {group.called: group.pattern for group in groups}


def _component(choices: Choices, events: dict[str, str]) -> dict[str, Any]:
    start_ms, end_ms = choices.window_ms
    if not choices.channels:
        raise InputError("Tick the channels on which the component is measured.")
    if start_ms >= end_ms:
        raise InputError("The window must end after it begins.")
    component = {
        "wave": " - ".join(events),
        "channels": choices.channels,
        "window": f"{start_ms} ms to {end_ms} ms",
        "polarity": choices.polarity,
    }
    return {"events": events, "components": {COMPONENT_NAME: component}}


def _sections(choices: Choices) -> dict[str, Any]:
    events = _events(choices)
    if choices.measure in (COMPONENT, TARGETS, REACTIONS) and not choices.first.markers:
        raise InputError("Tick an event in the first list.")
    if choices.measure == COMPONENT:
        return _component(choices, events)
    if choices.measure == TARGETS:
        if not choices.second.markers:
            raise InputError("Tick the non-targets in the second list.")
        flashes = {"target": choices.first.pattern, "nontarget": choices.second.pattern}
        return {"events": flashes, "channels": choices.channels}
    if choices.measure == REACTIONS:
        behaviour = {"events": list(events)}
        if choices.channels:
            if "key" in events:
                raise InputError('"key" is what the responses are called. Call the event otherwise.')
            events["key"] = EventGroup(choices.channels).pattern
            behaviour["responses"] = ["key"]
        return {"events": events, "behaviour": behaviour}
    if choices.measure == "muscles":
        if not choices.channels:
            raise InputError("Tick the channel of each muscle.")
        return {"events": events, "body": {"muscles": choices.channels}}
    if len(choices.channels) not in ((1, 2) if choices.measure == "pupil" else (1,)):
        raise InputError("Tick the one channel that holds the signal. Only the pupil takes two, one for each eye.")
    return {"events": events, "body": {choices.measure: {"channel": choices.channels}}}


def recipe_text(choices: Choices) -> str:
    """A recipe file. Raises an `InputError` that says what is still to be chosen."""
    lines = [f"format: {RECIPE_FORMAT}"]
    for key, section in _sections(choices).items():
        # JSON is YAML too, and keeps any marker's text as it is.
        if section and isinstance(section, dict):
            lines.append(f"{key}:")
            lines += [f"  {_as_yaml(name)}: {_as_yaml(value)}" for name, value in section.items()]
        elif section:
            lines.append(f"{key}: {_as_yaml(section)}")
    return "\n".join(lines) + "\n"


def _as_yaml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
