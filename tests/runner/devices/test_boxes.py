"""Trigger ports and button boxes: on a pseudo-terminal, whose other end is the box, and on real LSL streams."""

import contextlib
import os
import select
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from flashbook.protocols import InputError, make_plan
from flashbook.protocols.settings.rig import Triggers, parse_rig
from flashbook.records.events.marker_kinds import BareMarker, EventMarker, FlashMarker
from flashbook.runner.devices.boxes import (
    ButtonBox,
    CedrusButtons,
    SerialButtons,
    SerialPorts,
    StreamButtons,
    TriggerPort,
    open_parallel,
)
from flashbook.runner.session.checks import pulse_checks
from flashbook.runner.session.streams import wanted_streams
from support.commands import wait_until
from support.protocols import tiny

DARK = BareMarker("dark")


def flash(trial_type):
    place = {"block": 1, "trial": 1, "attempt": 1, "flash": 1, "of": 1}
    return FlashMarker(**place, frames=4, dark_frames=4, cells=[0], phase="calibration", trial_type=trial_type)


def rig(text):
    return parse_rig(f"format: 1\n{text}", "rig.yaml")


class Box:
    def __init__(self):
        self.end, self._device = os.openpty()
        self.port = os.ttyname(self._device)
        self.ports = SerialPorts()

    def triggers(self, kind="serial", **settings):
        return TriggerPort(Triggers.model_validate({"kind": kind, "port": self.port, **settings}), self.ports)

    def read(self, count):
        got = b""
        while len(got) < count and select.select([self.end], [], [], 20)[0]:
            got += os.read(self.end, count - len(got))
        return got


@pytest.fixture
def box():
    if sys.platform == "win32":
        pytest.skip("it needs a pseudo-terminal")
    box = Box()
    yield box
    box.ports.close()


def collect(buttons, count):
    presses = []
    wait_until(lambda: presses.extend(buttons.presses()) or len(presses) >= count, 20)
    return presses


def test_a_code_stands_as_long_as_its_flash_and_the_lines_are_left_at_zero(box):
    port = box.triggers(target=200)
    for marker in (flash("target"), DARK, DARK, flash("nontarget"), flash("nontarget")):
        port.send(marker)
    port.close()
    assert list(box.read(7)) == [0, 200, 0, 1, 0, 1, 0]


def test_a_pulse_ends_by_itself_after_its_width_and_not_with_its_flash(box):
    port = box.triggers(pulse="80 ms")
    sent = time.perf_counter()
    port.send(flash("target"))
    port.send(DARK)
    assert list(box.read(3)) == [0, 2, 0]
    assert time.perf_counter() - sent >= 0.08


def test_a_cedrus_box_gets_mh_before_each_code(box):
    port = box.triggers("cedrus")
    port.send(flash("target"))
    port.send(DARK)
    assert box.read(18) == b"mp\0\0\0\0" + b"mh\0\0" + b"mh\2\0" + b"mh\0\0"


@pytest.mark.parametrize(("given", "baud"), [({}, 2_000_000), ({"baud": 9600}, 9600)])
def test_a_triggerbox_gets_bare_bytes_at_two_million_baud(box, given, baud):
    box.triggers("triggerbox", **given).send(flash("target"))
    assert (box.read(2), box.ports.open(box.port, 0).baudrate) == (b"\0\2", baud)


def test_inpout_without_its_driver_is_refused(monkeypatch):
    """The stand-in has what PsychoPy's port has on Windows: the DLL as `port`, and `setData`."""
    is_open, sent = [0], []
    port = SimpleNamespace(port=SimpleNamespace(IsInpOutDriverOpen=lambda: is_open[0]), setData=sent.append)
    monkeypatch.setitem(sys.modules, "psychopy", SimpleNamespace(parallel=SimpleNamespace(ParallelPort=lambda _: port)))
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="driver is not running.*administrator"):
        open_parallel("0x378")
    is_open[0] = 1
    open_parallel("0x378")(7)
    assert sent == [7]


def test_an_unplugged_box_is_reported(box):
    port = box.triggers()
    buttons = ButtonBox(SerialButtons(box.ports.open(box.port, 9600), time.monotonic), {"1": "a"}, time.monotonic)
    os.close(box.end)
    port.send(flash("target"))
    wait_until(lambda: buttons.failure, 20)
    assert ("trigger port failed" in port.failure, "button box failed" in buttons.failure) == (True, True)


def test_a_port_that_is_not_there_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match='"[^"]*nothing" cannot be opened.*Plug the box in'):
        SerialPorts().open(str(tmp_path / "nothing"), 9600)


@pytest.mark.parametrize(("codes", "failures"), [("target: 1", 1), ("target: 1, nontarget: 1", 0), ("target: 3", 0)])
def test_a_targets_code_that_is_the_others_default_fails_a_check(codes, failures):
    lab = rig(f"triggers: {{kind: serial, port: COM3, {codes}}}")
    assert [check.status for check in pulse_checks(make_plan(tiny(), 1), lab)] == ["failed"] * failures


