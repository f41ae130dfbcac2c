"""The sound process: it keeps the card's streams open, holds a block's sounds, and sends the microphone over LSL."""

import contextlib
import gc
import os
import queue
import sys
import threading
import time
from types import ModuleType
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.messages import Message
from ...processes.worker import Channel, Done, Failed
from ..computer import SWITCH_S
from ..lsl import connect
from .card import ENVELOPE_HZ, Input, Output
from .messages import MICROPHONE_CHANNEL, MICROPHONE_STREAM, CardOpened, Load, OpenCard, Play, Silence
from .mixer import Mixer

SETTLE_S = 1.0
"""A stream's first buffers are filled in a rush, and say little of its clock."""
POLL_S = 0.004
SLOWEST_LOAD_S = 5.0
WAKING_S = 0.2
PIPE_S = 0.005
"""Allowed for an order's way from the frame loop to the mixer."""


def _go_first() -> None:
    """Raise this process's priority. On Linux the card's threads inherit it, and elsewhere PortAudio sets theirs."""
    sys.setswitchinterval(SWITCH_S)
    gc.freeze()  # A collection then has little to look at.
    if sys.platform == "linux":
        with contextlib.suppress(PermissionError):
            for thread in threading.enumerate():
                os.sched_setscheduler(thread.native_id or 0, os.SCHED_FIFO, os.sched_param(50))


def _microphone_outlet(pylsl: ModuleType, source_id: str) -> Any:
    info = pylsl.StreamInfo(MICROPHONE_STREAM, "Audio", 1, ENVELOPE_HZ, "float32", source_id)
    channel = info.desc().append_child("channels").append_child("channel")
    for tag, text in {"label": MICROPHONE_CHANNEL, "type": "Audio", "unit": "RMS of full scale"}.items():
        channel.append_child_value(tag, text)
    return pylsl.StreamOutlet(info)


def _serve(channel: Channel, order: OpenCard) -> None:
    pylsl = connect(confined=order.confined)
    outlet = _microphone_outlet(pylsl, order.source_id) if order.input else None
    reports: queue.SimpleQueue[Message] = queue.SimpleQueue()
    mixer = Mixer(reports.put)
    _go_first()
    microphone = Input(order.input, order.input_channel, order.buffer_s, pylsl.local_clock) if order.input else None
    output = Output(order.output, order.buffer_s, mixer, pylsl.local_clock)
    streams = [output, microphone] if microphone else [output]
    time.sleep(SETTLE_S)
    while len(output.aheads_s) < (output.aheads_s.maxlen or 0):
        output.require_alive()
        time.sleep(POLL_S)
    while not reports.empty():
        reports.get()
    ahead_s = float(np.percentile(output.aheads_s.copy(), 90)) + PIPE_S
    heard_by = microphone.device["name"] if microphone else None
    channel.send(CardOpened(output.device["name"], output.system, ahead_s, heard_by))
    sounds: dict[str, np.ndarray] = {}
    looked = time.monotonic()
    while not channel.closed.is_set():
        match channel.poll(POLL_S, Load, Play, Silence):
            case Load(files=files):
                with channel.busy(SLOWEST_LOAD_S):
                    sounds = {name: sounds[name] if name in sounds else np.load(path) for name, path in files.items()}
                channel.send(Done())
            case Play(number=number, sound=sound, at=at):
                mixer.play(number, sounds[sound], at)
            case Silence():
                mixer.silence()
        while not reports.empty():
            channel.send(reports.get())
        while microphone and outlet and microphone.heard:
            values, stamps = microphone.heard.popleft()
            if len(values):
                outlet.push_chunk(values[:, None], stamps.tolist())
        if time.monotonic() - looked > SETTLE_S:
            time.sleep(WAKING_S)  # This process stood still, and the card's thread with it. It is no lost device.
        looked = time.monotonic()
        for stream in streams:
            stream.require_alive()
        channel.beat()
    for stream in streams:
        stream.stream.close()


def main(channel: Channel) -> None:
    """Play until the channel closes."""
    try:
        _serve(channel, channel.receive(OpenCard))
    except InputError as error:
        channel.send(Failed(str(error)))
        os._exit(0)  # PortAudio's own exit can wait for ever on a device that has gone.
