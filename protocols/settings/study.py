"""The settings that hold for a whole study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Seconds, Share
from .analysis import Analysis
from .phases import Phase

FORMAT = 1
EEG = "eeg"
"""What the EEG is called under `streams`."""
TIERS = ("participants", "sessions", "parts", "blocks", "trials")
Balance = Literal["latin square", "all orders", "alternated", "shuffled", "fixed"]


class Factor(Section):
    """Something that is varied."""

    varies: Literal["between participants", "between sessions", "between parts", "between blocks", "between trials"]
    """How often the level changes. Participants take the levels in turn."""
    stated_balance: Balance | None = Field(None, alias="balance")
    """The order of the levels. Unless given, shuffled between trials, and else a latin square."""
    levels: dict[str, Any] = Field(min_length=1)
    """Each level's name, and the settings that it changes."""
    compare: bool = True
    """With false it is only counterbalanced, and the analysis pools its levels. Between participants it always does."""

    @field_validator("stated_balance")
    @classmethod
    def _default_is_unstated(cls, balance: Balance | None, info: ValidationInfo) -> Balance | None:
        """Writing the default out changes nothing, and so is no amendment."""
        return None if balance == "latin square" and info.data.get("varies") != "between trials" else balance

    @model_validator(mode="after")
    def _takes_turns(self) -> Self:
        if self.tier == "participants" and self.balance in ("shuffled", "fixed"):
            raise SettingError("balance", "Participants take the levels in turn. Remove this.")
        if self.tier == "participants" and self.compare and "compare" in self.model_fields_set:
            raise SettingError("compare", "Flashbook's tests are paired, and compare no groups. Remove this.")
        return self

    @property
    def balance(self) -> Balance:
        """The order of the levels. A Latin square from trial to trial could be foretold, so it is not the default."""
        return self.stated_balance or ("shuffled" if self.tier == "trials" else "latin square")

    @property
    def is_shuffled_by_default(self) -> bool:
        """Whether it varies between trials, and the protocol gives it no balance."""
        return self.tier == "trials" and self.stated_balance is None

    @property
    def is_compared(self) -> bool:
        """Whether its levels make conditions."""
        return self.compare and self.tier != "participants"

    @property
    def tier(self) -> str:
        """One of `TIERS`."""
        return self.varies.split()[1]


class Sessions(Section):
    """A participant's visits."""

    count: int | None = Field(None, ge=1, le=1000)
    """Unless given, one for each combination of the factors that vary between sessions."""
    same_flashes: bool = False
    """Draw targets, flashes and jitter from the same random numbers in each of a participant's sessions."""


class Stream(Section):
    """An LSL stream to record. Exactly one stream must match."""

    name: Text | None = None
    """The stream's name."""
    type: Text | None = None
    """The stream's type, like EEG."""

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not (self.name or self.type):
            raise SettingError("name", 'Say which stream this is: give it a "name" or a "type".')
        return self

    def __str__(self) -> str:
        return " and ".join(f'{key} "{value}"' for key, value in self if value)


class Tolerances(Section):
    """What the light sensor may find, for the timing to pass."""

    lag: Seconds = typed("100 ms")
    """The mean time between marker and light."""
    jitter: Seconds = typed("4 ms")
    """Its standard deviation."""
    drift: Seconds = typed("5 ms")
    """Its change from the first flash to the last, along a straight line."""
    dropped: Share = typed("2%")
    """The share of flashes in or after which a frame was dropped."""
    unseen: Share = typed("0%")
    """The share of flashes that the sensor did not see."""


SCREENING = {
    "seizures": "Have you ever had a seizure, or been told that you have epilepsy?",
    "family": "Does a parent, sibling or child of yours have photosensitive epilepsy?",
    "flicker": "Have flashing lights or patterns ever made you unwell?",
}


class Study(Section):
    """What no level can change."""

    format: Annotated[int, Field(ge=1), WithJsonSchema({"const": FORMAT})]
    """The version of this file's format: 1."""
    title: Text
    """The study's name, for the report."""
    source: Text = ""
    """Credit for the design, for the report."""
    seed: int = Field(ge=0, lt=2**32)
    """Any whole number. With the participant's number it fixes every random choice."""
    factors: dict[str, Factor] = {}
    """What is varied. Factors cross, and a condition is named by its levels, joined by "/"."""
    sessions: Sessions = typed({})
    """A participant's visits."""
    streams: dict[str, Stream] = typed({"eeg": {"type": "EEG"}})
    """The LSL streams to record, each under a name of your choice. The EEG is the one called eeg. A task needs
    none, and with {} it records only its events and responses."""
    phases: list[Phase] = typed([{"kind": "calibration"}], min_length=1, max_length=20)
    """What a session consists of, in order. Unless given, a speller's calibration, or the task."""
    tolerances: Tolerances = typed({})
    """What the light sensor may find."""
    screening: dict[str, Text] = Field(SCREENING, min_length=1)
    """Photosensitivity questions, each under a name. A real session needs a no to each."""
    analysis: Analysis = typed({})
    """How recordings become results."""

    @property
    def compared(self) -> dict[str, Factor]:
        """The factors whose levels make the conditions."""
        return {name: factor for name, factor in self.factors.items() if factor.is_compared}
