"""What Methods says of the startle blink."""

import pandas as pd

from ....core.wording import window
from ..emg import hum_sentence
from .scorer import LEAD_S, REST_S, ignored_s
from .settings import Startle


def startle_methods(rules: Startle, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    is_band = rules.band[1] < 0.48 * channels["rate_hz"].min()
    low, high = rules.band
    band = f"band-pass filtered at {low:g} to {high:g}" if is_band else f"high-pass filtered at {low:g}"
    also = f" and by {rules.threshold:g} µV" if rules.threshold else ""
    first_s, last_s = ignored_s(rules)
    ignored = f"A line replaced {window((first_s, last_s))} around each probe, to remove any artefact of the probe."
    return [
        hum_sentence(rules.mains, channels),
        ignored if first_s < last_s else "",
        f"The EMG was {band} Hz, rectified, and low-pass filtered at {rules.smooth:g} Hz, all without delay.",
        f"A blink began {window(rules.onset)} after the probe, and exceeded the mean of {window(rules.baseline)} by "
        f"{rules.threshold_sd:g} SDs of the resting signal{also}. Its size was the peak by {1000 * rules.peak_by:g} ms "
        "less that mean. Magnitude counts no blink as 0, and T scores were taken within each participant.",
        f"The resting level was the median of the {REST_S:g} s up to the baseline's end, and at least that of the "
        "recording. Its SD was taken in proportion to that level.",
        f"A trial was rejected if its blink began sooner, or if the signal rose {rules.noisy_sd:g} SDs above rest in "
        f"the baseline or in the {1000 * LEAD_S:g} ms before a blink could begin. That rise was judged without any "
        "later sample, so that the blink had no part in it.",
    ]
