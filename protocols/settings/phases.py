"""Phases: practice, then a task; or calibration, then spelling online."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from ...core.assets import File
from ...core.errors import suggestion
from ...core.section import Section, SettingError, Text, typed
from ...core.units import Share
from .decoding import Decoding, Stopping

ONLINE_KINDS = ("copy", "free")
_ONLINE_KEYS = ("trained_on", "matching", "decoding", "enough", "stopping", "prior", "keys", "learning")
FROM_NOTHING, FROM_CALIBRATION, FROM_OTHERS = STARTS = "from nothing", "from calibration", "from other participants"
Start = Literal["from nothing", "from calibration", "from other participants"]


def _start(written: Any) -> str:
    start = " ".join(str(written).casefold().split())
    if start not in STARTS:
        raise ValueError(f"Say what the decoder learns from. {suggestion(start, STARTS)}")
    return start


def _learning(written: Any) -> str | dict[str, str] | None:
    if isinstance(written, dict):
        return {str(level): _start(start) for level, start in written.items()} or None
    return None if written is None or written is False else _start(written)


Learning = Annotated[
    str | dict[str, str] | None, PlainValidator(_learning, json_schema_input_type=Start | dict[str, Start] | None)
]


class Prior(Section):
    """A character n-gram model, which makes likely symbols easier to select."""

    text: File
    """A plain text file in any language, in the protocol's folder or below it."""
    order: int = Field(3, ge=1, le=8)
    """The n: 3 looks at the two symbols before."""


class Keys(Section):
    """The symbols that edit the text."""

    space: Text = "_"
    """It types a space."""
    backspace: Text = "←"
    """In free spelling, it removes the last symbol."""
    end: Text = "End"
    """In free spelling, it ends the block."""

    def written_places(self, symbols: Sequence[str]) -> list[int]:
        """The places of the freely spelled `symbols` that still stand written after the last one."""
        places: list[int] = []
        for place, symbol in enumerate(symbols):
            if symbol == self.backspace:
                places = places[:-1]
            elif symbol != self.end:
                places.append(place)
        return places

    def edited(self, symbols: Sequence[str]) -> list[str]:
        """The text that stands written after these selections in free spelling."""
        return [symbols[place] for place in self.written_places(symbols)]


class Phase(Section):
    """A stretch of a session, with parts, blocks and trials of its own."""

    kind: Literal["practice", "task", "calibration", "copy", "free"]
    """practice is never analysed, and task is. Of a speller, calibration has no feedback; in copy, given targets are
    decoded and shown; free is the participant's own text."""
    sessions: list[Annotated[int, Field(ge=1)]] = []
    """The sessions that have this phase. All unless given."""
    settings: dict[str, Any] = {}
    """What this phase changes, as a level would."""
    levels: dict[str, Text] = {}
    """Factors that do not vary in this phase, each with its level."""
    until: Share | None = None
    """A task's practice is repeated until this share of its responses is correct."""
    most_rounds: Annotated[int, Field(ge=1, le=20)] = 3
    """After so many rounds of practice the session goes on anyway, and the log says so."""
    again_text: Text = "Let us practise that once more."
    """What is shown before each further round."""
    choose: Text = ""
    """A factor whose level the participant chooses for this phase."""
    choose_text: Text = "Which do you prefer?"
    """The question that asks for that."""
    trained_on: Literal["this session", "all sessions", "saved decoder"] = "this session"
    """Whose calibration trains the decoder; or the decoder that the participant's last session saved."""
    learning: Learning = None
    """The decoder learns while the participant spells, and revises earlier letters. This says what it starts from.
    To compare decoders, give it for some levels of one factor, like {uncalibrated: from nothing}."""
    matching: list[Text] = []
    """Factors of which each level gets its own decoder, trained on that level's calibration alone."""
    decoding: Decoding | None = None
    """The online pipeline. That of the analysis unless given. Its filter is always a causal Butterworth."""
    enough: Share = typed("80%")
    """Below this cross-validated accuracy, more calibration is offered."""
    stopping: Stopping = typed({})
    """When a trial has enough evidence."""
    prior: Prior | None = None
    """How likely each symbol is beforehand. Flat unless given."""
    keys: Keys = typed({})
    """The symbols that edit the text."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        for key in (*_ONLINE_KEYS, "choose"):
            if not self.online and key in self.model_fields_set:
                raise SettingError(key, f"{self.kind.capitalize()} has no decoder. Move this to a copy or free phase.")
        for key in ("until", "most_rounds", "again_text"):
            if self.kind != "practice" and key in self.model_fields_set:
                raise SettingError(key, "Only practice is repeated. Remove this.")
        if self.choose in self.levels:
            raise SettingError("choose", f'"{self.choose}" is already fixed under levels. Keep one of the two.')
        return self

    @model_validator(mode="after")
    def _fits_learning(self) -> Self:
        if self.learning and self.stopping.rule not in ("fixed", "posterior"):
            raise SettingError("stopping", "The decoder that learns stops by the rule fixed or posterior. Choose one.")
        if FROM_CALIBRATION in self.starts and self.trained_on == "saved decoder":
            raise SettingError("trained_on", "The decoder that learns cannot start from a saved one. Remove this.")
        if isinstance(self.learning, str):
            unused = ["enough"] if self.learning == FROM_CALIBRATION else ["enough", "trained_on"]
            for key in unused:
                if key in self.model_fields_set:
                    raise SettingError(key, f"A decoder that learns {self.learning} has no use for this. Remove it.")
        return self

    @property
    def starts(self) -> list[str]:
        """All that this phase's decoders learn from."""
        if isinstance(self.learning, dict):
            return list(self.learning.values())
        return [self.learning] if self.learning else []

    def start(self, levels: Mapping[str, str]) -> str | None:
        """What the decoder learns from in a block of these levels; None if it is trained once and for all."""
        if isinstance(self.learning, dict):
            return next((self.learning[level] for level in levels.values() if level in self.learning), None)
        return self.learning

    @property
    def online(self) -> bool:
        """Whether flashes are decoded as they come."""
        return self.kind in ONLINE_KINDS

    def is_in(self, session: int) -> bool:
        """Whether a session has this phase."""
        return not self.sessions or session in self.sessions
