"""What Methods says of skin conductance."""

import pandas as pd

from ....core.wording import some
from ..sentences import seconds
from .scorer import OF_RESISTANCE
from .settings import Skin

_TRANSFORMS = {"none": "", "square root": "Their square root was taken.", "log": "They were taken as ln(1 + x)."}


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
            f"Responses were rises from trough to peak of at least {rules.threshold:g} µS, after any rise of the level "
            "(the median slope over a minute) was taken off.",
            "A rise that slowed and quickened again counted as two." if rules.overlap == "split" else "",
        ]
    if has_trials:
        by = f", and was measured no later than {rules.peak_by:g} s after it" if rules.peak_by else ""
        sentences += [
            f"A trial's response was the {rules.pick} that began {seconds(rules.onset)} after the event{by}.",
            "That window ended where the next event's began, and a trial with less than half of it left had no value.",
            "Nor had a trial through whose window an earlier rise went on." if rules.overlap == "merge" else "",
            "Events less than 0.3 s apart were taken as one stimulus, and each was given its response.",
            "Responses were divided by each participant's largest." if rules.range_correct else "",
            _TRANSFORMS[rules.transform],
            "Magnitude counts a trial without a response as 0, and amplitude leaves it out.",
        ]
    return sentences
