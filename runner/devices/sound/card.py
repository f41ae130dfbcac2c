"""A sound card's output and input through PortAudio, on the LSL clock. Only the sound process imports this."""

from collections import deque
from collections.abc import Callable
from types import ModuleType
from typing import Any, Literal

import numpy as np

from ....core.errors import InputError
from ....stimuli.sound.synthesis import RATE_HZ
from .mixer import Mixer

MEMORY_S = 1.0
"""Long enough to smooth the card's reports. In this time, a crystal that is 100 ppm off drifts by 0.1 ms."""
ENVELOPE_HZ = 1000
STALL_S = 2.0
OVERDUE_S = 0.005
"""Half of the 10 ms in which Windows takes sound from a stream. A gap is at least one such period long."""
Direction = Literal["output", "input"]
_WASAPI = "Windows WASAPI"
_RIG_KEYS = {"output": "speaker: {device: ...}", "input": "microphone: {input: ...}"}


class CardClock:
    """Counts a stream's samples, and follows their drift. Call `advance` once for each buffer."""

    def __init__(self) -> None:
        self._samples = 0
        self._origins: deque[tuple[int, float]] = deque()
        """For each recent buffer: its first sample, and the time of sample 0 as its report has it."""

    def advance(self, count: int, reported: float, *, after_gap: bool = False) -> float:
        """The time of a buffer's first sample. `reported` is the card's word on that, at times far off."""
        first = self._samples
        self._samples += count
        if after_gap:
            self._origins.clear()
        self._origins.append((first, reported - first / RATE_HZ))
        while self._origins[0][0] < first - MEMORY_S * RATE_HZ:
            self._origins.popleft()
        # A report is late whenever this process is, and hardly ever early. So the earliest tenth are believed.
        origins = sorted(origin for _, origin in self._origins)
        return origins[len(origins) // 10] + first / RATE_HZ


def port_audio() -> ModuleType:
    """Import the package sounddevice. On Linux it needs a library of the system's."""
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            f"No sound can be played ({error}). On Debian or Ubuntu: sudo apt-get install libportaudio2"
        ) from error
    return sounddevice


def choose_device(devices: list[dict], systems: list[dict], direction: Direction, wanted: str) -> dict:
    """The device whose name is or holds `wanted`, or else the default.

    Windows lists each device under several interfaces. Of those, WASAPI tells the time and has short buffers.
    """
    usable = [device for device in devices if device[f"max_{direction}_channels"] > 0]
    if not usable:
        raise InputError(f"This computer has no sound {direction}. Plug one in.")
    usable = [device for device in usable if systems[device["hostapi"]]["name"] == _WASAPI] or usable
    names = "; ".join(f'"{device["name"]}"' for device in usable)
    advice = f"Name one in the rig file, as {_RIG_KEYS[direction]}. There are: {names}."
    if wanted.casefold() in ("", "default"):
        defaults = [system[f"default_{direction}_device"] for system in systems]
        found = [device for device in usable if device["index"] in defaults][:1]
    else:
        holding = [device for device in usable if wanted.casefold() in device["name"].casefold()]
        found = [device for device in holding if wanted.casefold() == device["name"].casefold()] or holding
    if len(found) != 1:
        problem = f"{len(found)} sound {direction}s are" if found else f"No sound {direction} is"
        raise InputError(f'{problem} called "{wanted or "default"}". {advice}')
    return found[0]


class _Stream:
    """What an output and an input share."""

    stream: Any

    def __init__(self, direction: Direction, wanted: str, now: Callable[[], float]) -> None:
        self._library = port_audio()
        self._direction = direction
        systems = list(self._library.query_hostapis())
        self.device = choose_device(list(self._library.query_devices()), systems, direction, wanted)
        self.system = systems[self.device["hostapi"]]["name"]
        # After a stall, the times that PulseAudio tells through ALSA swing by 100 ms for many seconds. Its calls
        # still come evenly, as do those of a bare card.
        self._tells_times = self.system != "ALSA"
        self._now = now
        self._clock = CardClock()
        self._called = now()

    def _open(self, kind: Any, channels: int, buffer_s: float, callback: Callable[..., None]) -> None:
        extra = self._library.WasapiSettings(auto_convert=True) if self.system == _WASAPI else None
        try:
            self.stream = kind(
                RATE_HZ,
                device=self.device["index"],
                channels=channels,
                dtype="float32",
                latency=buffer_s,
                extra_settings=extra,
                callback=callback,
            )
            self.stream.start()
        except self._library.PortAudioError as error:
            raise InputError(
                f'The sound {self._direction} "{self.device["name"]}" does not open at {RATE_HZ} Hz ({error}). '
                f"Close programs that use it, or name another in the rig file, as {_RIG_KEYS[self._direction]}."
            ) from error
        self._called = self._now()

    def require_alive(self) -> None:
        """Raise if the device has gone."""
        if not self.stream.active or self._now() - self._called > STALL_S:
            raise InputError(
                f'The sound {self._direction} "{self.device["name"]}" has stopped. Plug it in again, and resume.'
            )


