"""What a participant is given when a session is interrupted, and what the event table says of it."""

import random
from collections import Counter

import pytest

from flashbook.analysis import analyse, read_file
from flashbook.protocols import make_plan
from flashbook.records import read_flash_table, read_xdf
from flashbook.records.events.marker_kinds import EventMarker, FlashMarker, KeyMarker
from flashbook.records.events.markers import read_markers
from flashbook.records.events.shown import event_table
from flashbook.records.study.conduct import read_conduct
from flashbook.records.study.folder import table_beside
from flashbook.runner.presentation.messages import Continue, Pause, Paused, PressKey, Repeat, Stop
from flashbook.runner.presentation.resume import read_history
from flashbook.runner.processes.watch import HelperHung
from flashbook.runner.recording.recorder import Trouble
from flashbook.runner.session.windowless import simulate_session
from support.protocols import tiny
from support.sittings import Sitting, in_order, right
from support.task_protocols import small_task

NOISE = {"event": "US", "noise": "white", "for": "200 ms", "after": "1 s", "level": "-30 dB", "aversive": True}
# In both, the cue comes at 0 s and the US at 1 s, and the next trial begins at 4.5 s.
SHOCK = [{"event": "CS", "text": "x", "for": "1 s"}, {"event": "US", "text": "!", "for": "500 ms"}, {"for": "3 s"}]
FEARED = {
    "screen": [SHOCK[0], SHOCK[1] | {"aversive": True}, SHOCK[2]],
    "sound": [{"event": "CS", "text": "x", "for": "1500 ms", "sound": NOISE}, {"for": "3 s"}],
}
STALL = Trouble("EEG", "stalled", since=0.1)
C, I = "complete", "interrupted"  # noqa: E741


def sit(screens, folder, *at, trials="ab", **more):
    return Sitting(small_task(in_order(trials, screens), streams={}), folder, at=at, **more)


def rows(sitting):
    return [tuple(row) for row in sitting.columns("trial", "trial_type", "status")]


WHOLE_SECOND = [(2, "CS", C), (2, "US", C)]


@pytest.mark.parametrize(
    ("time_s", "first"),
    [
        (0.5, [(1, "CS", I), (1, "CS", C), (1, "US", C)]),
        (1.2, [(1, "CS", I), (1, "US", I)]),
        (3.0, [(1, "CS", C), (1, "US", C)]),
    ],
    ids=["before the last event", "during it", "in the gap"],
)
def test_a_pause_repeats_a_trial_only_if_an_event_is_still_to_come(tmp_path, time_s, first):
    sitting = sit(SHOCK, tmp_path, (time_s, Pause()))
    assert rows(sitting) == first + WHOLE_SECOND
    assert sitting.outcome.stopped is None


def test_a_pause_in_a_sounds_long_screen_does_not_play_it_again(tmp_path):
    screens = [{"event": "tone", "sound": {"tone": "1 kHz", "for": "50 ms"}, "for": "3 s"}]
    assert rows(sit(screens, tmp_path, (2, Pause()))) == [(1, "tone", C), (2, "tone", C)]


def test_a_pause_in_the_time_for_a_response_is_no_miss(tmp_path):
    screens = [{"event": "go", "for": "200 ms", "response": {"correct": "{side}"}}, {"for": "3 s"}]
    sitting = sit(screens, tmp_path, (1, Pause()), trials="fj", answer=lambda one: right(one) * (one.trial == 2))
    assert rows(sitting) == [(1, "go", I), (2, "go", C)]
    assert (sitting.outcome.stopped, sitting.outcome.trials_done) == (None, 1)
    results = analyse(tmp_path)
    assert results.tables["behaviour"][["trials", "accuracy"]].values.tolist() == [[1, 1]]
    assert [session.left_out for session in results.conduct.sessions] == [1]


@pytest.mark.parametrize("request_", [Repeat(), PressKey("backspace")])
def test_the_experimenter_can_ask_for_a_trial_that_a_pause_cut(tmp_path, request_):
    sitting = sit(SHOCK, tmp_path, (1.2, Pause()), in_pause=[request_])
    assert rows(sitting) == [(1, "CS", I), (1, "US", I), (1, "CS", C), (1, "US", C), *WHOLE_SECOND]
    assert read_history(sitting.outcome.folder, sitting.plan).left_out == set()
    assert [entry["reason"] for entry in sitting.logged("repeat")] == ["the experimenter asked for it"]


