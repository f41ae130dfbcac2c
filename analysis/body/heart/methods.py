"""What Methods says of the heart."""

from importlib.metadata import version

import pandas as pd

from ....core.wording import listed, some, window
from ..sentences import in_spans, rate_change, share
from .settings import Heart


def heart_methods(rules: Heart, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    sensors = {"ecg": "R peaks", "pulse": "the pulse's peaks"}
    waves = channels[channels["sensor"].isin(sensors)]
    lists, turned = len(channels) - len(waves), int(channels["inverted"].sum())
    found = listed(sensors[kind] for kind in waves["sensor"]) if len(waves) else ""
    method = f"the default method of NeuroKit2 {version('neurokit2')} (Makowski et al., 2021)"
    shape = f" or whose shape correlated less than {rules.likeness:g} with the median beat's" if found else ""
    where = f"In {some(lists, 'recording')}, the" if found else "The"
    return [
        f"{found} were found with {method}." if found else "",
        f"The signal was inverted first in {some(turned, 'recording')}." if turned else "",
        "Their times were interpolated between samples." if channels["between_samples"].any() else "",
        f"{where} beats were read from a list of intervals, and no difference was taken across a gap." if lists else "",
        f"An interval was doubtful if it lay outside {window(rules.intervals)}, differed by more than "
        f"{share(rules.tolerance)} from the median of 11, or touched a beat that was "
        f"premature (by {share(rules.premature)}){shape}. So were one or two between such. "
        f"That was so of {channels['doubtful'].mean():.1%} of the intervals.",
        rate_change("the rate", rules) if has_trials else "",
        f"Mean rate, RMSSD and SDNN were taken from the other intervals alone, {in_spans(rules)}.",
    ]
