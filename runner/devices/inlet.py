"""One LSL stream as the recorder sees it: watched, and found again if it goes away."""

import threading
from dataclasses import dataclass
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.errors import InputError
from ...records.xdf.reader import Channel, header_channels
from .lsl import RESOLVE_S

STALL_S = 2.0
JUMP_S = 1.0
UNEVEN_PERIOD_S = 0.5
"""The period assumed for a stream without a rate, so that only a gap as long as a stall counts as a jump."""
CHUNK = 4096
SPARE_EVERY_S = 5.0
"""How often a stalled stream is connected to anew. Its outlet keeps a buffer for each connection."""
SPARE_LEAD_S = 0.5
"""A spare connection takes over once it has had samples for this long, and the old one none."""
_BYTES = {"double64": 8, "int64": 8, "float32": 4, "int32": 4, "int16": 2, "int8": 1}


@dataclass(frozen=True)
class StreamFacts:
    """What the log and the checks need to know of a stream. It names no computer."""

    name: str
    type: str | None
    labels: list[str]
    types: list[str]
    rate_hz: float
    format: str
    bytes_per_s: float
    simulated: bool
    uid: str


def _identity(info: Any) -> tuple:
    """What must be the same for a stream's samples to go on under the same header."""
    return info.name(), info.type(), info.channel_count(), info.channel_format(), info.nominal_srate(), info.hostname()


