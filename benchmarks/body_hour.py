"""An hour of ECG, skin and breath at 1 kHz with 179 events, beside NeuroKit2's `bio_process` and `bio_analyze`.

Each runs in a new Python, and the processor time counts its imports. Ours starts from an XDF file and ends with all
tables of `analyse`. The peer is handed the arrays, and comes with tests/requirements.txt. Its beats lie on whole
samples, so they must agree with ours within 3 ms.
"""

import numpy as np
from measuring import faster, in_new_python, in_turns, peak_memory

from support import body
from support.recordings import Stream, write_xdf

RATE_HZ, SECONDS = 1000, 3600
RECIPE = """
format: 1
events: {loud: loud, soft: soft}
body: {skin: EDA, heart: ECG, breath: RSP}
"""
OURS = """
import time, numpy as np
from flashbook.analysis import analyse
tables = analyse("{0}/hour.xdf", recipe="{0}/recipe.yaml", jobs=1).tables
assert tables["body"]["trials"].sum() == 3 * 179
np.save("{0}/ours.npy", 1000 * tables["beats"]["time_s"].to_numpy())
print(time.process_time())
"""
PEER = """
import time, warnings, numpy as np, neurokit2 as nk
warnings.simplefilter("ignore")
ecg, eda, rsp = np.load("{0}/signals.npy")
signals, info = nk.bio_process(ecg=ecg, eda=eda, rsp=rsp, sampling_rate=1000)
epochs = nk.epochs_create(signals, np.load("{0}/events.npy"), sampling_rate=1000, epochs_start=-1, epochs_end=6)
assert len(nk.bio_analyze(epochs, sampling_rate=1000, method="event-related")) == 179
np.save("{0}/peer.npy", info["ECG_R_Peaks"])
print(time.process_time())
"""


def write_hour(scratch):
    rng, times = np.random.default_rng(0), body.clock(RATE_HZ, SECONDS)
    onsets = np.arange(20.0, SECONDS - 10, 20)
    is_loud = np.arange(len(onsets)) % 2 == 0
    beats = body.cycle_times(lambda at: 68 + 4 * np.sin(2 * np.pi * at / 4) + 3 * np.sin(at / 9), SECONDS)
    signals = np.array(
        [
            body.ecg(times, beats) + rng.normal(0, 0.02, len(times)),
            body.skin(times, onsets, np.where(is_loud, 0.6, 0.2)) + rng.normal(0, 0.002, len(times)),
            body.breath(times, lambda at: 15 + 2 * np.sin(at / 30)) + rng.normal(0, 0.02, len(times)),
        ]
    )
    np.save(scratch / "signals.npy", signals)
    np.save(scratch / "events.npy", np.round(RATE_HZ * onsets).astype(int))
    markers = Stream("Stimuli", "Markers", 0, onsets, np.where(is_loud, "loud", "soft")[:, None])
    write_xdf(scratch / "hour.xdf", Stream("Amp", "", RATE_HZ, times, signals.T, ["ECG", "EDA", "RSP"]), markers)
    (scratch / "recipe.yaml").write_text(RECIPE)


def run(scratch):
    write_hour(scratch)
    runs = in_turns(lambda: in_new_python(OURS.format(scratch)), lambda: in_new_python(PEER.format(scratch)), rounds=2)
    ours_s, peer_s = ([float(ran.lines[0]) for ran in own.results] for own in runs)
    ours, peer = np.load(scratch / "ours.npy"), np.load(scratch / "peer.npy")
    assert len(ours) == len(peer) and np.abs(ours - peer).max() < 3, (len(ours), len(peer))
    yield faster(f"an hour of ECG, skin and breath (the same {len(ours):,} beats)", ours_s, peer_s)
    yield peak_memory(*runs)
