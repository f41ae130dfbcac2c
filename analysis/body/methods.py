"""How each signal of the body was cleaned and scored."""

from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import SupportsFloat

import pandas as pd

from ...core.wording import Paragraph, either, hertz, listed, some, were, window
from ...core.wording import span as extent
from ..findings.exclusions import EVERYTHING, excluded_from
from ..findings.results import Results
from ..preprocessing.stimuli import may_ask_for_response
from ..reading.formats.pupil_core import LEAST_CONFIDENCE
from .group import BodyResult
from .pupil import PAUSE_S
from .scores import INCOMPLETE, KEPT
from .settings import Body, Breath, Heart, Pupil, Skin, Startle
from .skin import OF_RESISTANCE

_TO_ADD = {
    "skin": ["the device and its method, such as constant voltage", "the electrodes' site, size and paste"],
    "heart": ["the device, and the electrodes' or the sensor's place", "the participants' posture"],
    "breath": ["the sensor and its place"],
    "startle": ["the electrodes' place and impedance", "the amplifier's filters", "the probe's level in dB(A)"],
    "pupil": ["the eye tracker, and whether it gives diameter or area", "the luminance of the stimuli and the room"],
}
_TRANSFORMS = {"none": "", "square root": "Their square root was taken.", "log": "They were taken as ln(1 + x)."}


def _seconds(ends_s: tuple[float, float]) -> str:
    return f"{ends_s[0]:g} to {ends_s[1]:g} s".replace("-", "−")


def _share(share: SupportsFloat) -> str:
    return f"{100 * float(share):g}%"


def _skin(rules: Skin, channels: pd.DataFrame, has_trials: bool) -> list[str]:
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
            f"A trial's response was the {rules.pick} that began {_seconds(rules.onset)} after the event{by}.",
            "That window ended where the next event's began, and a trial with less than half of it left had no value.",
            "Nor had a trial through whose window an earlier rise went on." if rules.overlap == "merge" else "",
            "Events less than 0.3 s apart were taken as one stimulus, and each was given its response.",
            "Responses were divided by each participant's largest." if rules.range_correct else "",
            _TRANSFORMS[rules.transform],
            "Magnitude counts a trial without a response as 0, and amplitude leaves it out.",
        ]
    return sentences


def _change(what: str, rules: Heart | Breath) -> str:
    return (
        f"After each event, {what} was weighted by time over {_seconds(rules.window)}, less that over "
        f"{_seconds(rules.baseline)}. Doubtful intervals were bridged, and a trial in which they took more than "
        f"{_share(rules.doubtful_above)} of the time was rejected."
    )


def _in_spans(rules: Heart | Breath) -> str:
    return f"in spans of which at most {_share(rules.doubtful_above)} was doubtful"


def _heart(rules: Heart, channels: pd.DataFrame, has_trials: bool) -> list[str]:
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
        f"{_share(rules.tolerance)} from the median of 11, or touched a beat that was "
        f"premature (by {_share(rules.premature)}){shape}. So were one or two between such. "
        f"That was so of {channels['doubtful'].mean():.1%} of the intervals.",
        _change("the rate", rules) if has_trials else "",
        f"Mean rate, RMSSD and SDNN were taken from the other intervals alone, {_in_spans(rules)}.",
    ]


