"""The simulated amplifier: a process that follows the markers, and streams EEG over LSL as real ones do."""

import json
from typing import Any

import numpy as np

from ...protocols.errors import InputError
from ..lsl import RESOLVE_S, connect
from ..worker import Channel
from .brain import Brain
from .person import AMPLIFIER_NAME, Person

CHUNK_S = 0.04
# Samples go out this long after their time, by when the markers that bear on them have come.
DELAY_S = 0.05


def _describe(node: Any, fields: dict[str, Any]) -> None:
    for tag, value in fields.items():
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(entry, dict):
                _describe(node.append_child(tag), entry)
            else:
                node.append_child_value(tag, entry)


def main(channel: Channel) -> None:
    """Stream until the channel closes."""
    order = channel.receive()
    pylsl, person = connect(confined=True), Person(**order["person"])
    brain = Brain(person)
    found = pylsl.resolve_byprop("source_id", order["markers"], timeout=RESOLVE_S)
    if not found:
        raise InputError("The simulated amplifier cannot see the markers. A firewall may block LSL on 127.0.0.1.")
    markers = pylsl.StreamInlet(found[0])
    markers.open_stream(RESOLVE_S)
    info = pylsl.StreamInfo(AMPLIFIER_NAME, "EEG", len(person.channels), person.rate_hz, "float32", order["source_id"])
    _describe(info.desc(), person.stream_description())
    outlet, start = pylsl.StreamOutlet(info), pylsl.local_clock()
    channel.send("ready")
    while not channel.closed.wait(CHUNK_S):
        due = int((pylsl.local_clock() - DELAY_S - start) * person.rate_hz)
        while markers.samples_available():
            (text,), stamp = markers.pull_sample(0.0)
            brain.perceive(json.loads(text), stamp - start)
        if due > brain.samples:
            stamps = start + np.arange(brain.samples, due) / person.rate_hz
            outlet.push_chunk(brain.take(len(stamps)), stamps.tolist())
