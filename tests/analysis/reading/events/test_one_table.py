"""Every presented event has one row, which keeps its index."""

import numpy as np
import pandas as pd

from flashbook.analysis import Recording
from flashbook.analysis.reading.events.tables import listed_events
from flashbook.analysis.reading.recording import as_events
from flashbook.analysis.reading.vetting import vet_events


def recording():
    table = pd.DataFrame(
        [
            (1.0, 1, 1, "target", "practice", "complete"),
            (2.0, 2, 2, "target", "copy", "interrupted"),
            (3.0, 2, 2, "nontarget", "copy", "complete"),
            (3.0, 2, 2, "nontarget", "copy", "complete"),
            (4.0, 3, 3, None, "free", "complete"),
        ],
        columns=["onset", "block", "trial", "trial_type", "phase", "status"],
    )
    return Recording("run", np.zeros((1, 1000)), 100.0, ["Pz"], ["eeg"], as_events(listed_events(table)))


def test_vetting_gives_every_row_back_with_the_reason_why_it_is_left_out():
    every = vet_events(vetted := recording(), phase_names={2: "copy 2"})
    assert every["left_out"].fillna("").tolist() == ["practice", "interrupted", "", "listed twice", ""]
    assert vetted.flashes["phase"].to_dict() == {2: "copy 2", 4: "free"}


def test_the_flashes_are_a_selection_that_follows_the_events():
    whole = recording()
    whole.events["onset"] += 0.5
    assert whole.with_flashes(pd.Index([1, 4])).flashes["onset"].to_dict() == {1: 2.5, 4: 4.5}
    assert whole.events["flash"].tolist() == ["target", "target", "nontarget", "nontarget", "unknown"]
