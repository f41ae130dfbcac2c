"""Which streams are simulated, and with which channels: those that a protocol names."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ...analysis.body.heart.settings import Heart
from ...analysis.body.muscle.settings import Muscle
from ...analysis.body.rules import BodySignal
from ...analysis.body.settings import Body
from ...analysis.body.skin.settings import Skin
from ...analysis.body.startle.settings import Startle
from ...analysis.reading.channels.body import Offer, best_fitting, kind_in
from ...core.sensor_units import MICROSIEMENS, MICROVOLTS, RESISTANCES
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.study import EEG, Stream

AMPLIFIER_NAME = "Flashbook simulated EEG"
SENSOR_CHANNEL = "Photodiode"
MODELLED_MICROPHONE = "Modelled microphone"
SENSORS = "(sensors)"
"""The role of a stream for the light sensor alone, where no other can carry it."""
SENSORS_HZ, LEAST_SENSORS_HZ = 1000.0, 250.0
EYE_PLACES = {
    "heog_left": (-0.06, 0.06, -0.033),
    "heog_right": (0.06, 0.06, -0.033),
    "veog_upper": (0.032, 0.085, -0.015),
    "veog_lower": (0.033, 0.075, -0.043),
}
"""Where the electrodes around the eyes stand, in metres."""
BIPOLAR = {"heog": ("heog_left", "heog_right"), "veog": ("veog_upper", "veog_lower")}
"""Channels that are one of those electrodes less another."""
_PULSE = r"ppg|plet|pulse|bvp"
_EYES = r"gaze|eye"


@dataclass(frozen=True)
class BodyChannel:
    """One sensor on the body. Its `kind` names the method of `Body` that gives its values."""

    kind: str
    label: str
    type: str
    unit: str
    scale: float = 1.0
    """A stored value is this times the body's to the `power`, which is -1 for a resistance."""
    power: int = 1
    muscle: str = ""
    """For a muscle: its key in the recipe."""
    is_rectified: bool = False


# Each kind's usual channel, and its usual rate.
_KINDS = {
    "skin": (BodyChannel("skin", "EDA", "GSR", "microsiemens"), 50.0),
    "ecg": (BodyChannel("ecg", "ECG", "ECG", "microvolts"), 500.0),
    "pulse": (BodyChannel("pulse", "Pulse", "PPG", ""), 100.0),
    "breath": (BodyChannel("breath", "Breath", "Respiration", ""), 25.0),
    "startle": (BodyChannel("startle", "EMG", "EMG", "microvolts"), 1000.0),
    "muscles": (BodyChannel("muscles", "EMG", "EMG", "microvolts"), 1000.0),
    "pupil": (BodyChannel("pupil", "Pupil", "Diameter", "mm"), 60.0),
}


@dataclass(frozen=True)
class SimulatedStream:
    """A simulated stream. Its channels are the electrodes, then those of the body, and then the sensors."""

    role: str
    name: str
    type: str
    rate_hz: float
    electrodes: list[str] = field(default_factory=list)
    body: list[BodyChannel] = field(default_factory=list)
    sensors: list[str] = field(default_factory=list)

    @property
    def is_even(self) -> bool:
        """Whether the samples come at a fixed rate. An eye tracker's come as its camera's pictures are processed."""
        return bool(self.electrodes or self.sensors) or any(channel.kind != "pupil" for channel in self.body)

    @property
    def nominal_hz(self) -> float:
        """The rate that the stream declares, which in LSL is 0 for an uneven stream."""
        return self.rate_hz if self.is_even else 0.0

    @property
    def channel_count(self) -> int:
        """The number of channels of all kinds."""
        return len(self.electrodes) + len(self.body) + len(self.sensors)

    def description(self) -> dict[str, Any]:
        """The element `desc` of the stream's header."""
        types = {name: "EOG" if name.lower() in EYE_PLACES | BIPOLAR else "EEG" for name in self.electrodes}
        channels = [{"label": name, "type": kind, "unit": "microvolts"} for name, kind in types.items()]
        channels += [{"label": each.label, "type": each.type, "unit": each.unit} for each in self.body]
        channels += [{"label": name, "type": "misc", "unit": "microvolts"} for name in self.sensors]
        return {"channels": {"channel": channels}, "simulated": "true"}


def _words(role: str, stream: Stream) -> list[str]:
    return [word for word in (role, stream.type, stream.name) if word]


def _suggests(words: list[str], signal: str) -> bool:
    """Whether a stream's role, type or name tells of a signal, such as "skin"."""
    if re.search(_EYES if signal == "pupil" else signal, " ".join(words), re.IGNORECASE):
        return True
    return bool(best_fitting([Offer("", "", words)], signal))


def _signals_in(role: str, stream: Stream) -> list[str]:
    return [name for name in ("skin", "heart", "breath", "startle", "pupil") if _suggests(_words(role, stream), name)]


