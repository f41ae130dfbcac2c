"""The online decoder's process: it feeds the decoder from an LSL inlet of its own."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...core.errors import InputError
from ...core.messages import Message
from ..devices.lsl import RESOLVE_S, connect
from ..processes.worker import Channel
from .decoder import OnlineDecoder
from .messages import CheckTiming, Listen, ScoreFlash, Train

POLL_S, IDLE_S = 0.004, 0.05
FLUSH_S = 0.7
"""How long to wait before reading a growing file, for the recorder to write the latest samples."""
MOST_IDLE_S = 5.0
"""An order that waits for longer without computing has hung."""
_CHUNK = 4096


class EegInlet:
    """An inlet that gives nothing while its stream is away. The recorder says when that is back."""

    def __init__(self, uid: str, *, confined: bool) -> None:
        pylsl = connect(confined=confined)
        self._errors = (pylsl.util.TimeoutError, pylsl.util.LostError)
        found = pylsl.resolve_byprop("uid", uid, timeout=RESOLVE_S)
        if not found:
            raise InputError("The online decoder cannot see the EEG stream.")
        self._inlet: Any = pylsl.StreamInlet(found[0], recover=False, as_numpy=True)
        try:
            self._inlet.open_stream(RESOLVE_S)
            self._offset = self._inlet.time_correction(RESOLVE_S)
        except self._errors:
            self._inlet = None

    def feed(self, take: Callable[[np.ndarray, np.ndarray, float], None], broke_off: Callable[[], None]) -> None:
        """Call `take` with each chunk that has come: `(samples, channels)`, their stamps, and the clock offset."""
        try:
            while self._inlet:
                samples, stamps = self._inlet.pull_chunk(max_samples=_CHUNK)
                if not len(stamps):
                    break
                self._offset = self._inlet.time_correction(0.0)
                take(samples.copy(), stamps.copy(), self._offset)
        except self._errors:
            self._inlet = None
            broke_off()


def _reads_a_growing_file(order: Message) -> bool:
    return isinstance(order, Train) or (isinstance(order, CheckTiming) and order.block is not None)


def main(channel: Channel) -> None:
    """Work until the channel closes."""
    decoder = OnlineDecoder(channel.send)
    inlet = None
    with threadpool_limits(1):  # The frame loop needs a core.
        while not channel.closed.is_set():
            order = channel.poll(POLL_S if decoder.decoding else IDLE_S, Message)
            channel.beat()
            if inlet:
                inlet.feed(decoder.feed, decoder.forget)
            if not order:
                continue
            with contextlib.nullcontext() if isinstance(order, ScoreFlash) else channel.busy(MOST_IDLE_S):
                if isinstance(order, Listen):
                    decoder.forget()
                    inlet = EegInlet(order.uid, confined=order.confined) if decoder.is_open else None
                    continue
                if _reads_a_growing_file(order):
                    time.sleep(FLUSH_S)
                decoder.handle(order)
