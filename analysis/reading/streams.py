"""A file's sampled streams: which is the EEG, which has the light sensor, and what the shared steps make of each."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.errors import InputError
from ...core.wording import listed
from ...protocols.settings.amplifier import Amplifier, Role, combined
from ...records.clock.timebase import Timebase, even_timebase
from ...records.events.markers import session_facts
from .channels.body import Offer, find_named
from .channels.names import channel_index, is_electrode, role_in, unique_names
from .channels.roles import ChannelReading, find_roles, relabelled
from .channels.signatures import Excerpt
from .clock import signal_timebase
from .options import ReadOptions
from .time_units import NEAR_S
from .unpacked import Signal, Unpacked

SAME_RATE = 0.01
"""The share by which an amplifier's true rate may differ from the rate that it is known by."""
CLOCK_HZ = 10
LONGEST_CLOCK_S = 14 * 24 * 3600


@dataclass(eq=False)
class Stream:
    """A signal, with what is worked out of it once it is needed."""

    signal: Signal
    file: str
    amplifier: Amplifier = field(default_factory=Amplifier)
    is_main: bool = False
    """Whether it is the one that is analysed."""

    @property
    def names(self) -> list[str]:
        """The names of the stream's channels, with no two alike."""
        return unique_names([channel.label for channel in self.signal.channels])

    @property
    def offer(self) -> Offer:
        """What a recipe may call it and its channels."""
        return Offer(self.signal.name, self.signal.type, self.names, self.signal.channels)

    @cached_property
    def timebase(self) -> Timebase:
        """Each sample's time."""
        return signal_timebase(self.signal)

    @cached_property
    def excerpts(self) -> list[Excerpt]:
        """An excerpt of each channel's samples."""
        return [Excerpt(row, self.timebase.rate_hz) for row in self.signal.values]

    @cached_property
    def roles(self) -> list[ChannelReading]:
        """What each channel holds. In a stream that is not of EEG, the stream's type stands for its channels'."""
        channels, kind = self.signal.channels, self.signal.type
        if not self.is_main and kind.casefold() != "eeg":
            kind = kind if role_in(kind) else "misc"
            channels = [one if role_in(one.type) else replace(one, type=kind) for one in channels]
        elif role_in(kind) in ("ecg", "emg", "eda", "breath"):
            is_told = [is_electrode(one.label) or role_in(one.label) or role_in(one.type) for one in channels]
            channels = [one if told else replace(one, type=kind) for one, told in zip(channels, is_told, strict=True)]
        return find_roles(channels, self.excerpts, self.amplifier, self.file)


def _could_be_main(signals: list[Signal], wanted: str | None) -> list[Signal]:
    """The signals with the `wanted` name, type or number. Among several, those most like EEG are kept."""
    found = [one for one in signals if one.values.size and not one.is_beside and one.times_s is None]
    if wanted:
        named = [signal for signal in found if signal.name == wanted]
        typed = [signal for signal in found if wanted.casefold() in (signal.name.casefold(), signal.type.casefold())]
        numbered = [signal for at, signal in enumerate(signals, 1) if str(at) == wanted and signal in found]
        found = named or typed or numbered
    typed_eeg = [signal for signal in found if signal.type.casefold() == "eeg"]
    return typed_eeg or [signal for signal in found if not role_in(signal.type)] or found


def _lacks_eeg(unpacked: Unpacked, options: ReadOptions) -> bool:
    """Whether no stream is the EEG: by our session's word, or as each says that it is something else."""
    found = _could_be_main(unpacked.signals, None)
    facts = session_facts(unpacked.own_markers)
    if options.eeg or facts.eeg_stream:
        return False
    if facts.streams is not None:
        return True
    if any(signal.type.casefold() == "eeg" for signal in found):
        return False
    if unpacked.own_markers or not found:
        return bool(unpacked.own_markers or any(one.values.size or one.is_beside for one in unpacked.signals))
    if len(found) > 1:
        return options.body is not None or all(role_in(signal.type) for signal in found)
    is_described = options.amplifier is not None and bool(options.amplifier.labels or options.amplifier.roles)
    return options.body is not None and role_in(found[0].type) is not None and not is_described


