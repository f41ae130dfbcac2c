"""The simulated body: skin conductance, heart, breathing, the eyelid, the pupil and muscles, made piece by piece.

The figures are plausible, and fitted to no one. Times count from the first sample, and must be asked for in order.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from ...records.events.marker_kinds import EventMarker, Marker
from .person import Person

PERSON_SPREAD, TRIAL_SPREAD = 0.3, 0.3
"""The SD of the logarithm of a planted response's size: over people, and over trials."""
SKIN_RISE_S, SKIN_DECAY_S = 0.6, 3.0
SKIN_WANDER = 0.04
"""The SD of the skin's level over minutes, as a share of that level."""
SPONTANEOUS_PER_S, SPONTANEOUS_US = 2 / 60, 0.1
RATE_WINDOW_S = 6.0
"""A planted change of heart or breath rate is its mean over this long."""
BLINKS_PER_S = 17 / 60
EMG_NOISE_UV, BLINK_UV = 3.0, 15.0
PUPIL_WINDOW_S = (0.5, 1.5)
MUSCLE_REST_UV, MUSCLE_HUM_UV, MAINS_HZ = 4.0, 3.0, 50.0
TWITCHES_PER_S = 3 / 60
_MUSCLES = 100
_TRAITS, _RESPONSES, _SPONTANEOUS, _BEATS, _NOISE = 21, 22, 23, 24, 25
# Each wave of an ECG: its time from the R peak and its SD, in seconds, and its share of that peak.
_ECG_WAVES = ((-0.16, 0.022, 0.12), (-0.028, 0.008, -0.12), (0, 0.009, 1), (0.028, 0.009, -0.22), (0.26, 0.045, 0.25))
_PULSE_WAVES = ((0.28, 0.065, 1), (0.5, 0.11, 0.4))

Shape = Callable[[np.ndarray], np.ndarray]


def bump(times: np.ndarray, centre: float, width: float) -> np.ndarray:
    """A Gaussian with a peak of 1 and an SD of `width`."""
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def _skin_response(times: np.ndarray) -> np.ndarray:
    """A rise that gathers pace from a smooth foot, and an exponential decay. Its peak is 1."""
    peak_s = SKIN_RISE_S * np.log(1 + 3 * SKIN_DECAY_S / SKIN_RISE_S)
    course, peak = ((1 - np.exp(-at / SKIN_RISE_S)) ** 3 * np.exp(-at / SKIN_DECAY_S) for at in (times, peak_s))
    return course / peak


def _rate_change(times: np.ndarray) -> np.ndarray:
    """A raised cosine with a mean of 1."""
    return 1 - np.cos(2 * np.pi * times / RATE_WINDOW_S)


def _blink_emg(times: np.ndarray) -> np.ndarray:
    """The envelope of the burst, whose peak comes 75 ms after a startling sound."""
    return bump(times, 0.075, 0.016)


def _dilation(times: np.ndarray) -> np.ndarray:
    """The gamma function of Hoeks and Levelt (1993), with a peak of 1."""
    return (times / 0.93 * np.exp(1 - times / 0.93)) ** 10.1


def _lid(times: np.ndarray) -> np.ndarray:
    """The share of the pupil that a blink covers."""
    return np.clip(np.minimum(times - 0.06, 0.3 - times) / 0.04, 0, 1)


def _waves(waves: tuple[tuple[float, float, float], ...], lead_s: float) -> Shape:
    return lambda times: np.sum([size * bump(times - lead_s, at, width) for at, width, size in waves], axis=0)


class _Responses:
    """The sum of some copies of one shape, each of which lasts `length_s`."""

    def __init__(self, shape: Shape, length_s: float) -> None:
        self._shape, self._length_s = shape, length_s
        self._coming: list[tuple[float, float]] = []

    def add(self, start_s: float, size: float) -> None:
        self._coming.append((start_s, size))

    def at(self, times: np.ndarray) -> np.ndarray:
        self._coming = [each for each in self._coming if each[0] + self._length_s > times[0]]
        total = np.zeros(len(times))
        for start_s, size in self._coming:
            first, end = np.searchsorted(times, [start_s, start_s + self._length_s])
            if first < end:
                total[first:end] += size * self._shape(times[first:end] - start_s)
        return total


class _Wander:
    """A slow and smooth course with an SD of 1: the sum of a few sines, with periods in a given range."""

    def __init__(self, rng: np.random.Generator, shortest_s: float, longest_s: float) -> None:
        self._hz = 1 / np.exp(rng.uniform(np.log(shortest_s), np.log(longest_s), 8))
        self._phases = rng.uniform(0, 2 * np.pi, 8)

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.sin(2 * np.pi * times[:, None] * self._hz + self._phases).sum(axis=1) / 2


