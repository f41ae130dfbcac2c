"""One screen of a task, once its row's values are filled in."""

import re
from functools import cache, cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, PlainValidator, WithJsonSchema, model_validator
from pydantic.fields import FieldInfo

from ....core import registry
from ....core.errors import InputError, suggestion
from ....core.section import Section, SettingError, Text, typed, written_keys
from ....core.units import Duration, Length, Offset, Quantity, duration, offset
from ....stimuli.sound.stimulus import Sound
from ....stimuli.stimulus import Colour, Visual, several
from ....stimuli.text.stimulus import Text as TextStimulus
from ..events import short_form
from .responses import Response

UNTIL_RESPONSE = "until response"


def _place(written: Any) -> tuple[Offset, Offset]:
    parts = written
    if isinstance(written, str):  # One cell of a list: "-3 deg, 0 deg", or PsychoPy's "[-3, 0]" with a unit added.
        bracketed = re.fullmatch(r"\s*[\[(](.*),(.*)[\])]\s*(deg|px)?\s*", written)
        parts = [f"{bracketed[at]} {bracketed[3] or ''}" for at in (1, 2)] if bracketed else written.split(",")
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError('A place is right of and above the centre. Write it like "[-3 deg, 0 deg]".')
    across, up = offset(parts[0]), offset(parts[1])
    if across.unit and up.unit and across.unit != up.unit:
        raise ValueError("Give both parts of a place in the same unit.")
    return across, up


def _length(written: Any) -> Duration | str:
    if " ".join(str(written).casefold().split()) in (UNTIL_RESPONSE, "until key"):
        return UNTIL_RESPONSE
    if not re.search(r"\d", str(written)):
        raise ValueError(f'"{written}" is no duration. Write it like "200 ms", "12 frames" or "{UNTIL_RESPONSE}".')
    return duration(written)


def _bare_key(written: Any) -> Any:
    """A key without settings, or with a yes, takes all its defaults."""
    return {} if written is None or str(written).casefold() in ("true", "yes") else written


Place = Annotated[
    tuple[Offset, Offset],
    PlainValidator(_place),
    WithJsonSchema({"type": ["array", "string"], "examples": ["[-3 deg, 0 deg]", "[1 deg to 4 deg, 0]"]}),
]
NamedSound = Annotated[Sound, short_form("file", Sound | str)]
ScreenTime = Annotated[
    Duration | str,
    PlainValidator(_length),
    WithJsonSchema({"type": "string", "examples": ["200 ms", "400 ms to 600 ms", UNTIL_RESPONSE]}),
]


@cache
def visual_kinds() -> dict[str, type[Visual]]:
    """Return the kinds of stimulus that a screen can show, by their keys."""
    kinds = {name: registry.load("stimuli", name) for name in registry.names("stimuli")}
    for plug_in in registry.plug_ins("stimuli"):
        if not (isinstance(kinds[plug_in.name], type) and issubclass(kinds[plug_in.name], Visual)):
            raise InputError(f"Flashbook cannot use {plug_in}, which is no subclass of Visual. Mend or uninstall it.")
    return {name: kind for name, kind in kinds.items() if issubclass(kind, Visual)}


@cache
def _stimulus_fields() -> dict[str, FieldInfo]:
    """The settings of a built-in kind stand directly on a screen. Those of a plug-in stand under its name."""
    fields: dict[str, FieldInfo] = {}
    for name, kind in visual_kinds().items():
        if not (plug_in := registry.plug_ins("stimuli", [name])):
            fields |= kind.model_fields
        elif name in fields or name in written_keys(TaskScreen) or hasattr(TaskScreen, name):
            raise InputError(
                f"Flashbook cannot use {plug_in[0]}, because screens have that key. Rename or uninstall it."
            )
        else:
            annotation: Any = Annotated[kind | None, BeforeValidator(_bare_key)]
            fields[name] = FieldInfo.from_annotated_attribute(annotation, Field(None, validate_default=False))
    return fields


