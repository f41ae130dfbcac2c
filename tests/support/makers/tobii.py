"""The exports of Tobii Pro Lab and Tobii Studio, and a table with the Pro SDK's names."""

from pathlib import Path

import numpy as np
import pandas as pd

from .eyes import LENGTH_S, ONSETS_S, blinks, sizes_mm


def _samples(rate, pupil, validity, marks):
    """`marks` are those of a valid and of an invalid sample."""
    times_s = np.arange(LENGTH_S * rate) / rate
    table = pd.DataFrame({"time": times_s})
    for eye in ("left", "right"):
        table[pupil.format(eye, eye.title())] = sizes_mm(times_s, eye).round(4)
        table[validity.format(eye, eye.title())] = np.where(blinks(times_s), marks[1], marks[0])
    return table


def _joined(heading, ticks, *parts):
    table = pd.concat(map(pd.DataFrame, parts)).sort_values("time", kind="stable")
    table.insert(0, heading, (ticks * table.pop("time")).round().astype(int))
    return table


def pro_lab(rate=60, ticks=1000, unit=" [ms]"):
    samples = _samples(rate, "Pupil diameter {0}" + (" [mm]" if unit else ""), "Validity {0}", ("Valid", "Invalid"))
    return _joined(
        "Recording timestamp" + unit,
        ticks,
        {"time": [0], "Event": "RecordingStart"},
        samples.assign(Sensor="Eye Tracker"),
        {"time": np.arange(0, LENGTH_S, 0.15), "Sensor": "Mouse"},
        {"time": ONSETS_S, "Event": "ImageStimulusStart", "Event value": "tone"},
        {"time": ONSETS_S + 0.5, "Event": "ImageStimulusEnd", "Event value": "tone"},
        {"time": ONSETS_S + 0.7, "Event": "KeyboardEvent", "Event value": "space"},
    ).assign(**{"Participant name": "Ann", "Recording name": "Recording1"})


def studio():
    return _joined(
        "RecordingTimestamp",
        1000,
        _samples(60, "Pupil{1}", "Validity{1}", ("0", "2")),
        {"time": ONSETS_S, "StudioEvent": "ImageStart", "StudioEventData": "tone"},
        {"time": ONSETS_S + 0.5, "StudioEvent": "ImageEnd", "StudioEventData": "tone"},
        {"time": ONSETS_S + 0.7, "KeyPressEvent": "Space"},
    )


def sdk(marks=(1, 0)):
    """The computer has been on for 20 days, so that its clock looks like Unix time in ms."""
    table = _samples(60, "{0}_pupil_diameter", "{0}_pupil_validity", marks)
    table["event"] = np.where(np.isin(table["time"], ONSETS_S), "tone", "")
    table["left_gaze_point_on_display_area"] = "(0.5, 0.4)"
    return _joined("system_time_stamp", 1e6, table.assign(time=table["time"] + 1.7e6))


def write(folder: Path, table, **options) -> Path:
    table.to_csv(folder / "export.tsv", index=False, **{"sep": "\t"} | options)
    return folder / "export.tsv"


def sample(folder: Path) -> Path:
    return write(folder, pro_lab(), decimal=",")