@pytest.mark.parametrize("kind", FEARED)
@pytest.mark.parametrize("message", [STALL, HelperHung("recorder"), Repeat()], ids=["stall", "hang", "request"])
def test_a_trial_comes_again_before_its_aversive_event_and_never_after(tmp_path, kind, message):
    before = sit(FEARED[kind], tmp_path / "before", (0.5, message))
    assert rows(before) == [(1, "CS", I), (1, "CS", C), (1, "US", C), *WHOLE_SECOND]
    after = sit(FEARED[kind], tmp_path / "after", (1.1, message))
    assert rows(after) == [(1, "CS", I), (1, "US", I), *WHOLE_SECOND]
    assert (after.outcome.stopped, [entry["trial"] for entry in after.logged("left out")]) == (None, [1])
    assert after.table["onset"].diff().iloc[2] == pytest.approx(3.5, abs=0.05)  # The next trial is not early.
    (conduct,) = read_conduct({"sub-01": after.outcome.folder.recordings()}).sessions
    assert (conduct.left_out, conduct.aversive_left_out) == (1, 1)


def test_a_request_to_repeat_a_whole_aversive_trial_leaves_it_whole(tmp_path):
    assert rows(sit(FEARED["sound"], tmp_path, (3, Repeat()))) == [(1, "CS", C), (1, "US", C), *WHOLE_SECOND]


GAP_FIRST = [
    {"for": "1500 ms"},
    {"event": "go", "for": "200 ms", "response": {"correct": "{side}", "within": "1200 ms"}},
]


@pytest.mark.parametrize(("message", "missing"), [(Pause(), []), (HelperHung("recorder"), []), (Stop(), [1, 2])])
def test_a_response_that_is_cut_off_after_its_trials_last_screen_is_no_miss(tmp_path, message, missing):
    sitting = sit(GAP_FIRST, tmp_path, (0.9, message), trials="fj")
    assert rows(sitting)[0] == (1, "go", I)
    assert read_history(sitting.outcome.folder, sitting.plan).missing_trials(sitting.plan) == missing


def test_nor_is_one_that_a_crash_cuts_off(tmp_path):
    markers = read_markers(read_xdf(sit(GAP_FIRST, tmp_path, trials="fj").outcome.folder.recording()))
    onset = next(time for time, marker in markers if isinstance(marker, EventMarker))
    for after_s, status in ((0.9, I), (1.9, C)):
        cut = [each for each in markers if each[0] <= onset + after_s]
        assert event_table(cut, 0, onset + after_s)["status"].iloc[0] == status


def test_practice_whose_trials_were_all_left_out_has_not_passed(tmp_path):
    phases = [{"kind": "practice", "until": "80%", "most_rounds": 2}, {"kind": "task"}]
    protocol = small_task(in_order("f", GAP_FIRST), streams={}, phases=phases)
    sitting = Sitting(protocol, tmp_path, right, at=[(0.1, Pause())])
    assert [entry["passed"] for entry in sitting.logged("practice")] == [False, True]


@pytest.mark.parametrize("kind", FEARED)
@pytest.mark.parametrize(("time_s", "missing"), [(0.5, [1, 2]), (1.1, [2]), (3, [2])])
def test_a_resume_gives_no_aversive_event_twice(tmp_path, kind, time_s, missing):
    sitting = sit(FEARED[kind], tmp_path, (time_s, Stop()))
    folder = sitting.outcome.folder
    assert read_history(folder, sitting.plan).missing_trials(sitting.plan) == missing
    table_beside(folder.recording(), "events").unlink()  # As if the power had failed before anything was recorded.
    assert read_history(folder, sitting.plan).missing_trials(sitting.plan) == missing