class _Chance:
    """The moments of something that happens at random, so many times a second."""

    def __init__(self, rng: np.random.Generator, per_s: float) -> None:
        self._rng, self._mean_s = rng, 1 / per_s
        self._next_s = rng.exponential(self._mean_s)

    def until(self, time_s: float) -> Iterator[float]:
        while self._next_s <= time_s:
            yield self._next_s
            self._next_s += self._rng.exponential(self._mean_s)


class _Muscle:
    """A raw EMG. Its size at rest differs by factors between people, wanders, and twitches by chance."""

    def __init__(self, person: Person, place: int) -> None:
        traits = person.generator(_MUSCLES + 3 * place, lifelong=True)
        self.gain = traits.lognormal(-(PERSON_SPREAD**2) / 2, PERSON_SPREAD)
        self._rest_uv = MUSCLE_REST_UV * traits.lognormal(0, 0.5)
        self._chance, self._noise = (person.generator(_MUSCLES + 3 * place + step) for step in (1, 2))
        self._wander, self._moments = _Wander(self._chance, 10, 120), _Chance(self._chance, TWITCHES_PER_S)
        self._twitches = _Responses(lambda times: bump(times, 0.3, 0.08), 0.6)
        self.changes = _Responses(_rate_change, RATE_WINDOW_S)
        """The planted changes, as shares of the size at rest."""

    def at(self, times: np.ndarray) -> np.ndarray:
        for moment in self._moments.until(times[-1]):
            self._twitches.add(moment, self._chance.lognormal(0, 0.6))
        share = np.maximum(1 + self.changes.at(times), 0.1) + self._twitches.at(times)
        sd = np.sqrt(np.pi / 2) * self._rest_uv * np.exp(0.1 * self._wander.at(times)) * share
        return sd * self._noise.standard_normal(len(times))


