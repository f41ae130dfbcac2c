"""A live session, from the first check to the last log entry."""

import contextlib
import gc
import itertools
import signal
import threading
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ..protocols.errors import InputError, suggestion
from ..protocols.plan import make_plan
from ..protocols.protocol import Protocol
from ..protocols.rig import Rig
from ..protocols.summary import rounding_warnings
from ..records.markers import MARKER_STREAM, session_marker
from ..records.recording import read_recording
from ..records.session_log import append_entry
from ..records.study import SessionFolder, check_new_session, create_session
from .display import has_screen, start_virtual_screen
from .lsl import connect
from .outcome import Outcome, log_end, log_start, write_tables
from .player import Player
from .simulation.hands import Hands
from .simulation.person import Person
from .worker import Message, Worker

# Where nobody is looking, degrees need no measuring: the 1024 pixels of a window at 96 dpi, from 60 cm.
SIMULATED_RIG = {"format": 1, "screen": {"width": "27 cm", "distance": "60 cm"}}
_MARKERS = "(markers)"


def _wanted_streams(protocol: Protocol, rig: Rig) -> dict[str, dict[str, str]]:
    named = protocol.study.streams
    return {role: rig.streams.get(role, named[role]).model_dump(exclude_none=True) for role in named}


def _check_rig(protocol: Protocol, rig: Rig) -> list[str]:
    """Refuse a rig that cannot size the layout, before a window opens. Return what is merely odd."""
    for settings in protocol.conditions.values():
        for length in filter(None, (settings.layout.size, settings.layout.spacing, settings.layout.radius)):
            rig.screen.pixels(length, 1)
    return [
        f'The rig has a stream "{role}", which the protocol does not name, so it is not recorded. '
        + suggestion(role, protocol.study.streams)
        for role in rig.streams
        if role not in protocol.study.streams
    ]


@contextlib.contextmanager
def _signals_as_news() -> Iterator[list[Message]]:
    """Turn Ctrl+C and its kin into a message, so that the session stops between two frames and closes its files."""
    news: list[Message] = []

    def stop(number: int, frame: object) -> None:
        news.append({"event": "stop", "message": f"The session was stopped by {signal.Signals(number).name}."})

    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield news
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _open_window(rig: Rig, *, simulate: bool, full_screen: bool) -> Any:
    try:
        from ..stimuli.drawing.window import Window

        return Window(screen=rig.screen.number - 1, full_screen=full_screen, badge="SIMULATED" * simulate)
    except Exception as error:  # pyglet's errors share no base, and it raises them on import.
        raise InputError(
            f"No window could be opened ({type(error).__name__}: {error}). Check the screen and its OpenGL driver."
        ) from error


def run_session(
    protocol: Protocol,
    participant: int,
    study: str | Path,
    *,
    session: int = 1,
    rig: Rig | None = None,
    simulate: bool = False,
    response: bool = True,
    trials: int | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Outcome:
    """Show a session, and record it into `study`. Call it from the main thread.

    Nothing is written until the window is open and every stream is sending. With `simulate`, a simulated
    participant and amplifier take part, LSL keeps to this machine, and `response=False` leaves only noise.
    """
    make_plan(protocol, participant, session, trials=trials)
    check_new_session(SessionFolder(Path(study), participant, session), protocol, simulated=simulate)
    full_screen = rig is not None or not simulate
    rig = rig or Rig.model_validate(SIMULATED_RIG if simulate else {"format": 1})
    warnings, wanted = _check_rig(protocol, rig), _wanted_streams(protocol, rig)
    person = Person.of(protocol, participant, session, response=response) if simulate else None
    if not has_screen():
        if not simulate:
            raise InputError("There is no screen for the participant: DISPLAY is not set. To practise, add --simulate.")
        start_virtual_screen()

    pylsl, token = connect(confined=simulate), uuid.uuid4().hex
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(MARKER_STREAM, "Markers", 1, 0, "string", f"flashbook-{token}"))
    with contextlib.ExitStack() as stack:  # It unwinds backward: the recorder's inlets close before any outlet.
        helpers = []
        if person:
            amplifier = stack.enter_context(Worker("simulated amplifier", f"{__package__}.simulation.amplifier"))
            amplifier.send(person=vars(person), markers=f"flashbook-{token}", source_id=f"simulated-{token}")
            helpers.append(amplifier)
            warnings += [f'The stream "{role}" is not simulated.' for role in wanted if role != "eeg"]
            wanted = {"eeg": {"source_id": f"simulated-{token}"}}
        recorder = stack.enter_context(Worker("recorder", f"{__package__}.recorder"))
        for helper in helpers:
            helper.reply()
        helpers.append(recorder)
        recorder.send(confined=simulate, streams=wanted | {_MARKERS: {"source_id": f"flashbook-{token}"}})
        streams = recorder.reply()["streams"]
        if streams["eeg"]["simulated"] and not simulate:
            raise InputError(f'The stream "{streams["eeg"]["name"]}" is simulated, and this session is not. Close it.')

        window = _open_window(rig, simulate=simulate, full_screen=full_screen)
        stack.callback(window.close)
        stack.callback(gc.enable)
        from .stage import WindowStage

        stage = WindowStage(window, rig, pylsl, outlet)
        plan = make_plan(protocol, participant, session, refresh_hz=stage.refresh_hz, trials=trials)
        stage.prepare(plan)
        warnings += rounding_warnings(protocol, plan.refresh_hz)
        if stage.pacing == "clock":
            warnings.append("The screen has no vertical sync, so frames were paced by the clock.")

        signals = stack.enter_context(_signals_as_news())
        folder = create_session(Path(study), plan, simulated=simulate)
        screen = {"pixels": [window.width, window.height], "measured_hz": stage.measured_hz}
        screen |= {"width_cm": rig.screen.width, "distance_cm": rig.screen.distance}
        brain = {"brain_response": response} if simulate else {}
        log_start(folder, plan, simulated=simulate, pacing=stage.pacing, screen=screen, streams=streams, **brain)
        recorder.send(path=str(folder.recording().absolute()))
        recorder.reply()
        first = session_marker(plan, simulated=simulate, pacing=stage.pacing, eeg_stream=streams["eeg"]["name"])
        stage.send(first, pylsl.local_clock())
        played = Player(
            plan,
            stage,
            log=partial(append_entry, folder.log),
            news=lambda: itertools.chain(signals, *(helper.news() for helper in helpers)),
            hands=Hands(person) if person else None,
            progress=progress,
        ).play()

    try:
        recording = read_recording(folder.recording())
        write_tables(folder, recording.flashes, recording.answers)
        warnings += recording.warnings
    except InputError as error:
        played.stopped = played.stopped or str(error)
    return log_end(folder, plan, played, warnings, simulated=simulate)
