"""Another value for every setting of every analyser. A new setting fails the laws' tests until it has a line here."""

import copy
from typing import get_args

from pydantic import BaseModel

from flashbook.core import registry
from flashbook.protocols.settings.analysis import Exclude, TopLevel

EVERY = "*"
"""Stands for the first of a recipe's components, or of its muscles."""
OTHER_VALUES = {
    "erp": {
        "erp.band": "0.7 Hz to 17 Hz",
        "erp.filter": "causal butterworth",
        "erp.epoch": "-400 ms to 900 ms",
        "erp.baseline": "-90 ms to 0 ms",
        "erp.reference": ["Fz"],
        "erp.recorded_against": "M1",
        "erp.reject.above": "31 uV",
        "erp.reject.peak_to_peak": "47 uV",
        "erp.reject.channels": ["Cz"],
        "erp.reject.window": "0 ms to 90 ms",
        "erp.reject.drop": "sequences",
        "erp.reject.eye_movements": False,
        "erp.reject.eye_step": "9 uV",
        "erp.reject.eyes_during": "-150 ms to 450 ms",
        "erp.eyes": "none",
        "erp.eye_channels": ["Fz"],
        "erp.bad_channels": "interpolate",
        "components.*.channels": ["C3/C4", "P3/P4"],
        "components.*.window": "90 ms to 190 ms",
        "components.*.polarity": ("positive", "negative"),
        "components.*.measure": "area latency",
        "components.*.minus_peak": "20 ms to 80 ms",
        "components.*.epoch": "-850 ms to 700 ms",
        "components.*.baseline": "-120 ms to -20 ms",
        "peaks.channels": ["Oz"],
        "peaks.positive": "100 ms to 200 ms",
        "peaks.negative": "50 ms to 150 ms",
        "peaks.tested": "nontarget",
    },
    "decoding": {
        "channels": ["Cz", "Pz", "Oz"],
        "reference": ["Fz"],
        "band": "2 Hz to 7 Hz",
        "baseline": "-90 ms to 0 ms",
        "epoch": "0 ms to 520 ms",
        "rate": "160 Hz",
        "downsample": ("mean", "pick"),
        "decoder": "shrinkage lda",
        "filter": ("fir", "butterworth"),
        "reject": {"above": "90 uV"},
        "decode_eog": (True, False),
        "learning": True,
        "folds": ("trials", "blocks"),
        "evidence": ("votes", "scores"),
        "stopping": {"rule": "posterior", "probability": "71%"},
        "pause": "11 s",
    },
    "behaviour": {
        "behaviour.window": "350 ms to 1600 ms",
        "behaviour.outliers": "1 SD",
        "behaviour.measure": "median",
        "behaviour.correction": "half a trial",
    },
    "body": {
        "body.skin.unit": "nS",
        "body.skin.gain": 3,
        "body.skin.method": "model",
        "body.skin.add_decay": False,
        "body.skin.low_pass": "0.4 Hz",
        "body.skin.onset": "1.5 s to 3 s",
        "body.skin.peak_by": "4.1 s",
        "body.skin.threshold": "0.3 uS",
        "body.skin.pick": "first",
        "body.skin.overlap": "merge",
        "body.skin.transform": "log",
        "body.skin.range_correct": True,
        "body.skin.responder": 100,
        "body.heart.sensor": "pulse",
        "body.heart.polarity": "inverted",
        "body.heart.between_samples": False,
        "body.heart.window": "1 s to 4 s",
        "body.heart.baseline": "-2 s to 0 s",
        "body.heart.intervals": "800 ms to 1500 ms",
        "body.heart.tolerance": "4%",
        "body.heart.premature": "1%",
        "body.heart.likeness": 0.999,
        "body.heart.doubtful_above": "1%",
        "body.breath.sensor": "airflow",
        "body.breath.polarity": "inverted",
        "body.breath.window": "1 s to 5 s",
        "body.breath.baseline": "-2 s to 0 s",
        "body.breath.least_depth": "95%",
        "body.breath.intervals": "3.9 s to 20 s",
        "body.breath.doubtful_above": "1%",
        "body.startle.unit": "nV",
        "body.startle.band": "60 Hz to 300 Hz",
        "body.startle.mains": "60 Hz",
        "body.startle.smooth": "15 Hz",
        "body.startle.baseline": "-30 ms to 0 ms",
        "body.startle.onset": "45 ms to 110 ms",
        "body.startle.peak_by": "121 ms",
        "body.startle.threshold_sd": 300,
        "body.startle.threshold": "55 uV",
        "body.startle.noisy_sd": 1,
        "body.pupil.unit": "px",
        "body.pupil.window": "1 s to 2 s",
        "body.pupil.baseline": "-200 ms to 0 ms",
        "body.pupil.correction": "divide",
        "body.pupil.margin": "300 ms",
        "body.pupil.fastest": 0.01,
        "body.pupil.jump_mads": 2,
        "body.pupil.mended_above": "5%",
        "body.pupil.baseline_below": "99%",
        "body.muscles.*.unit": "nV",
        "body.muscles.*.rectified": True,
        "body.muscles.*.band": "60 Hz to 300 Hz",
        "body.muscles.*.mains": "none",
        "body.muscles.*.window": "1 s to 4 s",
        "body.muscles.*.baseline": "-2 s to 0 s",
        "body.muscles.*.change": "difference",
    },
    "exclude": {
        "exclude.rejected_above": "1%",
        "exclude.kept_below": "99%",
        "exclude.trials_below": 9,
        "exclude.sme_above": "0.5 uV",
        "exclude.non_responders": True,
        "exclude.accuracy_below": "99%",
    },
}
"""By analyser and key. Of a tuple, the first that the recipe does not have is taken."""
NAMES = {
    *["wave", "locked_to", "left", "right", "channel", "events", "spans", "participants", "variants", "extras"],
    *["responses", "correct", "expected", "signal", "columns", "behaviour.unit", "without_verdict", "accuracy_at"],
}
"""Keys that name what is measured, or describe another lab's table. No one value of theirs fits every study."""


def _keys(model, within=()):
    for name, field in model.model_fields.items():
        key = ".".join((*within, name))
        kinds = [field.annotation, *get_args(field.annotation)]
        inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
        if name in NAMES or key in NAMES:
            continue
        if inner and not any(key in own for own in OTHER_VALUES.values()):
            yield from _keys(inner, (*within, name, EVERY) if str in kinds else (*within, name))
        else:
            yield key


def keys_of(name):
    """The keys that an analyser's settings, or the exclusions, really have. `NAMES` are left out."""
    model = Exclude if name == "exclude" else registry.load("analysers", name).Settings
    return set(_keys(model, () if issubclass(model, TopLevel) else (name,)))


def changed(settings, key, value):
    """A recipe's keys as they are written, with one of them changed."""
    settings = section = copy.deepcopy(settings)
    *path, last = key.split(".")
    for name in path:
        section = section[next(iter(section))] if name == EVERY else section.setdefault(name, {})
    section[last] = next(each for each in value if each != section.get(last)) if isinstance(value, tuple) else value
    return settings