@pytest.mark.parametrize("seed", range(12))
def test_under_any_interruptions_each_event_has_its_row_and_no_aversive_one_comes_twice(tmp_path, seed):
    rng = random.Random(seed)
    tone = {"event": "tone", "tone": "1 kHz", "for": rng.choice(["50 ms", "900 ms"]), "level": "-30 dB"}
    screens = [
        {"sound": tone | {"aversive": "{first}"}, "for": "300 ms"},
        {"event": "go", "text": "x", "for": "300 ms", "response": {"correct": "f"}},
        {"sound": NOISE | {"after": "100 ms", "when": "{noise}"}, "for": rng.choice(["200 ms", "1500 ms"])},
    ]
    listed = [{"noise": noise, "first": first} for noise in ("yes", "no") for first in ("yes", "no", "no")]
    protocol = small_task({"cross": None, "list": listed, "screens": screens, "repeats": 2}, streams={})
    times = [rng.uniform(0, 12) for _ in range(12)]
    upsets = [
        (at, rng.choice([Pause(), Pause(), Repeat(), HelperHung("recorder"), Trouble("EEG", "stalled", since=at + 1)]))
        for at in times
    ]
    sitting = Sitting(protocol, tmp_path, right, at=upsets)
    sent = [marker for marker in sitting.sent if isinstance(marker, EventMarker)]
    assert Counter((one.trial, one.name) for one in sent) == Counter(row[:2] for row in rows(sitting))
    assert set(Counter((one.trial, one.name) for one in sent if one.aversive).values()) == {1}
    whole = Counter(row[:2] for row in rows(sitting) if row[2] == C)
    left_out = read_history(sitting.outcome.folder, sitting.plan).left_out
    planned = [
        (one.number, name) for one in sitting.plan.trials for at in one.screens for name in at.shown.screen.events
    ]
    assert whole == Counter(each for each in planned if each[0] not in left_out)
    assert sitting.outcome.stopped is None


def test_a_trial_whose_sound_did_not_play_comes_again_and_a_third_failure_pauses(tmp_path):
    def drop_three(rig, connections):
        play = rig.play

        def faulty(sound, marker, at):
            playing = play(sound, marker, at)
            if marker.trial == 1 and marker.attempt <= 3:
                rig.silence()
            return playing

        def tell(event):
            if isinstance(event, Paused):
                pauses.append(event.reason)
                rig.messages.append(Continue())

        rig.play, connections.tell = faulty, tell

    pauses = []
    screens = [SHOCK[0], {"event": "tone", "sound": {"tone": "1 kHz", "for": "50 ms"}, "for": "1 s"}]
    outcome = simulate_session(make_plan(small_task(in_order("a", screens)), 1), tmp_path, control=drop_three)
    table = read_flash_table(table_beside(outcome.folder.recording(), "events"))
    assert table[["trial_type", "status"]].values.tolist() == [*[["CS", I]] * 3, ["CS", C], ["tone", C]]
    assert pauses == ["a sound did not play as planned"]


@pytest.mark.parametrize("first", [SHOCK[0], {"sound": {"tone": "1 kHz", "for": "50 ms"}, "for": "1 s"}])
def test_no_trial_begins_while_the_recorder_is_overdue(tmp_path, first):
    def be_overdue(rig, connections):
        connections.recorder_is_overdue = lambda: 2.5 < rig._now < 4  # The first trial lasts from 2 s to 3 s.

    outcome = simulate_session(make_plan(small_task(in_order("ab", [first])), 1), tmp_path, control=be_overdue)
    table = read_flash_table(table_beside(outcome.folder.recording(), "events"))
    assert table["status"].tolist() == [C, C]
    assert table["onset"].diff()[1] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(("flash", "lost"), [(5, 5), (18, 0)])
def test_a_spellers_trial_comes_again_unless_it_has_had_all_its_flashes(tmp_path, flash, lost):
    def pause_at_the_flash(rig, connections):
        send = rig.send

        def watch(marker, time):
            send(marker, time)
            if isinstance(marker, FlashMarker) and (marker.trial, marker.attempt, marker.flash) == (2, 1, flash):
                rig.messages.append(Pause())

        rig.send = watch
        connections.tell = lambda event: isinstance(event, Paused) and rig.messages.append(Continue())

    outcome = simulate_session(make_plan(tiny(), 1), tmp_path, control=pause_at_the_flash)
    recording = read_file(outcome.folder.recording())
    assert Counter(recording.flashes["status"]) == Counter({C: 72, I: lost})
    assert (len(recording.to_epochs().events), outcome.timing.parts[0].markers) == (72, 72)
    assert not [note for note in analyse(tmp_path).notes if "interrupted" in note.text]


def test_only_the_press_that_is_the_response_has_a_trigger_code(tmp_path):
    response = {"correct": "{side}", "within": "800 ms", "codes": {"yes": 101, "J": 102}}
    task = in_order(["yes"] * 3, [{"event": "go", "for": "1 s", "response": response}], keys={"yes": "f", "no": "j"})
    presses = [[("f", 0.2), ("j", 0.3)], [("j", 0.2)], [("f", 0.9)]]
    sitting = Sitting(small_task(task), tmp_path, lambda marker: presses[marker.trial - 1])
    codes = [(marker.key, marker.code) for marker in sitting.sent if isinstance(marker, KeyMarker)]
    assert codes == [("f", 101), ("j", None), ("j", 102), ("f", None)]
