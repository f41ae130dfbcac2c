import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from flashbook.analysis.onsets.verdict import Timing, TimingCheck
from flashbook.core import messages
from flashbook.core.messages import Message, build_validators
from flashbook.core.notes import Note
from flashbook.records.events.marker_kinds import KeyMarker, ScreenMarker, decode_marker, encode_marker
from flashbook.runner.online.messages import CheckTiming, TimingChecked
from flashbook.runner.presentation.messages import Paused, PressKey, Stop, command_in
from flashbook.runner.processes.worker import decode, encode
from flashbook.runner.recording.recorder import Recovered, Trouble

TIMING = Timing([TimingCheck("fail", "light", 3, warnings=[Note("timing", "error", "", "Too late.")])])


@pytest.mark.parametrize(
    "message",
    [
        CheckTiming(Path("a"), since=9, block=2),
        CheckTiming(Path("a"), sensor="1", stream="2", markers="3", onset="4"),
        TimingChecked("", TIMING),
        TimingChecked("", error="no flash"),
    ],
)
def test_a_message_arrives_as_it_was_sent(message):
    assert decode(encode(message), Message) == message


def test_a_message_of_another_kind_or_with_a_wrong_type_is_refused():
    with pytest.raises(TypeError, match="no kind that was expected"):
        decode(encode(TimingChecked("", error="no flash")), CheckTiming)
    with pytest.raises(ValidationError):
        decode(encode(TimingChecked("", error=["no flash"])), TimingChecked)


def test_the_log_has_the_event_first_and_no_absent_or_internal_key():
    assert (
        json.dumps(TimingChecked("s", error="e").public_dict()) == '{"event": "timing", "summary": "s", "error": "e"}'
    )
    assert Paused(1, None, "P", "key").public_dict() == {"event": "pause", "block": 1, "trial": None, "reason": "P"}
    assert Trouble("EEG", "stalled", 1.5).public_dict() == {
        "event": "stream trouble",
        "stream": "EEG",
        "kind": "stalled",
    }
    assert Recovered("EEG", "uid").public_dict() == {"event": "stream back", "stream": "EEG"}


def test_the_log_has_a_timing_warning_as_its_text():
    check = TimingChecked("", TIMING, block=1).public_dict()["check"]
    assert (check["verdict"], check["markers"], check["warnings"], check["parts"]) == ("fail", 3, ["Too late."], [])


def test_a_command_is_read_from_a_dictionary_and_anything_else_is_passed_over():
    assert command_in({"event": "stop", "message": "Fire."}) == Stop("Fire.")
    assert command_in({"event": "key", "key": "a", "more": 1}) == PressKey("a")
    assert [command_in(content) for content in ({"event": "key"}, {"event": "dance"}, "stop")] == [None] * 3


def test_nothing_is_left_to_build_during_a_frame(monkeypatch):
    build_validators()
    monkeypatch.setattr(messages, "TypeAdapter", None)
    monkeypatch.setattr(messages, "SchemaValidator", None)
    for marker in (KeyMarker("a"), ScreenMarker("cue", 1, 6)):
        assert decode_marker(encode_marker(marker)) == marker
    assert decode(encode(command_in({"event": "stop"})), Stop) == Stop()
