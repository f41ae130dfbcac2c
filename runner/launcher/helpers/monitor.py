"""The process that watches LSL for the launcher, with inlets of its own. A recording never passes through it.

It reports the streams in sight, and either a picture of the study's own or the trouble with them.
"""

import contextlib
import os
import uuid
from dataclasses import asdict, replace
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from ....analysis.reading.channels.body import Offer
from ....analysis.reading.channels.names import unique_names
from ....core.errors import InputError
from ....protocols.settings.amplifier import Amplifier
from ....protocols.settings.study import EEG
from ....records.events.marker_kinds import EventMarker, FlashMarker, decode_marker
from ...devices.inlet import Inlet
from ...devices.lsl import connect, matches_query
from ...processes.worker import Channel, Worker
from ...simulation.messages import StartAmplifier
from .monitor_messages import SEARCHING, MonitorReport, Shown, Watch
from .scope import BodyScope, Scope, find_scored

EVERY_S = 0.2
IN_SESSION_EVERY_S = 1.0
SEARCH_S = 4.0
SIMULATED_SEARCH_S = 20.0
"""The simulated amplifier's process has yet to start."""


class WatchedStream:
    """The stream of one role."""

    body: BodyScope
    offer: Offer

    def __init__(self, pylsl: ModuleType, role: str, order: Watch) -> None:
        self.role = role
        self._pylsl, self._order = pylsl, order
        self._search_until = pylsl.local_clock() + (SIMULATED_SEARCH_S if order.person else SEARCH_S)
        self.inlet: Inlet | None = None
        """None until the stream is found, and for a stream of text."""
        self.scope: Scope | None = None
        """Only the EEG has a scope."""

    def _matches(self, in_sight: list[Any]) -> list[Any]:
        return [info for info in in_sight if matches_query(info, self._order.queries[self.role])]

    def is_awaited(self, in_sight: list[Any]) -> bool:
        """Whether the stream is not in sight, and it is too early to count that as trouble."""
        return not (self.inlet or self._matches(in_sight)) and self._pylsl.local_clock() < self._search_until

    def _find(self, in_sight: list[Any]) -> Any:
        found = self._matches(in_sight)
        wanted = "the EEG" if self.role == EEG else f'"{self.role}"'
        if not found and self.role == EEG:
            raise InputError("No EEG stream is in sight. Start the amplifier's LSL program, or tick Practice.")
        if not found:
            raise InputError(f"No stream for {wanted} is in sight. Start its program, or choose it on the Rig page.")
        if len(found) > 1:
            raise InputError(
                f"{len(found)} streams could be {wanted}. Choose yours on the Rig page, or close the rest."
            )
        return found[0]

    def _open(self, info: Any) -> None:
        is_text = info.channel_format() == self._pylsl.cf_string
        if self.role == EEG and (is_text or not info.nominal_srate()):
            raise InputError(f'"{info.name()}" is no EEG. Choose another stream on the Rig page.')
        if is_text:
            return
        inlet = Inlet(self._pylsl, info)
        channels, described = inlet.channels(), self._order.amplifier
        names = unique_names([channel.label for channel in channels])
        if self.role == EEG:
            self.scope = Scope(
                channels, inlet.rate_hz, Amplifier.model_validate(asdict(described)) if described else None
            )
            names = self.scope.names
        self.body = BodyScope(channels, names, inlet.rate_hz)
        self.offer = Offer(inlet.name, info.type(), names, channels)
        self.inlet = inlet

    def take(self, in_sight: list[Any]) -> None:
        """Take in what has come. Raises the reason if the stream is not sound."""
        if not self.inlet:
            self._open(self._find(in_sight))
        if not (inlet := self.inlet):
            return
        values, stamps = inlet.pull()
        while len(stamps):
            if self.scope:
                self.scope.feed(values, stamps[-1] + inlet.offset)
            if self._order.scored or not self.scope:
                self.body.feed(values, stamps)
            values, stamps = inlet.pull()
        if trouble := inlet.trouble:
            if trouble == "vanished" and not self._order.markers:
                self.inlet = None  # Outside a session, another may take its place.
            raise InputError(
                f'The stream "{inlet.name}" has {trouble}. Check the amplifier, its cable and its program.'
            )


