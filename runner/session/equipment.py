"""The equipment of a live session: the marker outlet, the helper processes, the window and the sensors."""

import contextlib
import gc
import itertools
import tempfile
import uuid
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.onsets.verdict import TimingCheck
from ...analysis.reading.channels.roles import relabelled
from ...core.errors import InputError
from ...core.messages import Message
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.amplifier import combined
from ...protocols.settings.rig import Buttons, Rig
from ...protocols.settings.study import EEG
from ...records.events.marker_kinds import TEST_FLASH, TEST_TONE, SensorChannel
from ...records.events.markers import MARKER_STREAM
from ...records.xdf.reader import Channel
from ...stimuli.drawing.screens import use_real_pixels
from ...stimuli.errors import StimulusError
from ...stimuli.sound.stimulus import Sound
from ..devices.boxes import ButtonBox, CedrusButtons, SerialButtons, SerialPorts, StreamButtons, TriggerPort
from ..devices.computer import kept_awake, raised_priority, unhalted_console
from ..devices.inlet import STALL_S, StreamFacts
from ..devices.lsl import connect
from ..devices.virtual_screen import has_screen, start_virtual_screen
from ..online.messages import CheckTiming, Listen, TimingChecked
from ..processes.watch import Watch
from ..processes.worker import Done, Failed, Worker
from ..recording.recorder import CloseFile, FindStreams, OpenFile, Recovered, StreamsFound
from ..simulation.messages import SensorSet, StartAmplifier, WatchPatch
from ..simulation.person import Person
from ..simulation.sensor import PatchPlace
from ..simulation.streams import MODELLED_MICROPHONE, SENSOR_CHANNEL
from .checks import LEAST_SEEN
from .sound import SoundEquipment
from .streams import described_channels, real_sensor, sampled_streams

if TYPE_CHECKING:
    from ...stimuli.drawing.window import Window
    from ..devices.window import WindowDisplay

# Where nobody is looking, degrees need no measuring: the 1024 pixels of a window at 96 dpi, from 60 cm.
SIMULATED_RIG = {"format": 1, "screen": {"width": "27 cm", "distance": "60 cm"}}
_MARKERS, _MICROPHONE = "(markers)", "(microphone)"
RECORDER_OVERDUE_S = 0.4
"""The recorder writes every 0.25 s."""
DECODER_HANG_S = 4.0
"""Longer than the recorder's, since loading a library can hold up the decoder's whole process."""


def default_rig(*, simulate: bool) -> Rig:
    """Return the rig that is used when there is no rig file."""
    return Rig.model_validate(SIMULATED_RIG if simulate else {"format": 1})


