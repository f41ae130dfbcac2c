"""Whole studies without a window or LSL, faster than real time. The session loop and the files are the real ones."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from ...protocols.plan import Plan, make_plan
from ...protocols.protocol import Protocol
from ...protocols.timeline import Step
from ...records.flash_table import answer_table, flash_table
from ...records.markers import MARKER_STREAM, Marker, Timed, encode, session_marker
from ...records.session_log import append_entry
from ...records.study import SessionFolder, check_new_session, create_session
from ...records.xdf_writer import XdfWriter, info_xml
from ..outcome import Outcome, log_end, log_start, write_tables
from ..player import Player
from .hands import Hands
from .person import AMPLIFIER_NAME, Person

PACING = "no window"
LEAD_S = 2.0
CHUNK_S = 5.0


class _NoWindow:
    """A stage whose clock moves by one frame whenever it is asked to show one."""

    def __init__(self, refresh_hz: float) -> None:
        self._refresh_hz, self._frames = refresh_hz, 0
        self.now = LEAD_S
        self.markers: list[Timed] = []

    def set(self, step: Step, *, typed: str = "", message: str | None = None) -> None:
        pass

    def frame(self, marker: Marker | None) -> float:
        self._frames += 1
        self.now = LEAD_S + self._frames / self._refresh_hz
        if marker:
            self.send(marker, self.now)
        return self.now

    def keys(self) -> list[tuple[str, float]]:
        return []

    def send(self, marker: Marker, time: float) -> None:
        self.markers.append((time, marker))


def _header(name: str, kind: str, channels: int, rate_hz: float, form: str, desc: dict) -> str:
    facts = {"name": name, "type": kind, "channel_count": channels, "nominal_srate": rate_hz}
    return info_xml(facts | {"channel_format": form, "desc": desc})


def _write_recording(path: Path, person: Person, markers: list[Timed], end_s: float) -> None:
    from .brain import Brain  # SciPy's filters take a second to import, which the recorder's process is spared.

    brain, rate, waiting = Brain(person), person.rate_hz, markers[::-1]
    with XdfWriter(path) as writer:
        eeg = writer.add_stream(
            _header(AMPLIFIER_NAME, "EEG", len(person.channels), rate, "float32", person.stream_description())
        )
        events = writer.add_stream(_header(MARKER_STREAM, "Markers", 1, 0, "string", {"simulated": "true"}))
        while brain.samples < end_s * rate:
            stamps = (brain.samples + np.arange(int(CHUNK_S * rate))) / rate
            now = []
            while waiting and waiting[-1][0] <= stamps[-1]:
                now.append(waiting.pop())
                brain.perceive(now[-1][1], now[-1][0])
            texts = np.array([[encode(marker).encode()] for _, marker in now], dtype=object)
            writer.write_samples(events, [time for time, _ in now], texts)
            writer.write_samples(eeg, stamps, brain.take(len(stamps)))
            for stream in (eeg, events):
                writer.write_clock_offset(stream, stamps[-1], 0.0)
            writer.write_boundary()


def _simulate_session(plan: Plan, study: Path, *, response: bool) -> Outcome:
    person = Person.of(plan.protocol, plan.participant, plan.session, response=response)
    folder = create_session(study, plan, simulated=True)
    log_start(folder, plan, simulated=True, pacing=PACING, brain_response=response)
    stage = _NoWindow(plan.refresh_hz)
    stage.send(session_marker(plan, simulated=True, pacing=PACING, eeg_stream=AMPLIFIER_NAME), stage.now)
    played = Player(plan, stage, partial(append_entry, folder.log), hands=Hands(person)).play()
    _write_recording(folder.recording(), person, stage.markers, stage.now)
    write_tables(folder, flash_table(stage.markers, 0.0), answer_table(stage.markers))
    return log_end(folder, plan, played, [], simulated=True)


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
    sessions = range(1, protocol.session_count + 1)
    folders = [SessionFolder(Path(study), participant, session) for participant in participants for session in sessions]
    for folder in folders:
        check_new_session(folder, protocol, simulated=True)
    outcomes: list[Outcome] = []
    for folder in folders:
        progress(len(outcomes), len(folders))
        plan = make_plan(protocol, folder.participant, folder.session, refresh_hz=refresh_hz, trials=trials)
        outcomes.append(_simulate_session(plan, Path(study), response=response))
    progress(len(outcomes), len(folders))
    return outcomes
