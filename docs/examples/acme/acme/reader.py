"""A reader of a made-up format: the word ACME, followed by JSON."""

import json

import numpy as np

from flashbook.analysis import Channel, Markers, Reader, Signal, Unpacked


def unpack(path):
    stored = json.loads(path.read_text("utf-8").removeprefix("ACME"))
    channels = [Channel(name, unit="uV") for name in stored["channels"]]
    signal = Signal(path.name, "EEG", stored["rate"], channels, np.array(stored["samples"]))
    markers = Markers("events", np.array(stored["times"]), [stored["labels"]])
    return Unpacked(path.name, [signal], [markers])


def has_header(path):
    with path.open("rb") as file:
        return file.read(4) == b"ACME"


ACME = Reader((".acme", ".csv"), unpack, recognises=has_header)