class Inlet:
    """`trouble` says what is wrong with the stream now, and `good_until` when its samples were last sound.

    After a network outage a stream has the same uid, while the connection to it may be dead without a word. From here
    that looks just like a source that has paused. So a spare connection is opened, and whichever delivers is kept.
    """

    def __init__(self, pylsl: ModuleType, info: Any) -> None:
        self._pylsl = pylsl
        self._errors = (pylsl.util.TimeoutError, pylsl.util.LostError)
        self._identity = _identity(info)
        self.name = info.name()
        self.rate_hz = info.nominal_srate()
        self._patience_s = max(STALL_S, 5 / self.rate_hz) if self.rate_hz else float("inf")
        self._is_steady = bool(self.rate_hz)
        self._last_stamp: float | None = None
        self._jumped = -np.inf
        self._search: threading.Thread | None = None
        self._found: tuple[Any, str, float] | None = None
        self._spare: Any = None
        self._spare_opened = -np.inf
        self._spare_leads_since: float | None = None
        self._doubted = False
        self._lost = False
        self.trouble: str | None = None
        try:
            self._inlet, self.uid, self.offset = self._open(info)
            self.xml = self._inlet.info(RESOLVE_S).as_xml()
            if self.rate_hz:
                _, stamp = self._inlet.pull_sample(self._patience_s + 1)
            else:
                stamp = pylsl.local_clock() - self.offset
        except self._errors as error:
            raise InputError(
                f'The stream "{self.name}" is in sight but does not answer. Check the firewall.'
            ) from error
        if stamp is None:
            raise InputError(f'The stream "{self.name}" is there but sends no samples. Start the acquisition.')
        self.good_until = pylsl.local_clock()
        behind = self.good_until - stamp - self.offset
        if abs(behind) > 5 * self._patience_s:
            raise InputError(
                f'The time stamps of "{self.name}" are {abs(behind):.0f} s off the LSL clock, so no marker could be '
                "placed in it. Set its program to stamp samples with LSL's local_clock."
            )

    def _open(self, info: Any) -> tuple[Any, str, float]:
        # liblsl's own recovery waits for the same source_id, which a restarted program may not have.
        inlet = self._pylsl.StreamInlet(info, recover=False, as_numpy=True)
        inlet.open_stream(RESOLVE_S)
        return inlet, info.uid(), inlet.time_correction(RESOLVE_S)

    def expect_samples(self) -> None:
        """Say that a stream without a rate is a signal all the same, as an eye tracker's is. It can then stall."""
        if not self._is_steady:
            self._is_steady, self._patience_s, self._doubted = True, STALL_S, False
            self.good_until = self._pylsl.local_clock()

    def channels(self) -> list[Channel]:
        """Each channel's description, as it will be read from the recording."""
        return header_channels(ElementTree.fromstring(self.xml))

    def facts(self) -> StreamFacts:
        """What the log and the checks need to know of this stream."""
        info = ElementTree.fromstring(self.xml)
        channels = self.channels()
        form = info.findtext("channel_format", "")
        return StreamFacts(
            name=self.name,
            type=info.findtext("type"),
            labels=[channel.label for channel in channels],
            types=[channel.type for channel in channels],
            rate_hz=self.rate_hz,
            format=form,
            bytes_per_s=self.rate_hz * (9 + len(channels) * _BYTES.get(form, 32)),
            simulated=info.findtext("desc/simulated") == "true",
            uid=self.uid,
        )

    def _seek(self) -> None:
        same = {info.uid(): info for info in self._pylsl.resolve_streams(1.0) if _identity(info) == self._identity}
        try:
            if len(same) == 1 and (self._lost or self.uid not in same):
                self._found = self._open(*same.values())
            elif self.uid in same and not self._lost and self._wants_spare():
                self._spare = self._open(same[self.uid])[0]
                self._spare_opened = self._pylsl.local_clock()
                self._doubted = False
        except self._errors:
            return  # The next search tries again.

    def _wants_spare(self) -> bool:
        if self._spare_leads_since is not None:
            return False
        is_due = self._pylsl.local_clock() - self._spare_opened > SPARE_EVERY_S
        return self._doubted or (self.trouble == "stalled" and is_due)

    def doubt(self) -> None:
        """Say that the network may have been away. A stream without a rate cannot tell, as it may always be silent."""
        self._doubted = not self._is_steady

    def _weigh_spare(self, *, old_delivers: bool, now: float) -> None:
        spare = self._spare
        if old_delivers or not spare:
            self._spare = self._spare_leads_since = None
        elif self._spare_leads_since is None:
            if spare.samples_available():
                self._spare_leads_since = now
        elif now - self._spare_leads_since > SPARE_LEAD_S:
            self._inlet = spare
            self._spare = self._spare_leads_since = None

    def _watch(self, stamps: np.ndarray, now: float) -> None:
        if len(stamps) and self._is_steady:
            steps = np.diff(stamps, prepend=stamps[0] if self._last_stamp is None else self._last_stamp)
            off_clock = abs(now - stamps[-1] - self.offset) > 5 * self._patience_s and len(stamps) < CHUNK
            period_s = 1 / self.rate_hz if self.rate_hz else UNEVEN_PERIOD_S
            has_jump = np.abs(steps - period_s).max() > JUMP_S + period_s
            if off_clock or (has_jump and not self.trouble):
                self._jumped = now
            self._last_stamp = float(stamps[-1])
        if self._lost:
            self.trouble = "vanished"
        elif now - self._jumped < STALL_S:
            self.trouble = "jumped in time"
        elif len(stamps) or not self._is_steady:
            self.trouble = None
            self.good_until = now
        elif now - self.good_until > self._patience_s:
            self.trouble = "stalled"

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """Up to `CHUNK` samples and their stamps, without waiting."""
        if self._found:
            self._inlet, self.uid, self.offset = self._found
            self._found = self._spare = None
            self._lost = False
        elif (self.trouble or self._doubted) and not (self._search and self._search.is_alive()):
            self._search = threading.Thread(target=self._seek, daemon=True)
            self._search.start()
        try:
            values, stamps = self._inlet.pull_chunk(max_samples=CHUNK)
        except self._errors:
            self._lost = True
            values, stamps = np.empty((0, 0)), np.empty(0)
        now = self._pylsl.local_clock()
        if self._spare or self._spare_leads_since:
            self._weigh_spare(old_delivers=len(stamps) > 0, now=now)
        self._watch(stamps, now)
        return values, stamps

    def measure_offset(self) -> bool:
        """Renew `offset`. Returns whether that worked."""
        try:
            self.offset = self._inlet.time_correction(0.0)
        except self._errors:
            return False
        return True