class _Watcher:
    """The streams of one order."""

    def __init__(self, pylsl: ModuleType, order: Watch) -> None:
        self._pylsl = pylsl
        self._order = order
        self._streams = [WatchedStream(pylsl, role, order) for role in order.queries]
        self._markers: Inlet | None = None

    def _take_events(self, scope: Scope, in_sight: list[Any]) -> None:
        if not self._markers:
            found = [info for info in in_sight if info.uid() == self._order.markers]
            if not found:
                return
            self._markers = Inlet(self._pylsl, found[0])
        samples, stamps = self._markers.pull()
        for (text,), stamp in zip(samples, stamps, strict=True):
            sent = stamp + self._markers.offset
            match decode_marker(text):
                case FlashMarker(phase="practice") | EventMarker(phase="practice"):
                    continue
                case FlashMarker(trial_type="target" | "nontarget" as kind):
                    scope.event(sent + self._order.lag_s, kind)
                case EventMarker(name=name, modality=modality):
                    scope.event(sent + (self._order.sound_lag_s if modality == "sound" else self._order.lag_s), name)

    def _picture(self, sound: list[WatchedStream], trouble: str, in_sight: list[Any]) -> MonitorReport:
        """Make the picture of the streams that are `sound`, which means that they have no trouble."""
        inlets = [each.inlet for each in sound if each.inlet]
        sound = [each for each in sound if each.inlet]
        places, missing = find_scored([each.offer for each in sound], self._order.scored)
        eeg, shown, body = None, [], []
        for number, (each, inlet) in enumerate(zip(sound, inlets, strict=True)):
            own = {channel: scored for (stream, channel), scored in places.items() if stream == number}
            if own:
                inlet.expect_samples()
            elif not inlet.rate_hz:
                continue  # Such as a button box.
            if each.scope:
                self._take_events(each.scope, in_sight)
                eeg = each.scope.picture()
            rows = each.body.rows(each.role, own, only_scored=each.scope is not None)
            if not (eeg if each.scope else rows):
                return MonitorReport("Waiting for samples …", waiting=True)
            shown.append(Shown(each.role, inlet.name, inlet.rate_hz, list(each.offer.channels)))
            body += rows
        return MonitorReport(trouble, shown=shown, eeg=eeg, body=body, missing=[] if trouble else missing)

    def report(self, in_sight: list[Any]) -> MonitorReport:
        """Take in what has come since the last report. One stream's trouble does not hide the others."""
        due = [each for each in self._streams if not each.is_awaited(in_sight)]
        sound, troubles = [], []
        for each in due:
            try:
                each.take(in_sight)
                sound.append(each)
            except InputError as error:
                troubles.append(str(error))
        if due != self._streams and not troubles:
            return SEARCHING
        try:
            return self._picture(sound, " ".join(troubles), in_sight)
        except InputError as error:
            return MonitorReport(str(error))


def _watch(channel: Channel, pylsl: ModuleType, resolver: Any, order: Watch) -> Watch | None:
    """Report until the next order comes, and return that order. Returns None once the channel has closed."""
    with contextlib.ExitStack() as stack:
        if order.person:
            amplifier = stack.enter_context(Worker("simulated amplifier", "flashbook.runner.simulation.amplifier"))
            start = StartAmplifier(order.person, None, f"simulated-{uuid.uuid4().hex}")
            amplifier.send(start)
            order = replace(order, queries=start.queries)
        watcher = _Watcher(pylsl, order)
        pause_s = IN_SESSION_EVERY_S if order.markers else EVERY_S
        while not (newer := channel.poll(pause_s, Watch)) and not channel.closed.is_set():
            in_sight = resolver.results()
            names = {
                info.name() for info in in_sight if info.nominal_srate() or info.channel_format() != pylsl.cf_string
            }
            channel.send(replace(watcher.report(in_sight), streams=sorted(names), order=order.number))
        del watcher  # Inlets close before the amplifier's outlet does.
    return newer


def main(channel: Channel) -> None:
    """Watch until the channel closes."""
    if hasattr(os, "nice"):
        os.nice(15)  # The participant's screen comes first.
    order: Watch | None = channel.receive(Watch)
    assert order
    pylsl = connect(confined=order.confined)
    resolver = pylsl.ContinuousResolver(forget_after=SEARCH_S)
    threadpool_limits(1)
    while order and not channel.closed.is_set():
        order = _watch(channel, pylsl, resolver, order)
