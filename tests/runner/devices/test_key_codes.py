"""A response's trigger code, on a pseudo-terminal."""

import os
import sys
import time

import pytest

from flashbook.protocols.settings.rig import Triggers
from flashbook.records.events.marker_kinds import FlashMarker
from flashbook.runner.devices.boxes import SerialPorts, TriggerPort


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_responses_code_waits_until_the_stimuluss_has_stood_for_a_pulse():
    box, device = os.openpty()
    ports = SerialPorts()
    port = TriggerPort(Triggers.model_validate({"kind": "serial", "port": os.ttyname(device)}), ports)
    place = {"block": 1, "trial": 1, "attempt": 1, "flash": 1, "of": 1}
    began = time.perf_counter()
    port.send(FlashMarker(**place, frames=4, dark_frames=4, cells=[0], phase="calibration", trial_type="target"))
    port.send_key(101)
    got = b""
    while 101 not in got:
        got += os.read(box, 10)
    assert time.perf_counter() - began >= 0.01
    port.close()
    while len(got) < 5:
        got += os.read(box, 10)
    ports.close()
    assert list(got) == [0, 2, 0, 101, 0]
