"""What Methods says of breathing."""

from importlib.metadata import version

import pandas as pd

from ..sentences import in_spans, rate_change, seconds, share
from .settings import Breath


def breath_methods(rules: Breath, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    return [
        f"Breaths were found with the default method of NeuroKit2 {version('neurokit2')}, and timed from peak to peak.",
        f"A swing under {share(rules.least_depth)} of the median was no breath, "
        f"and a length outside {seconds(rules.intervals)} was doubtful.",
        "The signal was inverted first." if rules.polarity == "inverted" else "",
        rate_change("the rate", rules) if has_trials else "",
        f"Mean rate and inspiration time were taken from the other breaths alone, {in_spans(rules)}.",
    ]