class Item(Section):
    """One stimulus on a screen, such as text, a picture or a shape, with its size and place."""

    colour: Colour | None = None
    """The task's colour unless given. A picture keeps its own colours."""
    size: Length | None = None
    """Its height. Unless given: a picture's own pixels, and for the others a twentieth of the screen's height."""
    width: Length | None = None
    """The width to which a shape or picture is stretched, or at which the lines of a text wrap."""
    turn: Annotated[tuple[float, ...], BeforeValidator(several, json_schema_input_type=list[float] | float)] = ()
    """Degrees clockwise. Of several, each copy takes one at random."""
    at: Place = typed(["0", "0"])
    """Its centre, right of and above the screen's. With ranges, each copy takes a random place within them."""
    ring: Length | None = None
    """A radius. All copies on a screen that share it stand evenly around the centre, in random order."""
    count: int = Field(1, ge=0, le=200)
    """How many copies are shown, as in a search array."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        """Add the keys of all kinds of stimulus. This waits for the first use, as a plug-in may import this file."""
        fields = _stimulus_fields() | cls.model_fields
        cls.model_fields.clear()
        cls.model_fields.update(fields)
        return handler(source)

    @model_validator(mode="before")
    @classmethod
    def _lacks_no_plug_in(cls, written: Any) -> Any:
        for key, value in written.items() if isinstance(written, dict) else ():
            if isinstance(value, dict | None) and key not in written_keys(cls):
                advice = suggestion(str(key), written_keys(cls))
                raise SettingError(key, f"Unknown key. {advice} If it is a plug-in's stimulus, install that plug-in.")
        return written

    @cached_property
    def kinds(self) -> list[str]:
        """The registered names of the stimuli that it has. A checked item has one, or none."""
        return [name for name in visual_kinds() if getattr(self, name)]

    @cached_property
    def stimulus(self) -> Visual:
        """What it shows. Only those among a screen's `items` show anything."""
        (name,) = self.kinds
        kind, value = visual_kinds()[name], getattr(self, name)
        if isinstance(value, kind):
            return value
        return kind.model_construct(**{key: getattr(self, key) for key in kind.model_fields})

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        given = self.kinds
        if len(given) > 1:
            raise SettingError(given[1], f'This already is a {given[0]}. Put several things under "show".')
        for name, kind in visual_kinds().items():
            for key in kind.sole_keys:
                if getattr(self, key) and given not in ([], [name]):
                    raise SettingError(key, f"Only a {name} has this. Remove it.")
        if self.ring and "at" in self.model_fields_set:
            raise SettingError("ring", 'Give "ring" or "at", and not both.')
        if self.count > 1 and not (self.ring or self.is_scattered):
            raise SettingError("count", 'These would lie on each other. Add a "ring", or ranges under "at".')
        return self

    @property
    def is_scattered(self) -> bool:
        """Whether its place is drawn at random within ranges."""
        return any(axis.low < axis.high for axis in self.at)

    @property
    def unit(self) -> str:
        """The unit of its place."""
        return self.ring.unit if self.ring else self.at[0].unit or self.at[1].unit or "px"


class TaskScreen(Item):
    """One screen of a trial: empty, or the stimulus that it describes, and all under `show`.

    In any value, {name} stands for that column of the trial's row, or for that factor's level.
    """

    show: list[Item] = []
    """Further things, from back to front."""
    cross: bool = False
    """A fixation cross in the centre."""
    apart: Length | None = None
    """The least distance between the centres of things at random places. 1.5 times their size unless given."""
    sound: Annotated[list[NamedSound], BeforeValidator(several, json_schema_input_type=list[Sound] | Sound | str)] = []
    """A sound, a sound file's name, or several."""
    length: ScreenTime | None = Field(None, alias="for")
    """How long it stands. A range jitters it. Unless given: until the response, or else until its sounds end."""
    event: Text = ""
    """Its name in the event table, which makes it an event. With only a sound, it names that sound."""
    code: int | None = Field(None, ge=1, le=255)
    """The event's hardware trigger code, if not the one under the task's codes."""
    aversive: bool = False
    """Whether its events are meant to be unpleasant, as a shock that its code sets off is. They are never repeated."""
    response: Annotated[Response | None, BeforeValidator(_bare_key)] = Field(None, validate_default=False)
    """What it asks of the participant."""
    when: bool = True
    """With no, false, 0 or an empty cell, the trial leaves this screen out."""

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.length is None and not (self.response or self.sound):
            raise SettingError("for", f'Say how long this stands, like "for: 200 ms" or "for: {UNTIL_RESPONSE}".')
        if self.aversive and not self.events:
            raise SettingError("aversive", 'Only an event can be aversive. Name this screen with "event:".')
        return self

    @property
    def items(self) -> list[Item]:
        """All items that the screen shows, except the fixation mark."""
        return [item for item in (self, *self.show) if item.count and item.kinds]

    @cached_property
    def moves(self) -> bool:
        """Whether any of its stimuli changes from frame to frame."""
        return any(item.stimulus.period_s for item in self.items)

    @property
    def texts(self) -> list[TextStimulus]:
        """The stimuli on this screen that are text."""
        return [item.stimulus for item in self.items if isinstance(item.stimulus, TextStimulus)]

    @property
    def until_response(self) -> bool:
        """Whether a key press, or the deadline for one, ends it."""
        return self.length == UNTIL_RESPONSE or (self.length is None and self.response is not None)

    @property
    def duration(self) -> Duration | None:
        """How long the screen stands, or None if it stands until the response."""
        if isinstance(self.length, Duration):
            return self.length
        if self.until_response:
            return None
        end = Quantity(round(max(sound.after + sound.length_s for sound in self.sound), 6), "s")
        return Duration(end, end)

    @property
    def light_event(self) -> str:
        """The name of the event that its onset is. Empty if that is none, or if the event is its sound."""
        if not self.items and any(not sound.event for sound in self.sound):
            return ""
        if not self.items and self.sound and not self.event:
            return ""
        return self.event or ("stimulus" if self.response else "")

    def sound_event(self, sound: Sound) -> str:
        """The name of the event that one of its sounds is."""
        return sound.event or ("" if self.light_event else self.event) or "sound"

    @property
    def events(self) -> list[str]:
        """The names of all its events. The first takes its response."""
        return [name for name in (self.light_event, *map(self.sound_event, self.sound)) if name]

    @property
    def aversive_events(self) -> list[str]:
        """The names of those of its events that are aversive: all of them, or those of its aversive sounds."""
        return self.events if self.aversive else [self.sound_event(sound) for sound in self.sound if sound.aversive]