def _has_rate(signal: Signal, rate_hz: float) -> bool:
    """Whether a signal declares a rate, has stamps that bear the rate out, or has no times that could deny it."""
    own_hz = signal_timebase(replace(signal, declared_hz=signal.declared_hz or rate_hz)).rate_hz
    return any(math.isclose(each, rate_hz, rel_tol=SAME_RATE) for each in (signal.declared_hz, own_hz))


def _give_rate(unpacked: Unpacked, main: Signal | None, rate_hz: float) -> None:
    """The rate must be true of the main signal, or else of any. Only a lone plain table's stamps give way to it."""
    signals = [main] if main else unpacked.signals
    is_true = any(_has_rate(signal, rate_hz) for signal in signals)
    if main and main.stamps is not None and unpacked.reader in ("csv", "text") and len(unpacked.signals) == 1:
        # A spreadsheet may have rounded the stamps until many of them stand still.
        is_rounded = np.count_nonzero(np.diff(main.stamps) == 0) >= 0.1 * len(main.stamps)
        if is_rounded or not is_true:
            main.stamp_unit_s, main.stamps = None if is_rounded and not main.stamps[0] else 0, None
    elif signals and not is_true:
        rates = listed(dict.fromkeys(f"{signal_timebase(signal).rate_hz:.5g} Hz" for signal in signals))
        raise InputError(f"{unpacked.name} has {rates}, and --rate says {rate_hz:g} Hz. Leave --rate out.")
    if main:
        main.declared_hz = main.declared_hz or rate_hz


def _own_roles(amplifier: Amplifier, signal: Signal) -> dict[str, Role]:
    """The roles that were given to a signal's channels by name. A number always counts the main stream's channels."""
    labels = {name.casefold() for one in signal.channels for name in (one.label, *one.aliases) if not name.isdecimal()}
    return {name: role for name, role in amplifier.roles.items() if name.casefold() in labels}


def _described(signal: Signal, amplifier: Amplifier, unpacked: Unpacked) -> Stream:
    """The main stream gets every given role, except those of other streams' channels and of columns of markers."""
    signal = replace(signal, channels=relabelled(signal.channels, amplifier, unpacked.name))
    sources = {name.casefold() for name in (*signal.code_lines, *(markers.name for markers in unpacked.markers))}
    others = {name for name, role in amplifier.roles.items() if role == "trigger" and name.casefold() in sources}
    others.update(*(_own_roles(amplifier, each) for each in unpacked.signals))
    others.difference_update(_own_roles(amplifier, signal))
    roles = {name: role for name, role in amplifier.roles.items() if name not in others}
    return Stream(signal, unpacked.name, amplifier.model_copy(update={"roles": roles}), is_main=True)


def open_streams(unpacked: Unpacked, options: ReadOptions) -> list[Stream]:
    """Every sampled stream. The main one, if it can be told, has what the user and our session said of it."""
    facts = session_facts(unpacked.own_markers)
    found = [] if _lacks_eeg(unpacked, options) else _could_be_main(unpacked.signals, options.eeg or facts.eeg_stream)
    # Our recorder writes the EEG first.
    main = found[0] if len(found) == 1 or (found and facts.eeg_stream and not options.eeg) else None
    if options.rate_hz:
        _give_rate(unpacked, main, options.rate_hz)
    amplifier = combined(Amplifier(**asdict(facts.amplifier)) if facts.amplifier else None, options.amplifier)
    return [
        _described(signal, amplifier, unpacked)
        if signal is main
        else Stream(signal, unpacked.name, Amplifier(roles=_own_roles(amplifier, signal)))
        for signal in unpacked.signals
    ]


