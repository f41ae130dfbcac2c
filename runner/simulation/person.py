"""Who is simulated: plain data, so that it can be handed to the amplifier's process."""

from dataclasses import dataclass, field
from functools import cache
from typing import Self

import numpy as np

from ...core.errors import InputError, closest
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.study import EEG
from .planted import Habit, Reaction, Wave
from .streams import MODELLED_MICROPHONE, SimulatedStream, simulated_streams


@cache
def electrode_positions() -> dict[str, np.ndarray]:
    """The positions of the 10-05 system in metres, by lower-case name."""
    from mne.channels import make_standard_montage

    return {name.lower(): at for name, at in make_standard_montage("colin27_1005").get_positions()["ch_pos"].items()}


def _check_electrodes(names: list[str], key: str) -> None:
    for name in names:
        if name.lower() not in electrode_positions():
            near = (closest(name, electrode_positions()) or "cz").capitalize()
            raise InputError(f'{key}: "{name}" is no electrode of the 10-05 system, as "{near}" is.')


@dataclass(frozen=True)
class Person:
    """A simulated participant in one session."""

    seed: int
    participant: int
    session: int
    streams: list[SimulatedStream]
    effects: dict[str, tuple[float, float]]
    """For each condition: the gain of the P300, and its delay in seconds."""
    response: bool
    """Without it, nothing evokes anything, and a task's events are all answered alike."""
    lag_s: float = 0.0
    unplugged: bool = False
    run: int = 1
    waves: list[Wave] = field(default_factory=list)
    habits: list[Habit] = field(default_factory=list)
    reactions: list[Reaction] = field(default_factory=list)

    @classmethod
    def of(cls, protocol: Protocol, participant: int, session: int, *, response: bool = True) -> Self:
        """The person that a protocol's `simulation` section describes."""
        sections = {name: settings.simulation for name, settings in protocol.conditions.items()}
        first = next(iter(sections.values()))
        for wave in first.waves:
            _check_electrodes(wave.channels, "simulation.waves")
        if EEG in protocol.study.streams:
            _check_electrodes(first.channels, "simulation.channels")
        for index, name in enumerate(first.channels):
            if name.lower() in map(str.lower, first.channels[:index]):
                raise InputError(f'simulation.channels: "{name}" stands twice. Remove one.')
        effects = {name: (section.p300_gain, section.p300_shift) for name, section in sections.items()}
        return cls(
            protocol.study.seed,
            participant,
            session,
            simulated_streams(protocol),
            effects,
            response,
            first.screen_lag,
            first.unplugged_sensor,
            waves=[Wave.of(wave, protocol) for wave in first.waves],
            habits=[Habit.of(habit, protocol) for habit in first.responses] if response else [],
            reactions=[Reaction.of(reaction, protocol) for reaction in first.body] if response else [],
        )

    def generator(self, purpose: int, *, lifelong: bool = False) -> np.random.Generator:
        """Random numbers of this session; or, if `lifelong`, the same in each of the person's sessions."""
        session, run = (0, 0) if lifelong else (self.session, self.run)
        return np.random.default_rng([self.seed, self.participant, session, run, purpose])

    @property
    def sensor_stream(self) -> SimulatedStream:
        """The stream that carries the light sensor, and any microphone."""
        return next(stream for stream in self.streams if stream.sensors)

    @property
    def channels(self) -> list[str]:
        """The electrodes of the EEG. Empty if there is none."""
        return self.sensor_stream.electrodes

    @property
    def rate_hz(self) -> float:
        """The sampling rate of the sensors, and of any EEG."""
        return self.sensor_stream.rate_hz

    @property
    def hears(self) -> bool:
        """Whether the protocol has sounds, and so the amplifier a microphone."""
        return MODELLED_MICROPHONE in self.sensor_stream.sensors

    def senses(self, kind: str) -> bool:
        """Whether any stream has a sensor of the body of this kind."""
        return any(channel.kind == kind for stream in self.streams for channel in stream.body)
