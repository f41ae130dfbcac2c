"""What Methods says of a muscle."""

import pandas as pd

from ....core.wording import some
from ..emg import hum_sentence
from ..sentences import seconds, share
from .crowding import MOST_OVERLAP
from .scorer import MOST_CLIPPED, RAW
from .settings import Muscle

_CHANGES = {
    "log ratio": "the natural logarithm of the mean over {} divided by the mean over {}",
    "percent": "the mean over {}, as a change in percent from the mean over {}",
    "difference": "the mean over {} less the mean over {}",
}


def muscle_methods(rules: Muscle, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    raw = channels[channels["sensor"] == RAW]
    sentences = ["The difference of the two electrodes was taken." if len(rules.channel) == 2 else ""]
    if len(raw):
        low, high = rules.band
        is_band = high < 0.48 * raw["rate_hz"].min()
        band = f"band-pass filtered at {low:g} to {high:g}" if is_band else f"high-pass filtered at {low:g}"
        also = not is_band and high < 0.48 * raw["rate_hz"].max()
        faster = f", low-pass filtered at {high:g} Hz where the rate allowed" if also else ""
        filtered = f"The EMG was {band} Hz (Butterworth, order 4, forward and backward){faster}, and rectified."
        sentences += [hum_sentence(rules.mains, raw), filtered]
    if stored := len(channels) - len(raw):
        where = f"In {some(stored, 'recording')} the" if len(raw) else "The"
        told = ", to judge by its shape" if rules.rectified is None else ""
        sentences.append(f"{where} stored signal was already rectified{told}, and it was not filtered again.")
    if has_trials:
        sentences += [
            f"A trial's score was {_CHANGES[rules.change].format(seconds(rules.window), seconds(rules.baseline))}.",
            f"A trial was rejected if over {share(MOST_CLIPPED)} of either window was clipped, if over "
            f"{share(MOST_OVERLAP)} of the later window lay after the next scored event, or if its baseline began "
            f"before the last {share(MOST_OVERLAP)} of the previous trial's window.",
            "If other stimuli fell unevenly among the events and conditions of a recording, the trials that held one "
            "were rejected too.",
        ]
    return [*sentences, "A span's level was the mean of the rectified signal."]