def _breath(rules: Breath, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    return [
        f"Breaths were found with the default method of NeuroKit2 {version('neurokit2')}, and timed from peak to peak.",
        f"A swing under {_share(rules.least_depth)} of the median was no breath, "
        f"and a length outside {_seconds(rules.intervals)} was doubtful.",
        "The signal was inverted first." if rules.polarity == "inverted" else "",
        _change("the rate", rules) if has_trials else "",
        f"Mean rate and inspiration time were taken from the other breaths alone, {_in_spans(rules)}.",
    ]


def _startle(rules: Startle, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    is_band = rules.band[1] < 0.48 * channels["rate_hz"].min()
    low, high = rules.band
    band = f"band-pass filtered at {low:g} to {high:g}" if is_band else f"high-pass filtered at {low:g}"
    notch = f", notch filtered at {rules.mains:g} Hz" if rules.mains else ""
    also = f" and by {rules.threshold:g} µV" if rules.threshold else ""
    return [
        f"The EMG was {band} Hz{notch}, rectified, and low-pass filtered at {rules.smooth:g} Hz, all without delay.",
        f"A blink began {window(rules.onset)} after the probe, and exceeded the mean of {window(rules.baseline)} by "
        f"{rules.threshold_sd:g} SDs of the resting signal{also}. Its size was the peak by {1000 * rules.peak_by:g} ms "
        "less that mean. Magnitude counts no blink as 0, and T scores were taken within each participant.",
        f"A trial was rejected if its blink began sooner, or its baseline rose {rules.noisy_sd:g} SDs above rest.",
    ]


def _pupil(rules: Pupil, channels: pd.DataFrame, has_trials: bool) -> list[str]:
    jumps = f", or changed faster than the median by {rules.jump_mads:g} MADs," if rules.jump_mads else ""
    change = "less" if rules.correction == "subtract" else "as a change in percent from"
    is_of_pupil_labs = channels["channel"].str.contains(r"(?:^|/)diameter(?:[01]?_[23]d)?(?:,|$)").any()
    sentences = [
        f"Any sample to which Pupil Labs gave a confidence under {LEAST_CONFIDENCE} counted as missing."
        if is_of_pupil_labs
        else "",
        f"Samples that were missing{jumps} and all within {1000 * rules.margin:g} ms of them were interpolated "
        f"linearly, which was {channels['doubtful'].mean():.1%} of the time.",
        f"A span had no size if more than {_share(rules.mended_above)} of it was interpolated.",
        "The usable eyes were averaged." if channels["channel"].str.contains(", ").any() else "",
    ]
    if has_trials:
        sentences += [
            f"A trial's score was the mean over {window(rules.window)}, {change} that over {window(rules.baseline)}.",
            f"It was rejected if more than {_share(rules.mended_above)} of it was interpolated, or its baseline was "
            f"under {_share(rules.baseline_below)} of the median size.",
            f"A trial that touched a pause of over {PAUSE_S:g} s in the recording was incomplete.",
        ]
    return sentences


def _outcome(results: Results, measure: str) -> list[str]:
    trials = results.of(BodyResult, included=True).body_trials
    statuses = trials[trials["measure"] == measure].drop_duplicates(["participant", "file", "onset_s"])["status"]
    kept, incomplete = int((statuses == KEPT).sum()), int((statuses == INCOMPLETE).sum())
    events = list(trials["event"][trials["measure"] == measure].unique())
    text = f"Of {len(statuses):,} trials of {listed(f'“{name}”' for name in events)}, {kept:,} {were(kept)} kept"
    text += f"; {incomplete:,} touched a gap or an end." if incomplete else "."
    sentences = [text] if events else []
    if may_ask_for_response(results.recipe, events):
        sentences.append(
            "An event counted whatever its response was, unless it had a name of its own for that response and the "
            "body's settings named it, or only the response told it from another event."
        )
    if measure == Skin.MEASURE:
        lacking = results.of(BodyResult).body.query("non_responder")["participant"].unique()
        named = [label for label in lacking if label not in excluded_from(results.exclusions, EVERYTHING)]
        fate = "left out of the tests of skin responses to events" if results.recipe.exclude.non_responders else "kept"
        who = f"{some(len(named), 'non-responder')} ({listed(named)}) {were(len(named))} {fate}." if len(named) else ""
        skin = results.recipe.section(Body).skin
        rule = f"A non-responder had fewer than {some(skin.responder, 'response')}." if skin else ""
        sentences += [rule, who or "There was no non-responder."]
    return sentences


def _spans(body: Body, levels: pd.DataFrame) -> list[str]:
    """How the named spans were bounded, and over which segments SDNN was taken."""
    sentences = []
    for name, span in body.spans.items():
        end = f"for {span.length:g} s" if span.length else f"to {f'“{span.end}”' if span.end else 'the end'}"
        sentences.append(f"The span “{name}” ran from “{span.start}” {end}.")
    lengths_s = levels.reindex(columns=["sdnn_segment_s"])["sdnn_segment_s"].dropna()
    if len(lengths_s):
        sentences.append(
            "SDNN grows with the length of a span. It was therefore compared as the mean over segments that were as "
            f"long as the participant's shortest span, counting good intervals only: {extent(lengths_s, '.0f')} s."
        )
    return sentences


_SIGNALS: dict[str, tuple[str, Callable[..., list[str]]]] = {
    "skin": ("Skin conductance", _skin),
    "heart": ("Heart", _heart),
    "breath": ("Breathing", _breath),
    "startle": ("Startle", _startle),
    "pupil": ("Pupil", _pupil),
}


def body_methods(results: Results) -> Iterator[Paragraph]:
    """A paragraph for each signal that could be scored."""
    found, every_score = results.of(BodyResult, included=True), results.of(BodyResult).body
    if not len(found.body_channels):
        return
    for key, rules in results.recipe.section(Body).signals.items():
        every = found.body_channels[found.body_channels["signal"] == key]
        channels = every[every["fault"] == ""]
        if not len(channels):
            continue
        scored = every_score.query("trials > 0")["measure"] if len(every_score) else []
        has_trials = rules.MEASURE in set(scored)
        named = f", in {listed(f'“{name}”' for name in rules.channel)}" if rules.channel else ""
        rates = [hertz(rate) for rate in channels["rate_hz"].dropna()]  # A list of heartbeats has no rate.
        sentences = [f"The signal was sampled at {either(rates)} Hz{named}." if rates else ""]
        if unit := getattr(rules, "unit", None):
            sentences.append(f"Its stored values were taken to be in the unit “{unit}”.")
        if len(channels) < len(every):
            sentences.append(f"It was unusable in {len(every) - len(channels)} of {len(every)} recordings.")
        heading, describe = _SIGNALS[key]
        sentences += describe(rules, channels, has_trials)
        if has_trials:
            sentences += _outcome(results, rules.MEASURE)
        yield Paragraph(heading, sentences, _TO_ADD[key])
    yield Paragraph("Spans", _spans(results.recipe.section(Body), found.body_levels))