def _clock_span(unpacked: Unpacked, streams: list[Stream]) -> tuple[float, float]:
    """From the first sample of our session's main stream, or else of the file itself, to the last sample or marker.

    A stream on another clock does not count.
    """
    times = [stream.timebase.times for stream in streams if stream.timebase.rate_hz > 0]
    spans = [(float(own[0]), float(own.max())) for own in times]
    marked = np.concatenate([[], *(markers.times for markers in unpacked.markers)])
    if not spans and not len(marked):
        raise InputError(f"{unpacked.name} has too few samples of any signal to tell their times.")
    spans = spans or [(float(marked.min()), float(marked.max()))]
    low, high = max(spans, key=lambda span: (((span[0] <= marked) & (marked <= span[1])).any(), span[1] - span[0]))
    if unpacked.own_markers:
        low, high = marked.min(), marked.max()
    near = [(first, last) for first, last in spans if first < high + NEAR_S and last > low - NEAR_S] or [(low, high)]
    first, last = min(first for first, _ in near), max(high, *(last for _, last in near))
    named = (session_facts(unpacked.own_markers).streams or [])[:1]
    mains = [one for one in streams if (one.signal.name in named if named else not one.signal.is_beside)]
    starts = [float(one.timebase.times[0]) for one in mains if one.timebase.rate_hz > 0]
    first = min((start for start in starts if named or first <= start <= last), default=first)
    # In BIDS, onsets count from the start of the run, wherever its physio files begin.
    return (0.0, max(last, 1.0)) if all(one.is_beside for one in unpacked.signals) and streams else (first, last)


def _plain_clock(unpacked: Unpacked, streams: list[Stream]) -> Stream:
    """Where there is no EEG, events are placed on a stream of no channels and no gaps. No stream's gap loses one."""
    first, last = _clock_span(unpacked, streams)
    even = even_timebase(math.ceil(min(last - first, LONGEST_CLOCK_S) * CLOCK_HZ) + 1, CLOCK_HZ)
    signal = Signal("clock", "", CLOCK_HZ, [], np.empty((0, len(even.times))), first + even.times, stamp_unit_s=1.0)
    clock = Stream(signal, unpacked.name, is_main=True)
    clock.timebase = replace(even, times=first + even.times)
    return clock


def main_stream(unpacked: Unpacked, streams: list[Stream], options: ReadOptions) -> Stream:
    """The stream on whose samples the events are placed, or why there is none."""
    if main := next((stream for stream in streams if stream.is_main), None):
        return main
    if _lacks_eeg(unpacked, options):
        return _plain_clock(unpacked, streams)
    if not unpacked.signals:
        raise InputError(f"{unpacked.name} has no samples of EEG, or of any other signal.")
    wanted = options.eeg or session_facts(unpacked.own_markers).eeg_stream
    several = _could_be_main(unpacked.signals, wanted)
    problem = "has several streams that could be the EEG" if several else f"has no samples of {wanted or 'EEG'}"
    names = ", ".join(f'{at} "{one.name}" (type {one.type or "none"})' for at, one in enumerate(unpacked.signals, 1))
    raise InputError(f"{unpacked.name} {problem}. Give the name or number of one with --eeg. They are: {names}.")


def find_sensor(streams: list[Stream], channel: str, stream_name: str | None = None) -> tuple[Stream, int]:
    """The stream that has `channel`, and the channel's place in it. The main stream comes before the others."""
    named = [one for one in streams if stream_name in (None, one.signal.name)]
    mains = [one for one in named if one.is_main and channel_index(one.names, channel, one.signal.channels) is not None]
    try:
        which, at = find_named([stream.offer for stream in mains or named], channel)
    except InputError as error:
        raise InputError(f"{stream_name or (streams[0].file if streams else 'The file')} {error}") from error
    return (mains or named)[which], at
