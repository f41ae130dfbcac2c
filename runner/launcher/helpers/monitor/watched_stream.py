"""One of a study's streams, as the monitor finds it and keeps its last seconds."""

from dataclasses import asdict
from types import ModuleType
from typing import Any

from .....analysis.reading.channels.body import Offer
from .....analysis.reading.channels.names import unique_names
from .....core.errors import InputError
from .....protocols.settings.amplifier import Amplifier
from .....protocols.settings.study import EEG
from ....devices.inlet import Inlet
from ....devices.lsl import matches_query
from .body_scope import BodyScope
from .messages import SEARCHING, WatchSession, WatchStream
from .scope import Scope


class NotYetError(InputError):
    """There is nothing to show, but nothing is wrong either."""


class WatchedStream:
    """The stream of one role. If it is not in sight by the time `search_until`, that counts as trouble."""

    body: BodyScope
    offer: Offer

    def __init__(self, pylsl: ModuleType, role: str, order: WatchStream, search_until: float) -> None:
        self.role = role
        self._pylsl, self._order, self._search_until = pylsl, order, search_until
        self.inlet: Inlet | None = None
        """None until it is found, and for a stream of text."""
        self.scope: Scope | None = None
        """Only the EEG has one."""

    def _find(self, in_sight: list[Any]) -> Any:
        found = [info for info in in_sight if matches_query(info, self._order.queries[self.role])]
        wanted = "the EEG" if self.role == EEG else f'"{self.role}"'
        if not found and self._pylsl.local_clock() < self._search_until:
            raise NotYetError(SEARCHING)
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
        self.body, self.offer = BodyScope(channels, names, inlet.rate_hz), Offer(inlet.name, info.type(), names)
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
            if trouble == "vanished" and not isinstance(self._order, WatchSession):
                self.inlet = None  # Outside a session, another may take its place.
            raise InputError(
                f'The stream "{inlet.name}" has {trouble}. Check the amplifier, its cable and its program.'
            )
