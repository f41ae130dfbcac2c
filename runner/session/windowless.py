"""Whole studies without a window or LSL, faster than real time. The session loop and the files are the real ones."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ...core.messages import Message
from ...protocols.loading.stored import for_new_session
from ...protocols.planning.plan import Plan, make_plan
from ...protocols.planning.protocol import Protocol
from ...protocols.settings.study import EEG
from ...records.events.marker_kinds import NO_WINDOW, Marker, SensorChannel, encode_marker
from ...records.events.markers import MARKER_STREAM, Timed, session_marker
from ...records.study.folder import SessionFolder, session_lock
from ...records.study.new_session import check_new_session, create_session
from ...records.xdf.writer import XdfWriter, info_xml
from ..devices.display import Display
from ..online.messages import OpenSession, Train
from ..presentation.frame_loop import Connections
from ..presentation.messages import Paused, Stop
from ..presentation.sequencer import Sequencer
from ..simulation.behaviour import SimulatedBehaviour
from ..simulation.person import Person
from ..simulation.signals import Signals
from ..simulation.streams import MODELLED_MICROPHONE, SENSOR_CHANNEL
from .outcome import Outcome, close_run, log_start

LEAD_S = 2.0
CHUNK_S, ONLINE_CHUNK_S = 5.0, 0.1


def _header(name: str, kind: str, channels: int, rate_hz: float, form: str, desc: dict) -> str:
    facts = {"name": name, "type": kind, "channel_count": channels, "nominal_srate": rate_hz}
    return info_xml(facts | {"channel_format": form, "desc": desc})


class VirtualRig(Display):
    """Display, amplifier, recorder and online decoder in one. Its clock moves on with each frame that it shows."""

    def __init__(self, writer: XdfWriter, person: Person, plan: Plan) -> None:
        super().__init__()
        self._writer = writer
        self._refresh_hz = plan.refresh_hz
        self.signals = Signals(person)
        self._numbers = {}
        for each in person.streams:
            header = _header(each.name, each.type, each.channel_count, each.nominal_hz, "float32", each.description())
            self._numbers[each.role] = writer.add_stream(header)
        self._events = writer.add_stream(_header(MARKER_STREAM, "Markers", 1, 0, "string", {"simulated": "true"}))
        self._markers: list[Timed] = []
        self._frames = 0
        self._now = LEAD_S
        self._offsets_due = 0.0
        self.messages: list[Message] = []
        """What `incoming` will give."""
        self._decoder = None
        if any(block.phase.online for block in plan.blocks):
            from ..online.decoder import OnlineDecoder  # scikit-learn takes a second to import.

            self._decoder = OnlineDecoder(self.messages.append)

    def record(self) -> None:
        """Make and write the signals up to now."""
        texts = np.array([[encode_marker(marker).encode()] for _, marker in self._markers], dtype=object)
        self._writer.write_samples(self._events, [time for time, _ in self._markers], texts)
        self._markers = []
        for stream, stamps, samples in self.signals.take(self._now):
            self._writer.write_samples(self._numbers[stream.role], stamps, samples)
            if self._decoder and stream.role == EEG:
                self._decoder.feed(samples, stamps, 0.0)
        if self._now >= self._offsets_due:
            self._offsets_due = self._now + CHUNK_S
            for number in (*self._numbers.values(), self._events):
                self._writer.write_clock_offset(number, self._now, 0.0)
            self._writer.write_boundary()

    def frame(self, marker: Marker | None) -> float:
        """Move on by a frame."""
        self._frames += 1
        self._now = LEAD_S + self._frames / self._refresh_hz
        if marker:
            self.send(marker, self._now)
        self._advance_mute_sounds(self._now)
        chunk_s = ONLINE_CHUNK_S if self._decoder and self._decoder.decoding else CHUNK_S
        if self._now - self.signals.until_s >= chunk_s:
            self.record()
        return self._now

    def send(self, marker: Marker, time: float) -> None:
        """Record a marker, and show it to the participant and the sensors."""
        self._markers.append((time, marker))
        self.signals.perceive(marker, time)

    def send_to_decoder(self, order: Message) -> None:
        """Pass an order to the online decoder, which answers at once."""
        if isinstance(order, Train):
            self.record()
            self._writer.flush()
        if self._decoder:
            self._decoder.handle(order)

    def incoming(self) -> list[Message]:
        """The messages since the last call."""
        messages = self.messages.copy()
        self.messages.clear()
        return messages


def _unattended(rig: VirtualRig, connections: Connections) -> None:
    """Nobody would end a pause, so it ends the session."""

    def tell(event: Message) -> None:
        if isinstance(event, Paused):
            rig.messages.append(Stop(f"It paused, as {event.reason}."))

    connections.tell = tell


def simulate_session(
    plan: Plan, study: Path, *, response: bool = True, control: Callable[[VirtualRig, Connections], None] | None = None
) -> Outcome:
    """Simulate one session. `control` may change the connections before the start, to act as an experimenter would."""
    person = Person.of(plan.protocol, plan.participant, plan.session, response=response)
    folder = SessionFolder(study, plan.participant, plan.session)
    names = {stream.role: stream.name for stream in person.streams}
    sensor = SensorChannel(person.sensor_stream.name, SENSOR_CHANNEL, "modelled")
    marker = session_marker(
        plan,
        simulated=True,
        pacing=NO_WINDOW,
        eeg_stream=names.get(EEG),
        streams=list(names.values()),
        sensor=sensor,
        microphone=SensorChannel(sensor.stream, MODELLED_MICROPHONE, "modelled") if person.hears else None,
    )
    with session_lock(folder):
        create_session(study, plan, simulated=True)
        screen = {"pacing": NO_WINDOW}
        log_start(folder, plan, 1, simulated=True, screen=screen, sensor=asdict(sensor), brain_response=response)
        with XdfWriter(folder.recording()) as writer, threadpool_limits(1):  # As in the decoder's process.
            rig = VirtualRig(writer, person, plan)
            rig.send_to_decoder(OpenSession(folder, 1, plan.refresh_hz))
            behaviour = SimulatedBehaviour(person)
            connections = Connections(rig, folder.log, rig.send_to_decoder, rig.incoming, behaviour=behaviour)
            control = control or _unattended
            control(rig, connections)
            stopped = Sequencer(plan, connections, marker).run()
            rig.record()
        return close_run(folder, plan, 1, stopped, 0, [])


def simulate_study(
    protocol: Protocol,
    participants: Iterable[int],
    study: str | Path,
    *,
    trials: int | None = None,
    response: bool = True,
    refresh_hz: float = 60.0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Outcome]:
    """Simulate every session of the numbered participants. If one of them exists, nothing is written."""
    protocol = for_new_session(protocol)
    sessions = range(1, protocol.session_count + 1)
    folders = [SessionFolder(Path(study), participant, session) for participant in participants for session in sessions]
    for folder in folders:
        check_new_session(folder, protocol, simulated=True)
    outcomes: list[Outcome] = []
    for folder in folders:
        progress(len(outcomes), len(folders))
        plan = make_plan(protocol, folder.participant, folder.session, refresh_hz=refresh_hz, trials=trials)
        outcomes.append(simulate_session(plan, Path(study), response=response))
    progress(len(outcomes), len(folders))
    return outcomes