class Output(_Stream):
    """One stream for the whole session, which plays silence between sounds."""

    def __init__(self, wanted: str, buffer_s: float, mixer: Mixer, now: Callable[[], float]) -> None:
        super().__init__("output", wanted, now)
        self._mixer = mixer
        self._until = now()
        self.aheads_s: deque[float] = deque(maxlen=64)
        """How far the end of each recent buffer lay ahead."""
        if self.device["max_output_channels"] < 2:
            raise InputError(
                f'The sound output "{self.device["name"]}" is mono, as a headset is while its microphone is on. '
                "Choose one with a left and a right side."
            )
        self._open(self._library.OutputStream, 2, buffer_s, self._fill)

    def _fill(self, out: np.ndarray, count: int, times: Any, status: Any) -> None:
        self._called = now = self._now()
        wait_s = times.outputBufferDacTime - times.currentTime
        # PortAudio's WASAPI code never sets the flag. There, a call comes after all that was handed over has ended.
        is_overdue = self.system == _WASAPI and bool(self.aheads_s) and now > self._until + OVERDUE_S
        if not (self._tells_times and (0 < wait_s < 1 or (is_overdue and wait_s == 0))):
            wait_s = self.stream.latency
        ran_dry = is_overdue or status.output_underflow
        time = self._clock.advance(count, now + wait_s, after_gap=ran_dry)
        self._mixer.fill(out, time, gap_since=self._until if ran_dry else None)
        self._until = time + count / RATE_HZ
        self.aheads_s.append(self._until - now)


class Loudness:
    """Samples to their RMS in each millisecond. No speech can be had back from that, and it is small."""

    def __init__(self) -> None:
        self._left_over = np.empty(0)
        self._offset: np.ndarray | None = None

    def of(self, samples: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The next values and their times, from (samples, channels) that begin at `time`."""
        run = RATE_HZ // ENVELOPE_HZ
        mean = samples.mean(axis=0)
        self._offset = mean if self._offset is None else self._offset + (mean - self._offset) * len(samples) / RATE_HZ
        first = time - len(self._left_over) / RATE_HZ
        power = np.append(self._left_over, np.square(samples - self._offset).mean(axis=1))
        whole = len(power) // run
        self._left_over = power[whole * run :]
        values = np.sqrt(power[: whole * run].reshape(whole, run).mean(axis=1))
        return values.astype(np.float32), first + (np.arange(whole) * run + (run - 1) / 2) / RATE_HZ


class Input(_Stream):
    """A microphone or a loop-back cable. `heard` holds its loudness, with time stamps, until that is taken."""

    def __init__(self, wanted: str, channel: int | None, buffer_s: float, now: Callable[[], float]) -> None:
        super().__init__("input", wanted, now)
        most = self.device["max_input_channels"]
        if channel is not None and channel >= most:
            raise InputError(f'The sound input "{self.device["name"]}" has channels 0 to {most - 1}, and no {channel}.')
        self._first = channel or 0
        self._loudness = Loudness()
        self.heard: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._open(self._library.InputStream, min(most, 2) if channel is None else channel + 1, buffer_s, self._take)

    def _take(self, samples: np.ndarray, count: int, times: Any, status: Any) -> None:
        self._called = now = self._now()
        age_s = count / RATE_HZ  # A buffer is at least as old as it is long.
        told_s = times.currentTime - times.inputBufferAdcTime
        if self._tells_times and age_s < told_s < age_s + self.stream.latency:
            age_s = told_s
        time = self._clock.advance(count, now - age_s, after_gap=status.input_overflow)
        self.heard.append(self._loudness.of(samples[:, self._first :], time))
