"""What Methods says of the pupil."""

import pandas as pd

from ....core.wording import window
from ...reading.formats.pupil_core import LEAST_CONFIDENCE
from ..sentences import share
from .scorer import BESIDE_S, LATENCY_S, PAUSE_S
from .settings import Pupil


def pupil_methods(rules: Pupil, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    jumps = f", those that changed faster than the median by {rules.jump_mads:g} MADs" if rules.jump_mads else ""
    change = "less" if rules.correction == "subtract" else "as a change in percent from"
    is_of_pupil_labs = channels["channel"].str.contains(r"(?:^|/)diameter(?:[01]?_[23]d)?(?:,|$)").any()
    sentences = [
        f"Any sample to which Pupil Labs gave a confidence under {LEAST_CONFIDENCE} counted as missing."
        if is_of_pupil_labs
        else "",
        f"A dip or a spike counted as a blink if the size left its level and returned at over {rules.fastest:g} "
        "diameters a second, beyond the noise.",
        f"Samples that were missing or in a blink{jumps}, and all within {1000 * rules.margin:g} ms of them were "
        f"interpolated linearly, which was {channels['doubtful'].mean():.1%} of the time.",
        f"A span had no size if more than {share(rules.mended_above)} of it was interpolated.",
        "The usable eyes were averaged." if channels["channel"].str.contains(", ").any() else "",
    ]
    if has_trials:
        sentences += [
            f"A trial's score was the mean over {window(rules.window)}, {change} that over {window(rules.baseline)}.",
            f"It was rejected if more than {share(rules.mended_above)} of it was interpolated, or its baseline was "
            f"under {share(rules.baseline_below)} of the median size and of the mean size in the {BESIDE_S:g} s on "
            "either side.",
            "A trial was also rejected if the pupil was lost from the middle of the baseline until "
            f"{1000 * LATENCY_S:g} ms after the baseline.",
            f"A trial that touched a pause of over {PAUSE_S:g} s in the recording was incomplete.",
        ]
    return sentences