def _place(streams: dict[str, Stream], signal: str, written: str) -> tuple[str, str]:
    """The role of the stream that holds a recipe's channel, and the channel's label if one is given."""
    prefix, _, label = written.rpartition("/")
    for role, stream in streams.items():
        called = [name.casefold() for name in (stream.name, stream.type) if name]
        if prefix and prefix.casefold() in called:
            return role, label
    fitting = [role for role, stream in streams.items() if signal in _signals_in(role, stream)]
    general = [role for role, stream in streams.items() if role != EEG and not _signals_in(role, stream)]
    return [*fitting, *general, *([EEG] if EEG in streams else []), *streams][0], written


def _kind(signal: str, rules: BodySignal | None, words: list[str]) -> str:
    if signal != "heart":
        return signal
    if isinstance(rules, Heart) and rules.sensor != "auto":
        return rules.sensor
    told = next((word for word in words if re.search(f"{_PULSE}|e[ck]g", word, re.IGNORECASE)), "")
    return "pulse" if re.search(_PULSE, told, re.IGNORECASE) else "ecg"


def _as_stored(channel: BodyChannel, rules: BodySignal) -> BodyChannel:
    """Give a channel the unit in which, by the recipe, the lab's own sensor stores it."""
    if isinstance(rules, Skin) and rules.gain:
        return replace(channel, unit="", scale=1 / rules.gain)
    if isinstance(rules, Skin) and rules.unit in RESISTANCES:
        return replace(channel, unit=rules.unit, scale=RESISTANCES[rules.unit], power=-1)
    if isinstance(rules, Skin) and rules.unit in MICROSIEMENS:
        return replace(channel, unit=rules.unit, scale=1 / MICROSIEMENS[rules.unit])
    if isinstance(rules, Startle | Muscle) and rules.unit:
        return replace(channel, unit=rules.unit, scale=1 / MICROVOLTS[rules.unit])
    return channel


def _body_channels(protocol: Protocol) -> dict[str, list[BodyChannel]]:
    """List each stream's scored channels. If a stream has none, its signals are picked from its name."""
    streams = protocol.study.streams
    found: dict[str, list[BodyChannel]] = {role: [] for role in streams}
    for key, rules in protocol.study.analysis.section(Body).signals.items():
        signal = kind_in(key)
        for written in rules.channel or [""]:
            # A muscle goes where an EMG is expected, as the startle does.
            role, label = _place(streams, "startle" if isinstance(rules, Muscle) else signal, written.strip())
            usual = _KINDS[_kind(signal, rules, [label, *_words(role, streams[role])])][0]
            if isinstance(rules, Muscle):
                if label.casefold() in (channel.label.casefold() for channel in found[role]):
                    continue  # One channel may be scored under two names, such as for an early and a late window.
                usual = replace(usual, muscle=key, is_rectified=bool(rules.rectified))
            found[role].append(_as_stored(replace(usual, label=label or usual.label), rules))
    for role, stream in streams.items():
        if not found[role] and role != EEG:
            found[role] = [_KINDS[_kind(one, None, _words(role, stream))][0] for one in _signals_in(role, stream)]
    return found


def simulated_streams(protocol: Protocol) -> list[SimulatedStream]:
    """List the streams to simulate, the EEG first. One has the sensors. A stream with no known signal is left out."""
    settings = next(iter(protocol.conditions.values())).simulation
    written = [name for rules in protocol.study.analysis.section(Body).signals.values() for name in rules.channel]
    prefixes = {name.rpartition("/")[0].casefold() for name in written}
    streams: list[SimulatedStream] = []
    for role, body in _body_channels(protocol).items():
        stream = protocol.study.streams[role]
        if role == EEG:
            name = stream.name if stream.name and stream.name.casefold() in prefixes else AMPLIFIER_NAME
            taken = {channel.label.casefold() for channel in body}
            electrodes = [one for one in settings.channels if one.casefold() not in taken]
            streams.insert(0, SimulatedStream(role, name, "EEG", settings.rate, electrodes, body))
        elif body:
            rate_hz = settings.rates.get(role) or max(_KINDS[channel.kind][1] for channel in body)
            name = stream.name or f"Flashbook simulated {role}"
            streams.append(SimulatedStream(role, name, stream.type or body[0].type, rate_hz, body=body))
    sensors = [SENSOR_CHANNEL, MODELLED_MICROPHONE] if protocol.sounds else [SENSOR_CHANNEL]
    for at, each in enumerate(streams):
        if each.role == EEG or (each.is_even and each.rate_hz >= LEAST_SENSORS_HZ):
            streams[at] = replace(each, sensors=sensors)
            return streams
    return [*streams, SimulatedStream(SENSORS, "Flashbook simulated sensors", "Sensors", SENSORS_HZ, sensors=sensors)]
