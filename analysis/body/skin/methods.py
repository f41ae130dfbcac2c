"""What Methods says of skin conductance."""

import pandas as pd

from ....core.wording import some
from ..sentences import seconds
from .scorer import OF_RESISTANCE
from .settings import Skin

_TRANSFORMS = {"none": "", "square root": "Their square root was taken.", "log": "They were taken as ln(1 + x)."}
_MODEL = (
    "Each trial's value was then its amplitude in a linear model of the signal's slope, with one regressor for each "
    "stimulus, one for each other response, and a slow drift. The response function had the form of Bach et al. "
    "(2010). Its latency, width and decay were fitted to each recording, and it was aligned with a trial's response "
    "where one had been found."
)
_CUT_SHORT = "A trial that was cut shorter than the others, while responses could still rise, had no value."
_MEANS = {
    "trough to peak": "Magnitude counts a trial without a response as 0, and amplitude leaves it out.",
    "model": "Magnitude is the mean over all trials, and amplitude the mean over those in which a response was found.",
}


def skin_methods(rules: Skin, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    sentences = [f"It was low-pass filtered at {rules.low_pass:g} Hz (Butterworth, order 2, forward and backward)."]
    if inverted := int((channels["sensor"] == OF_RESISTANCE).sum()):
        sentences.insert(0, f"In {some(inverted, 'recording')} it was taken as the reciprocal of a stored resistance.")
    raw = int((channels["unit"] == "raw").sum())
    if raw:
        sentences.append(f"In {some(raw, 'recording')} it was not calibrated, and only its level was taken, as stored.")
    if raw < len(channels):
        sentences += [
            f"It was converted with {rules.gain:g} µS to a stored unit." if rules.gain else "",
            "Losses of contact and frozen values were left out. At rates of 2 Hz or more, jumps and sudden falls with "
            "their recovery were left out too, and spikes of up to 0.25 s were replaced by a running median.",
            f"A response was a hump in the signal's slope that stood out from noise, with a rise of at least "
            f"{rules.threshold:g} µS. The rise was measured from trough to peak, less any steady rise of the level"
            + (", and plus what a sinking level would have lost meanwhile." if rules.add_decay else "."),
            "A rise that slowed and became twice as steep again counted as two." if rules.overlap == "split" else "",
        ]
    if has_trials:
        by = f", and was measured no later than {rules.peak_by:g} s after it" if rules.peak_by else ""
        sentences += [
            f"A trial's response was the {rules.pick} that began {seconds(rules.onset)} after the event{by}.",
            "Scoring ended where the response to the next stimulus could begin, whether or not that stimulus was "
            "scored, and at the same time for the events that were compared within a participant.",
            "A trial had no value if it held an artefact, or if less than half of its window was left.",
            "Nor had a trial through whose window an earlier rise went on." if rules.overlap == "merge" else "",
            "Events less than 0.3 s apart were taken as one stimulus, and each was given its response.",
            _MODEL if rules.method == "model" else _CUT_SHORT,
            "Responses were divided by each participant's largest." if rules.range_correct else "",
            _TRANSFORMS[rules.transform],
            _MEANS[rules.method],
        ]
    return sentences