class Equipment:
    """Call `find_streams` and `open_window`, and then the rest. `stack` closes it all, inlets before outlets."""

    display: "WindowDisplay"

    def __init__(
        self,
        stack: contextlib.ExitStack,
        rig: Rig,
        wanted: dict[str, dict[str, str]],
        person: Person | None,
        protocol: Protocol | None = None,
        *,
        with_sound: bool = False,
    ) -> None:
        self.rig = rig
        self.described = combined() if person else described_channels(protocol, rig)
        """What the lab says of its amplifier's channels."""
        self._stack = stack
        self._person, self._protocol = person, protocol
        self._simulated = person is not None
        self._pylsl = connect(confined=self._simulated)
        token = uuid.uuid4().hex
        marker_id, amplifier_id = f"flashbook-{token}", f"simulated-{token}"
        marker_info = self._pylsl.StreamInfo(MARKER_STREAM, "Markers", 1, 0, "string", marker_id)
        self._outlet = self._pylsl.StreamOutlet(marker_info)
        self._amplifier = None
        if person:
            self._amplifier = self._start("simulated amplifier", "simulation.amplifier")
            order = StartAmplifier(person, marker_id, amplifier_id)
            self._amplifier.send(order)
            wanted = order.queries
        self._wanted = wanted | {_MARKERS: {"source_id": marker_id}}
        self.sound = SoundEquipment(stack, rig, simulated=self._simulated) if with_sound else None
        self._recorder = self._start("recorder", "recording.recorder")
        self.decoder = self._start("online decoder", "online.process")
        self.decoder_watch = Watch(self.decoder, DECODER_HANG_S)
        self._recorder_watch = Watch(self._recorder, STALL_S)
        self.has_priority = False
        """Whether the system lets the frame loop go before other programs."""
        self.draws_by_processor = False
        self._held: list[Message] = []
        """What the recorder reported while another answer was awaited."""
        self.streams: dict[str, StreamFacts] = {}
        self.marker_uid = ""
        self.sensor: SensorChannel | None = None

    def _start(self, name: str, module: str) -> Worker:
        return self._stack.enter_context(Worker(name, f"flashbook.runner.{module}"))

    def find_streams(self) -> None:
        """Wait until the sound card runs, and every stream sends."""
        if self.sound:
            self.sound.open(self._pylsl.local_clock)
            if self.sound.microphone:
                self._wanted[_MICROPHONE] = {"source_id": self.sound.source_id}
        if self._amplifier:
            self._amplifier.reply(Done)
        self._recorder.send(FindStreams(self._simulated, self._wanted))
        self.streams = self._recorder.reply(StreamsFound).streams
        self.marker_uid = self.streams.pop(_MARKERS).uid
        if self._person:
            self.sensor = SensorChannel(self._person.sensor_stream.name, SENSOR_CHANNEL, "modelled")
            if self.sound and not self.sound.microphone:
                self.sound.microphone = SensorChannel(self.sensor.stream, MODELLED_MICROPHONE, "modelled")
            return
        for stream in self.streams.values():
            if stream.simulated:
                raise InputError(f'The stream "{stream.name}" is simulated, and this session is not. Close it.')
        if eeg := self.streams.get(EEG):
            channels = relabelled([Channel(label, "", "") for label in eeg.labels], self.described, f'"{eeg.name}"')
            self.streams[EEG] = replace(eeg, labels=[channel.label for channel in channels])
        sensor, microphone = self.rig.sensor, self.rig.microphone
        if sensor.channel:
            self.sensor = real_sensor(self.streams, sensor.stream, sensor.channel, "light sensor")
        if self.sound and microphone.channel and not microphone.input:
            self.sound.microphone = real_sensor(self.streams, microphone.stream, microphone.channel, "microphone")

    @property
    def sampled(self) -> dict[str, StreamFacts]:
        """The streams that must keep sending, the main one first."""
        return sampled_streams(self._protocol, self.streams)

    def load_window_library(self) -> None:
        """Import PsychoPy, which takes seconds and needs a screen. The helpers start meanwhile."""
        if not has_screen():
            if not self._simulated:
                raise InputError(
                    "There is no screen for the participant: DISPLAY is not set. To practise, add --simulate."
                )
            start_virtual_screen()
        load_window_class()

    def open_window(self, *, full_screen: bool) -> None:
        """Open the window, and measure the screen. From now on the computer stays awake, and this thread goes first."""
        self.load_window_library()
        badge = "SIMULATED" if self._simulated else ""
        window = open_window(self._stack, self.rig, self._pylsl.local_clock, badge, full_screen=full_screen)
        self._stack.enter_context(kept_awake())
        self._stack.enter_context(unhalted_console())
        # A loop that draws by the processor and falls behind never rests, and would starve the recorder.
        self.has_priority = self._stack.enter_context(raised_priority(over_other_programs=not window.software))
        self.draws_by_processor = window.software
        from ..devices.window import WindowDisplay

        self.display = WindowDisplay(window, self.rig, self._pylsl, self._outlet)
        self.display.speaker = self.sound.speaker if self.sound else None

    def _button_source(self, buttons: Buttons, ports: SerialPorts) -> SerialButtons | StreamButtons:
        if buttons.kind == "lsl":
            return StreamButtons(self._pylsl, self.streams[buttons.stream].uid)
        kind = CedrusButtons if buttons.kind == "cedrus" else SerialButtons
        return kind(ports.open(buttons.port, buttons.baud), self._pylsl.local_clock)

    def open_boxes(self) -> None:
        """Open the rig's trigger port and button box, after the streams and the window. A simulation uses neither."""
        if self._simulated:
            return
        ports = SerialPorts()
        self._stack.callback(ports.close)
        try:
            if self.rig.triggers:
                self.display.triggers = TriggerPort(self.rig.triggers, ports)
                self._stack.callback(self.display.triggers.close)
            if buttons := self.rig.buttons:
                source = self._button_source(buttons, ports)
                self.display.buttons = ButtonBox(source, buttons.keys, self._pylsl.local_clock)
                self._stack.callback(self.display.buttons.close)
        except OSError as error:
            raise InputError(f"A box's port is open, but takes nothing ({error}). Plug it in again.") from error

    def _order_recorder(self, order: OpenFile | CloseFile) -> None:
        """Give the recorder an order, and wait until it is carried out."""
        self._recorder.send(order)
        while not isinstance(report := self._recorder.reply(Message), Done):
            self._held.append(report)

    def record(self, path: Path) -> None:
        """Start a new file."""
        self._order_recorder(OpenFile(path.absolute(), [stream.name for stream in self.sampled.values()]))

    def recorder_is_overdue(self) -> bool:
        """Whether the recorder should have written again by now. It may be about to count as hung."""
        return self._recorder_watch.silent_s > RECORDER_OVERDUE_S

    def _record_test(self, present: Callable[[], None], **options: Any) -> TimingCheck:
        """Record what `present` shows or plays, and check it with these `options` of `check_timing`."""
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            path = Path(scratch, "sensor-test.xdf")
            self.record(path)
            present()
            self._order_recorder(CloseFile())
            self.decoder.send(CheckTiming(path, markers=MARKER_STREAM, **options))
            result = self.decoder.reply(TimingChecked)
        if not result.check:
            raise InputError(f"The sensor test failed: {result.error}")
        return result.check.parts[0]

    def _measure(self, sensor: SensorChannel, flashes: int) -> TimingCheck:
        flash = partial(self.display.flash_patch, flashes)
        return self._record_test(flash, sensor=sensor.channel, stream=sensor.stream, onset=TEST_FLASH)

    def test_microphone(self, tone: Sound, count: int) -> TimingCheck | None:
        """Play tones, and look for them in the microphone's channel. Returns None without a real microphone."""
        speaker, microphone = self.display.speaker, self.sound.microphone if self.sound else None
        if not (speaker and microphone and microphone.kind == "real"):
            return None
        list(speaker.load([tone]))
        play, rise_s = partial(self.display.play_test_tones, tone, count), speaker.rise_s(tone)
        try:
            return self._record_test(
                play, microphone=microphone.channel, stream=microphone.stream, onset=TEST_TONE, rise_s=rise_s
            )
        except InputError as error:
            raise InputError(speaker.failure or str(error)) from error

    def _watch_patch(self, place: PatchPlace | None) -> bool:
        """Point the simulated sensor at a pixel or at its model. Returns whether it reads pixels."""
        assert self._amplifier
        self._amplifier.send(WatchPatch(place))
        return self._amplifier.reply(SensorSet).reading

    def test_sensor(self, flashes: int) -> TimingCheck | None:
        """Flash the patch, and look for that in the sensor's channel. None if there is no sensor.

        A simulated sensor reads the patch's pixels where the processor draws them, and is modelled if that fails.
        """
        if not self.sensor:
            return None
        place = PatchPlace.from_stored(self.display.patch_place)
        if self._amplifier and place and self._watch_patch(place):
            check = self._measure(self.sensor, flashes)
            if check.matched >= LEAST_SEEN * flashes:
                self.sensor = replace(self.sensor, kind="pixels")
                return check
            self._watch_patch(None)
        return self._measure(self.sensor, flashes)

    def reports(self) -> Iterator[Message]:
        """What the helper processes, the speaker, the trigger port and the button box have reported."""
        buttons = self.display.buttons
        held, self._held = self._held, []
        for report in itertools.chain(held, self._recorder.news()):
            if isinstance(report, Recovered):
                if EEG in self.streams and report.stream == self.streams[EEG].name:
                    self.decoder.send(Listen(report.uid, self._simulated))
                if buttons and isinstance(buttons.source, StreamButtons):
                    buttons.source.inlet.doubt()
            yield report
        yield from self.decoder.news()
        yield from self._recorder_watch.look()
        yield from self.decoder_watch.look()
        if self._amplifier:
            yield from self._amplifier.news()
        if self.sound:
            yield from self.sound.reports()
        for box in (self.display.triggers, buttons):
            if box and box.failure:
                yield Failed(box.failure)


def open_window(
    stack: contextlib.ExitStack, rig: Rig, clock: Callable[[], float], badge: str, *, full_screen: bool
) -> "Window":
    """Open the participant's window on the rig's screen, with a `badge` in its corner. `stack` closes the window."""
    with window_errors():
        window = load_window_class()(screen=rig.screen.number - 1, full_screen=full_screen, badge=badge, clock=clock)
    stack.callback(window.close)
    stack.callback(gc.enable)
    return window


def load_window_class() -> "type[Window]":
    """Import PsychoPy, on a screen that exists."""
    with window_errors():
        use_real_pixels()  # Before pyglet makes its hidden first window.
        from ...stimuli.drawing.window import Window
    return Window


@contextlib.contextmanager
def window_errors() -> Iterator[None]:
    """Turn whatever keeps a window from opening into advice."""
    try:
        yield
    except (InputError, StimulusError):
        raise
    except Exception as error:  # pyglet's errors share no base, and it raises them on import.
        raise InputError(
            f"No window could be opened ({type(error).__name__}: {error}). Check the screen and its OpenGL driver."
        ) from error