class Body:
    """One person's signals. Each method that takes `times` gives one sensor's values then."""

    def __init__(self, person: Person) -> None:
        self._person = person
        traits = person.generator(_TRAITS, lifelong=True)
        signals = ("skin", "heart", "breath", "startle", "pupil")
        self._gains = {name: traits.lognormal(-(PERSON_SPREAD**2) / 2, PERSON_SPREAD) for name in signals}
        keys = dict.fromkeys(channel.muscle for stream in person.streams for channel in stream.body if channel.muscle)
        self._muscles = {key: _Muscle(person, place) for place, key in enumerate(keys)}
        self._gains |= {key: muscle.gain for key, muscle in self._muscles.items()}
        self.skin_us = 6 * traits.lognormal(0, 0.35)
        self.heart_bpm = float(np.clip(traits.normal(70, 8), 50, 95))
        self.breaths_per_min = float(np.clip(traits.normal(15, 2), 10, 20))
        self.pupil_mm = float(np.clip(traits.normal(4, 0.5), 2.5, 6))
        self._ecg_uv = 1000 * traits.lognormal(0, 0.2)
        self._skin_latency_s = traits.uniform(1.5, 2.1)
        self._trials, self._chance = person.generator(_RESPONSES), person.generator(_SPONTANEOUS)
        self._beat_noise, self._noise = person.generator(_BEATS), person.generator(_NOISE)
        periods_s = {"heart": (8, 60), "breath": (20, 90), "depth": (15, 60), "pupil": (3, 30), "skin": (180, 900)}
        self._wanders = {name: _Wander(self._chance, *periods) for name, periods in periods_s.items()}
        self._spontaneous, self._blinks = _Chance(self._chance, SPONTANEOUS_PER_S), _Chance(self._chance, BLINKS_PER_S)
        self._skin = _Responses(_skin_response, 10 * SKIN_DECAY_S)
        self._heart = _Responses(_rate_change, RATE_WINDOW_S)
        self._breath_changes: list[tuple[float, float]] = []
        self._emg, self._lids = _Responses(_blink_emg, 0.2), _Responses(_lid, 0.3)
        self._pupil = _Responses(_dilation, 4.0)
        self._ecg, self._pulse = _Responses(_waves(_ECG_WAVES, 0.3), 0.8), _Responses(_waves(_PULSE_WAVES, 0), 1.0)
        self._last_beat_s = -1.0
        self._times_seen: Counter[int] = Counter()

    def perceive(self, marker: Marker, time_s: float) -> None:
        """Respond to an event with all that is planted for it."""
        if not isinstance(marker, EventMarker) or marker.missing:
            return
        for index, reaction in enumerate(self._person.reactions):
            if reaction.events.hold(marker):
                left = (1 - reaction.habituation) ** self._times_seen[index]
                self._times_seen[index] += 1
                for signal, size in (each for each in reaction.sizes.items() if each[0] in self._gains):
                    chance = self._trials.lognormal(-(TRIAL_SPREAD**2) / 2, TRIAL_SPREAD)
                    self._respond(signal, time_s + self._person.lag_s, size * left * chance * self._gains[signal])

    def _respond(self, signal: str, onset_s: float, size: float) -> None:
        match signal:
            case "skin":
                self._skin.add(onset_s + self._skin_latency_s + self._trials.uniform(-0.2, 0.2), size)
            case "heart":
                self._heart.add(onset_s, size)
            case "breath":
                self._breath_changes.append((onset_s, size))
            case "startle":
                self._blink(onset_s, size)
            case "pupil":
                self._pupil.add(onset_s, size / _dilation(np.linspace(*PUPIL_WINDOW_S)).mean())
            case _:
                self._muscles[signal].changes.add(onset_s, size / 100)

    def _blink(self, time_s: float, size_uv: float) -> None:
        self._emg.add(time_s, size_uv)
        self._lids.add(time_s, 1.0)

    def _blink_until(self, time_s: float) -> None:
        for moment in self._blinks.until(time_s):
            self._blink(moment, BLINK_UV)

    def _with_noise(self, values: np.ndarray, sd: float | np.ndarray) -> np.ndarray:
        return values + sd * self._noise.standard_normal(len(values))

    def skin(self, times: np.ndarray) -> np.ndarray:
        """Microsiemens: a level that rises and sinks, spontaneous responses, and the planted ones."""
        for moment in self._spontaneous.until(times[-1]):
            self._skin.add(moment, SPONTANEOUS_US * self._gains["skin"] * self._chance.lognormal(0, 0.6))
        level = self.skin_us * (0.9 + 0.1 * np.exp(-times / 600) + SKIN_WANDER * self._wanders["skin"].at(times))
        return self._with_noise(level + self._skin.at(times), 0.002)

    def _chest(self, times: np.ndarray) -> np.ndarray:
        """The chest's movement, from -1 when breathed out to 1."""
        breaths = self.breaths_per_min / 60 * times + 0.1 * self._wanders["breath"].at(times)
        if self._breath_changes:
            starts_s, sizes = np.transpose(self._breath_changes)
            turns = np.clip((times[:, None] - starts_s) / RATE_WINDOW_S, 0, 1)
            breaths += (turns - np.sin(2 * np.pi * turns) / (2 * np.pi)) @ sizes * RATE_WINDOW_S / 60
        return -np.cos(2 * np.pi * breaths)

    def breath(self, times: np.ndarray) -> np.ndarray:
        """A belt's stretch, in no unit."""
        return self._with_noise(self._chest(times) * (1 + 0.1 * self._wanders["depth"].at(times)), 0.01)

    def _beat_until(self, time_s: float) -> None:
        """The heart quickens with each breath in, and wanders more slowly too."""
        while self._last_beat_s < time_s:
            middle = np.array([self._last_beat_s + 30 / self.heart_bpm])
            change = 2 * self._chest(middle) + 1.5 * self._wanders["heart"].at(middle) + self._heart.at(middle)
            bpm = np.clip(self.heart_bpm + change[0] + self._beat_noise.normal(0, 0.7), 35, 180)
            self._last_beat_s += 60 / float(bpm)
            if self._person.senses("ecg"):
                self._ecg.add(self._last_beat_s - 0.3, self._ecg_uv)
            if self._person.senses("pulse"):
                self._pulse.add(self._last_beat_s, 1.0)

    def ecg(self, times: np.ndarray) -> np.ndarray:
        """Microvolts, on a baseline that moves with the chest."""
        self._beat_until(times[-1] + 0.3)
        return self._with_noise(self._ecg.at(times) + 40 * self._chest(times), 8.0)

    def pulse(self, times: np.ndarray) -> np.ndarray:
        """The pulse at a finger, in no unit."""
        self._beat_until(times[-1])
        return self._with_noise(self._pulse.at(times) + 0.05 * self._chest(times), 0.005)

    def startle(self, times: np.ndarray) -> np.ndarray:
        """Microvolts under the eye: noise, whose rectified size a blink raises."""
        self._blink_until(times[-1])
        return self._with_noise(np.zeros(len(times)), EMG_NOISE_UV + np.sqrt(np.pi / 2) * self._emg.at(times))

    def pupil(self, times: np.ndarray) -> np.ndarray:
        """The pupil's diameter in millimetres, which is 0 while the eye is shut."""
        self._blink_until(times[-1])
        size = self._with_noise(self.pupil_mm + 0.08 * self._wanders["pupil"].at(times) + self._pupil.at(times), 0.01)
        covered = self._lids.at(times)
        return np.where(covered < 0.5, np.maximum(size, 1) * (1 - covered), 0.0)

    def muscle(self, times: np.ndarray, key: str, *, rectified: bool) -> np.ndarray:
        """Microvolts over the muscle that has this key in the recipe: with mains hum, or already rectified."""
        values = self._muscles[key].at(times)
        return np.abs(values) if rectified else values + MUSCLE_HUM_UV * np.sin(2 * np.pi * MAINS_HZ * times)
