"""What Methods says of the heart."""

import pandas as pd

from ....core.wording import some, window
from ..sentences import in_spans, rate_change, share
from .settings import Heart

_FOUND = {
    "ecg": "QRS complexes were found by their slope at 5 to 20 Hz, after notch filters at 50 and 60 Hz. Blunter "
    "waves beside them were set aside as P and T waves.",
    "pulse": "Pulses were found by their rise at 0.5 to 8 Hz. Smaller rises soon after them were set aside.",
}


def heart_methods(rules: Heart, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    waves = channels[channels["sensor"].isin(_FOUND)]
    lists, turned = len(channels) - len(waves), int(channels["inverted"].sum())
    timing = (
        "interpolated between samples"
        if channels["between_samples"].any()
        else "moved to the higher of the two nearest samples"
    )
    unlike = f"whose shape correlated less than {rules.likeness:g} with the median beat's"
    shape = f", that was both distorted and out of step, or {unlike}" if len(waves) else ""
    where = f"In {some(lists, 'recording')}, the" if len(waves) else "The"
    return [
        *(sentence for sensor, sentence in _FOUND.items() if sensor in set(waves["sensor"])),
        f"The signal was inverted first in {some(turned, 'recording')}." if turned else "",
        f"Each beat was timed by fitting the median beat to it, and the time was {timing}." if len(waves) else "",
        f"{where} beats were read from a list of intervals, and no difference was taken across a gap." if lists else "",
        "Mean rate was taken from all intervals but those that lay in noise or may have had a missed or a false beat, "
        f"in spans of which these took at most {share(rules.doubtful_above)}.",
        f"Such an interval was doubtful, and so was one that lay outside {window(rules.intervals)}, differed by more "
        f"than {share(rules.tolerance)} from both the median of 11 and a neighbour, belonged to an irregular rhythm, "
        f"or touched a beat that was premature or late (by {share(rules.premature)}){shape}. So were one or two "
        f"intervals between doubtful ones. A sudden slowing that lasted two beats or more was not doubtful. "
        f"In all, {channels['doubtful'].mean():.1%} of the intervals were doubtful.",
        rate_change("the rate", rules) if has_trials else "",
        f"RMSSD and SDNN were taken from the other intervals alone, {in_spans(rules)}.",
    ]
