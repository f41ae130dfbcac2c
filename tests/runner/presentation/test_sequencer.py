"""The sequencer and the frame loop, without a window."""

from functools import partial

import pytest

from flashbook.protocols import make_plan
from flashbook.records import SessionFolder, read_log, read_xdf
from flashbook.records.events.markers import read_markers
from flashbook.runner.online.decoder import OnlineDecoder
from flashbook.runner.presentation.messages import Continue, Pause, Paused, Progress, event_sentence
from flashbook.runner.presentation.sequencer import Sequencer
from flashbook.runner.recording.recorder import Recovered, Trouble
from flashbook.runner.session import windowless
from support.protocols import TINY, tiny


def test_a_blocks_timing_verdict_keeps_to_its_block_though_the_file_has_grown(tmp_path, monkeypatch):
    """A block has 2 trials of 18 flashes, so the 40th flash is in the second block."""
    plan = make_plan(tiny(simulation=TINY["simulation"] | {"missing_flashes": [40]}), 1)
    recording = SessionFolder(tmp_path, 1, 1).recording()
    monkeypatch.setattr(windowless, "Sequencer", partial(Sequencer, recording=recording))
    orders, reports = [], []

    def hold_back_orders(rig, connections):
        connections.send_to_decoder = orders.append

    windowless.simulate_session(plan, tmp_path, control=hold_back_orders)
    for order in orders:
        OnlineDecoder(reports.append).handle(order)
    found = [(report.block, report.check.parts[0].markers, report.check.parts[0].unseen) for report in reports]
    assert found == [(1, 36, []), (2, 36, ["trial 3, flash 4"])]


def test_a_streams_pause_ends_by_itself_and_the_experimenters_waits_for_them(tmp_path):
    events = []

    def disturb(rig, connections):
        upsets = [Trouble("EEG", "stalled", since=0), Pause()]

        def tell(event):
            events.append(event)
            match event:
                case Progress() if upsets:
                    rig.messages.append(upsets.pop(0))
                case Paused(cause="stream"):
                    rig.messages.append(Recovered("EEG", "uid"))
                case Paused(cause="key"):
                    rig.messages.append(Continue())

        connections.tell = tell

    outcome = windowless.simulate_session(make_plan(tiny(), 1), tmp_path, control=disturb)
    assert (outcome.stopped, outcome.trials_done) == (None, 4)
    assert list(filter(None, map(event_sentence, events))) == [
        'Paused: the stream "EEG" has stalled.',
        "The session goes on.",
        'Trial 1 is repeated: the stream "EEG" has stalled.',
        "Paused.",
        "The session goes on.",
    ]
    pause = next(entry for entry in read_log(outcome.folder.log) if entry["event"] == "pause")
    assert list(pause) == ["time", "event", "block", "trial", "reason", "previous", "hash"]


def _with_keys(tmp_path, keys, *, steered):
    """Each key is pressed in the window at the next sign of progress, or in the pause."""
    events = []

    def disturb(rig, connections):
        due = []
        rig.keys = lambda: [(due.pop(), 0.0)] if due else []
        connections.steered = lambda: steered

        def tell(event):
            events.append(event)
            if isinstance(event, Progress | Paused) and keys:
                due.append(keys.pop(0))

        connections.tell = tell

    outcome = windowless.simulate_session(make_plan(tiny(), 1), tmp_path, control=disturb)
    return outcome, [event.event for event in events if event.event in ("key ignored", "pause", "continue")]


@pytest.mark.parametrize(
    ("keys", "steered", "expected", "done"),
    [
        (["p", "escape", "escape"], True, ["key ignored"] * 3, 4),
        (["ctrl+p", "ctrl+p"], True, ["pause", "continue"], 4),
        (["ctrl+q", "ctrl+q"], True, ["pause"], 0),
        (["p", "p"], False, ["pause", "continue"], 4),
    ],
)
def test_a_stray_key_does_nothing_to_a_steered_session_and_a_chord_does(tmp_path, keys, steered, expected, done):
    outcome, events = _with_keys(tmp_path, keys, steered=steered)
    assert (events, outcome.trials_done) == (expected, done)


def test_lost_focus_is_logged_and_marked_and_its_trials_are_known(tmp_path, monkeypatch):
    sequencers = []
    monkeypatch.setattr(windowless, "Sequencer", lambda *given: sequencers.append(Sequencer(*given)) or sequencers[0])

    def lose_it_in_the_second_trial(rig, connections):
        def tell(event):
            if isinstance(event, Progress):
                rig.has_focus = lambda: event.done != 1

        connections.tell = tell

    plan = make_plan(tiny(responses={"keys": ["left"]}), 1)
    folder = windowless.simulate_session(plan, tmp_path, control=lose_it_in_the_second_trial).folder
    logged = [entry["event"] for entry in read_log(folder.log)]
    marked = [marker.event for _, marker in read_markers(read_xdf(folder.recording()))]
    for events in (logged, marked):
        assert [event for event in events if event.startswith("focus")] == ["focus lost", "focus back"]
    assert sequencers[0].loop.trials_without_focus == {2}


def test_a_log_that_cannot_be_written_stops_the_session_with_that_cause(tmp_path):
    def misdirect(rig, connections):
        connections.log = tmp_path / "gone" / "log.jsonl"

    outcome = windowless.simulate_session(make_plan(tiny(), 1), tmp_path, control=misdirect)
    assert outcome.stopped.startswith("The log cannot be written")
