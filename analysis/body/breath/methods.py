"""What Methods says of breathing."""

import pandas as pd

from ....core.wording import either
from ..sentences import in_spans, rate_change, seconds, share
from .ripple import CUTOFFS_HZ
from .sensor import AIRFLOW, BELT, PRESSURE, THERMISTOR
from .settings import Breath

_SENSORS = {
    BELT: "the chest's volume, as from a belt",
    AIRFLOW: "airflow",
    PRESSURE: "nasal pressure (for the rate only)",
    THERMISTOR: "a thermistor's signal (for the rate only)",
}


def breath_methods(rules: Breath, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    """The sentences on breathing. `channels` has the rows of body_channels.csv that could be scored."""
    inverted = int(channels["inverted"].sum())
    where = "" if inverted == len(channels) else f" in {inverted} of {len(channels)} recordings"
    return [
        f"It was read as {either([words for sensor, words in _SENSORS.items() if sensor in set(channels['sensor'])])}.",
        f"It was inverted first{where}." if inverted else "",
        f"The heart's ripple was removed by a low-pass filter at {CUTOFFS_HZ[0]:g} Hz, "
        f"or at up to {CUTOFFS_HZ[-1]:g} Hz where breathing was fast. A slow sway under quick breaths was taken off.",
        f"A swing was a breath if it stood out from ripple and noise, and had {share(rules.least_depth)} of the depth "
        "of the breaths around it, or a third of that where a breath was due.",
        "Breaths were timed by the end of their inspiration, and pauses were no part of the inspiration time.",
        f"A breath hold counted as one long breath. A length outside {seconds(rules.intervals)} was doubtful, "
        "as was one with swings too faint to judge, one amid swings as erratic as noise, "
        "and a long one with ripple nearly as large as the breath.",
        rate_change("the rate", rules) if has_trials else "",
        f"Mean rate and inspiration time were taken from the other breaths alone, {in_spans(rules)}.",
    ]
