"""The simulated participant, and what is planted in them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....core.section import Section, SettingError, typed
from ....core.units import (
    Hertz,
    Microsiemens,
    Microvolts,
    PerMinute,
    Seconds,
    Share,
    SignedMicrovolts,
    SignedMillimetres,
    SignedPercent,
    Window,
)
from ..events import Names

PLANTED = ("waves", "responses", "glances", "body")
"""The keys of `simulation` that plant something at named events."""
USUAL_SLIPS = 0.01


class Planted(Section):
    """Some of a task's events."""

    event: Names = []
    """Their names. Every event unless given."""
    where: dict[str, Names] = {}
    """Columns or factors, each with the values allowed. For a wave or the body, also response and correct."""


class PlantedWave(Planted):
    """A bell-shaped wave in the simulated EEG. People differ in its size by about a fifth."""

    channels: Names = Field(min_length=1)
    """Where it is largest."""
    window: Window
    """When it comes: it peaks in the middle."""
    size: SignedMicrovolts
    """Its mean over that window at those channels, against a distant reference."""
    locked_to: Literal["stimulus", "response"] = "stimulus"
    """What the window counts from."""


class PlantedResponse(Planted):
    """How the simulated participant answers. Of several that fit an event, the last one holds."""

    reaction_time: Annotated[Seconds, Field(ge=0.1, le=60)] = typed("450 ms")
    """The median."""
    errors: Share = typed("5%")
    """The share of wrong answers."""
    lapses: Share | None = None
    """The share of trials without a response, or with a slow one if there is no deadline. Unless given 1%, and none
    if `errors` is 0% or 100%."""
    guesses: Share | None = None
    """The share of trials on which any key is pressed within 200 ms. Unless given, as for `lapses`."""
    rating: float | None = None
    """The mean of a rating. The middle of its scale unless given."""

    @property
    def slips(self) -> tuple[float, float]:
        """The shares of lapses and of fast guesses. Somebody who is always right, or always wrong, has neither."""
        usual = USUAL_SLIPS if 0 < float(self.errors) < 1 else 0.0
        lapses, guesses = (usual if share is None else float(share) for share in (self.lapses, self.guesses))
        return lapses, guesses


class PlantedGlance(Planted):
    """An eye movement of about 3 degrees toward a target at the side, about 320 ms after the event."""

    toward: Literal["left", "right"]
    """The target's side."""
    share: Share = typed("10%")
    """The share of the events that draw the eyes."""


class PlantedReaction(Planted):
    """How the simulated body reacts. All that fit an event add up. People and trials differ by about a third."""

    skin: Microsiemens | None = None
    """A skin conductance response, from trough to peak."""
    heart: PerMinute | None = None
    """The mean change of heart rate over 6 s."""
    breath: PerMinute | None = None
    """The mean change of breath rate over 6 s."""
    startle: Microvolts | None = None
    """The peak of a blink's rectified EMG."""
    pupil: SignedMillimetres | None = None
    """The mean change of its diameter from 500 to 1500 ms."""
    muscles: dict[str, SignedPercent] = {}
    """By a muscle's name under `analysis.body.muscles`: the mean change of its rectified EMG over 6 s, in percent."""
    habituation: Share = typed("0%")
    """The share by which it shrinks each time that it comes. After a resume it starts afresh."""

    @property
    def sizes(self) -> dict[str, float]:
        """The sizes of the reactions that are given, by their signal's key."""
        single = {key: size for key, size in self if isinstance(size, float)}
        return single | {f"muscles.{name}": size for name, size in self.muscles.items()}

    @model_validator(mode="after")
    def _plants_something(self) -> Self:
        if not self.sizes:
            raise SettingError(
                "skin", 'Say what reacts, like "skin: 0.3 uS"; or heart, breath, startle, pupil or muscles.'
            )
        return self


class Simulation(Section):
    """The simulated participant. It has no bearing on a real session."""

    channels: list[str] = Field(
        "Fp1 Fp2 Fz C3 Cz C4 P7 P3 Pz P4 P8 PO7 PO8 O1 Oz O2".split(),  # noqa: SIM905
        min_length=1,
        max_length=256,
    )
    """Electrodes of the 10-05 system. For the eyes: HEOG_left, HEOG_right, VEOG_upper, VEOG_lower, HEOG and VEOG."""
    rate: Annotated[Hertz, Field(ge=100, le=4096)] = typed("256 Hz")
    """The EEG's sampling rate."""
    rates: dict[str, Annotated[Hertz, Field(ge=20, le=4096)]] = {}
    """The sampling rates of other streams, by their names under `streams`. The defaults suit their signals."""
    p300_gain: float = Field(1.0, ge=0, le=10)
    """Multiplies the P300. Set it in a level to plant an effect."""
    p300_shift: Annotated[Seconds, Field(ge=-0.2, le=0.3)] = typed("0 ms")
    """Delays the P300. Set it in a level to plant an effect."""
    waves: list[PlantedWave] = []
    """In a task: the waves that its events evoke, beyond the sensory one that all do."""
    responses: list[PlantedResponse] = []
    """In a task: reaction times and errors."""
    glances: list[PlantedGlance] = []
    """In a task: the events whose target draws the eyes to one side."""
    body: list[PlantedReaction] = []
    """In a task: what its events evoke in the skin, heart, breath, eyelid, pupil and muscles."""
    screen_lag: Annotated[Seconds, Field(ge=0, le=0.5)] = typed("0 ms")
    """A planted fault: light reaches the eyes and the sensor this much later."""
    late_flashes: list[int] = []
    """A planted fault: these flashes, counted through a run from 1, stand one frame too long."""
    missing_flashes: list[int] = []
    """A planted fault: these send their marker, and are never drawn."""
    unplugged_sensor: bool = False
    """A planted fault: the sensor's channel carries only noise and hum."""
