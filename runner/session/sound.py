"""The sound of a live session or of `doctor`: the speaker, the microphone, and what is checked and told of them."""

import contextlib
import uuid
from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from ...analysis.onsets.verdict import TimingCheck
from ...core.errors import InputError
from ...core.messages import Message
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.rig import Rig
from ...records.events.marker_kinds import SensorChannel
from ..devices.boxes import SOUND_PULSE_S
from ..devices.sound.messages import MICROPHONE_CHANNEL, MICROPHONE_STREAM, OpenCard
from ..presentation.messages import LogNote
from ..presentation.screens import SOUND_LEAD_S
from ..processes.watch import Watch
from ..processes.worker import Failed, Worker
from .checks import FAILED, OK, WARNING, Check, lag_check, stored_lag

if TYPE_CHECKING:
    from ..devices.sound.speaker import Speaker

MOST_TOLD = 10
HANG_S = 0.75
"""The sound process hangs if it is silent for this long. A shorter silence can be a busy computer's."""


class SoundEquipment:
    """The speaker and the microphone. The sound process starts at once, and `open` waits for it."""

    def __init__(self, stack: contextlib.ExitStack, rig: Rig, *, simulated: bool) -> None:
        self._stack = stack
        self._rig = rig
        self._simulated = simulated
        self.source_id = f"microphone-{uuid.uuid4().hex}"
        self.speaker: Speaker | None = None
        self.microphone: SensorChannel | None = None
        self.problem = ""
        """Why the card did not open."""
        self._underruns_seen = self._underruns_told = 0
        self._worker = stack.enter_context(Worker("sound process", "flashbook.runner.devices.sound.process"))
        self._watch = Watch(self._worker, HANG_S)
        heard_by = rig.microphone
        channel = int(heard_by.channel) if heard_by.input and heard_by.channel else None
        self._worker.send(
            OpenCard(simulated, rig.speaker.device, rig.speaker.buffer, heard_by.input, channel, self.source_id)
        )

    def open(self, clock: Callable[[], float]) -> None:
        """Wait for the sound card. If it does not open, there is no `speaker`, and `speaker_check` says why."""
        from ..devices.sound.speaker import Speaker

        try:
            self.speaker = Speaker(self._worker, clock)
        except InputError as error:
            self.problem = str(error)
            return
        self._stack.callback(self.speaker.close)
        if self.speaker.card.input:
            self.microphone = SensorChannel(MICROPHONE_STREAM, MICROPHONE_CHANNEL, "real")

    def speaker_check(self) -> Check:
        """Check that the sound card runs. No real session goes on without its sounds."""
        problem = self.speaker.failure if self.speaker else self.problem
        if problem and self._simulated:
            return Check("speaker", WARNING, f"The simulation goes on without sound. {problem}")
        if problem or not self.speaker:
            return Check("speaker", FAILED, str(problem))
        card = self.speaker.card
        found = f'"{card.device}", through {card.system}, starts a sound within {1000 * card.ahead_s:.0f} ms.'
        if card.ahead_s > SOUND_LEAD_S:
            advice = "Sounds will come after their screens, and are marked when they do. Use a wired output."
            return Check("speaker", WARNING, f"{found} {advice}")
        return Check("speaker", OK, found)

    def microphone_check(self, found: TimingCheck | None) -> Check:
        """Judge the microphone's test. `found` is None if there was nothing to test."""
        if found is None:
            if self.microphone and self.microphone.kind == "modelled":
                return Check("microphone", OK, "It is modelled, and hears nothing real.")
            if self._rig.microphone.present:
                return Check("microphone", WARNING, "Testing it takes the speaker, the streams and the screen.")
            used = stored_lag(self._rig.microphone.lag, "The sounds' timing stays unchecked.")
            return Check("microphone", WARNING, f"The rig names no microphone. {used}")
        advice = "Is it plugged in and on the right channel, and is the volume up?"
        return lag_check("microphone", found, f"It heard {found.matched} of {found.markers} test tones", advice)

    def facts(self) -> dict[str, Any]:
        """What the log says of the sound card and the microphone."""
        card = asdict(self.speaker.card) if self.speaker else None
        return {"card": card, "microphone": asdict(self.microphone) if self.microphone else None}

    def begin_counting(self) -> None:
        """Forget the underruns and delays that came before the session began."""
        if self.speaker:
            self.speaker.underruns.clear()
            self.speaker.delays_s.clear()

    def reports(self) -> Iterator[Message]:
        """Report a failure, a hang, and the first few sounds that may have had a gap."""
        if not self.speaker:
            return
        if self.speaker.failure:
            yield Failed(self.speaker.failure)
        yield from self._watch.look()
        for underrun in self.speaker.underruns[self._underruns_seen :]:
            self._underruns_seen += 1
            if underrun.in_a_sound and self._underruns_told < MOST_TOLD:
                self._underruns_told += 1
                yield LogNote(f"The sound card ran dry at {underrun.at:.3f} s on the LSL clock, in or after a sound.")

    def warnings(self) -> Iterator[str]:
        """Yield a run's warnings about gaps, and about sounds that began late."""
        if not self.speaker:
            return
        if underruns := self.speaker.underruns:
            yield (
                f"Underruns of the sound card: {len(underruns)}, of which {sum(one.in_a_sound for one in underruns)} "
                "may have cut a sound. Close other programs, or raise speaker.buffer in the rig file."
            )
        if delays_s := self.speaker.delays_s:
            yield (
                f"Sounds that began later than their screen asked: {len(delays_s)}, by at most "
                f"{1000 * max(delays_s):.0f} ms. Their markers have the true times. A sound that follows a response "
                f'needs "after: {1000 * self.speaker.card.ahead_s + 5:.0f} ms" or more to be on time.'
            )


def code_checks(protocol: Protocol, rig: Rig) -> Iterator[Check]:
    """Warn of events that begin too close together, since a trigger port holds one code at a time."""
    if not rig.triggers:
        return
    width_s = rig.triggers.pulse or SOUND_PULSE_S
    for screen in protocol.screens:
        starts = sorted([sound.after for sound in screen.sound] + ([0.0] if screen.light_event else []))
        if any(later - earlier < width_s for earlier, later in pairwise(starts)):
            message = (
                f"The events {' and '.join(screen.events)} begin within {1000 * width_s:g} ms, so the trigger port "
                "may show only one of their codes. The markers have both."
            )
            yield Check("triggers", WARNING, message)
            return