def test_a_pulse_that_would_run_into_the_next_flash_fails_a_check():
    plan = make_plan(tiny(), 1)  # 8 frames from flash to flash are 133 ms.
    found = [
        [check.status for check in pulse_checks(plan, rig(f"triggers: {{kind: serial, port: COM3, pulse: {width}}}"))]
        for width in ("130 ms", "140 ms")
    ]
    assert found == [[], ["failed"]]


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [
        (SerialButtons, b"1\r", b"\x02"),
        # Down and up of button 1, with a "k" in the timer; then down of button 2.
        (CedrusButtons, b"k\x30k\x50\0\0" + b"k\x20\0\0\0\0", b"k\x50\0\0\0\0"),
        # Before button 2, the light sensor and an input line, which come as key 1 of ports 2 and 1.
        (CedrusButtons, b"k\x30\0\0\0\0", b"k\x32\0\0\0\0" + b"k\x31\0\0\0\0" + b"k\x50\0\0\0\0"),
    ],
)
def test_a_serial_press_has_the_time_at_which_it_came_and_not_that_of_the_frame(box, kind, first, second):
    keys = rig("buttons: {kind: serial, port: COM4, keys: {1: Left, 2: right}}").buttons.keys
    source = kind(box.ports.open(box.port, 115200), time.monotonic)
    with contextlib.closing(ButtonBox(source, keys, time.monotonic)) as buttons:
        before = time.monotonic()
        os.write(box.end, first)
        wait_until(lambda: buttons._presses.qsize(), 20)
        between = time.monotonic()
        os.write(box.end, second)
        (one, early), (other, late) = collect(buttons, 2)
    assert (one, other, before < early < between < late) == ("left", "right", True)
    assert buttons.unknown == ({"13"} if kind is SerialButtons else set())


@pytest.mark.live
@pytest.mark.parametrize(
    ("form", "rate_hz", "samples"), [("string", 0, ["1", "1", "up", "2"]), ("float32", 100, [0, 1, 1, 0, 1, 2])]
)
def test_a_press_from_lsl_keeps_the_stamp_of_its_source(pylsl, form, rate_hz, samples):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(uuid.uuid4().hex, "Buttons", 1, rate_hz, form, uuid.uuid4().hex))
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(StreamButtons, pylsl, outlet.get_info().uid())
        wait_until(lambda: opening.done() or (rate_hz and outlet.push_sample([0])))
    source = opening.result()
    with contextlib.closing(ButtonBox(source, {"1": "left", "2": "right"}, pylsl.local_clock)) as buttons:
        start = pylsl.local_clock() - 0.5
        for at, sample in enumerate(samples):
            outlet.push_sample([sample], start + at / 100)
        keys, stamps = zip(*collect(buttons, 3), strict=True)
        assert keys == ("left", "left", "right")
        expected = [0.01, 0.04, 0.05] if rate_hz else [0, 0.01, 0.03]
        assert [stamp - start - source.inlet.offset for stamp in stamps] == pytest.approx(expected, abs=0.004)
        outlet.push_sample([samples[1]], time.time())
        ((_, stamp),) = collect(buttons, 1)
        assert (start < stamp <= pylsl.local_clock(), buttons.unstamped) == (True, 1)


def test_the_buttons_stream_is_recorded_too():
    lab = rig("streams: {pad: {name: Pad}}\nbuttons: {kind: lsl, stream: pad, keys: {a: space}}")
    assert wanted_streams(tiny(), lab) == ({"eeg": {"type": "EEG"}, "pad": {"name": "Pad"}}, [])
    with pytest.raises(InputError, match='button box is on the stream "buttons", which has no entry'):
        wanted_streams(tiny(), rig("buttons: {kind: lsl, keys: {a: space}}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("buttons: {kind: serial, keys: {1: a}}", "where the box is plugged in"),
        ("buttons: {kind: lsl, keys: {1: p}}", "cannot be a response key"),
        ("triggers: {kind: serial, port: COM3, pulse: 5}", "has no unit"),
    ],
)
def test_a_mistake_about_a_box_names_its_line(text, cause):
    with pytest.raises(InputError, match=f"rig.yaml:2.*{cause}"):
        rig(text)


def test_a_sounds_code_is_a_pulse_that_its_screens_flip_does_not_cut_short(box):
    place = {"block": 1, "trial": 1, "attempt": 1, "place": 1, "condition": "all", "phase": "task", "columns": {}}
    port = box.triggers()
    sent = time.perf_counter()
    port.send(EventMarker(**place, name="tone", modality="sound", code=80))
    port.send(DARK)
    assert list(box.read(3)) == [0, 80, 0]
    assert time.perf_counter() - sent >= 0.01
    port.close()
