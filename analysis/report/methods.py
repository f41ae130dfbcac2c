"""A methods section, written from what was really run."""

from collections.abc import Iterable

from ...protocols.analysis_settings import Analysis, Decoder
from ...protocols.procedure_settings import Settings
from ...protocols.protocol import Protocol
from ..cache import versions
from ..folds import CONTIGUOUS
from ..results import Results
from .numbers import counted

_FILTERS = {
    "butterworth": "a 4th-order Butterworth filter, run forward and backward",
    "causal butterworth": "a causal 4th-order Butterworth filter, whose delay is part of every latency",
    "fir": "a zero-phase FIR filter (MNE's default design)",
}
_DECODERS = {
    "robust toeplitz lda": "LDA with a shrunk, largely block-Toeplitz covariance, each epoch weighted by its inverse noise power",
    "toeplitz lda": "LDA with a shrunk block-Toeplitz covariance",
    "shrinkage lda": "LDA with Ledoit-Wolf shrinkage",
    "fisher lda": "Fisher's LDA on the features with the largest two-sample t",
    "swlda": "stepwise LDA (p below 0.10 to enter, above 0.15 to leave)",
    "logistic": "L2 logistic regression after spatial whitening, its C chosen by 10-fold cross-validation in the training set",
    "xdawn lda": "LDA on xDAWN components",
    "tangent space": "logistic regression in the tangent space of xDAWN covariances",
}


def _either(values: Iterable[object]) -> str:
    *most, last = dict.fromkeys(map(str, values))
    return " or ".join(filter(None, [", ".join(most), last]))


def _window(window: tuple[float, float]) -> str:
    return f"{1000 * window[0]:g} to {1000 * window[1]:g} ms".replace("-", "−")


def _display(settings: Settings) -> str:
    return f"{settings.stimulus.lit} on and {settings.stimulus.dark} off"


def _design(protocol: Protocol) -> str:
    each = protocol.conditions.values()
    factors = [
        f"{name} ({', '.join(f.levels)}) varied {f.varies}, in {f.balance} order"
        for name, f in protocol.study.factors.items()
    ]
    text = f"Within participants, {'; '.join(factors)}. " * bool(factors)
    text += f"The display was {_either(s.layout.grid if s.layout.shape != 'centre' else 'one symbol at a time' for s in each)}, "
    text += f"with the stimulus {_either(s.stimulus.kind for s in each)} and the pattern {_either(s.pattern.kind for s in each)}. "
    return (
        text
        + f"The protocol asked for {_either(map(_display, each))}, and {_either(s.trial.sequences for s in each)} sequences a trial."
    )


def _data(results: Results) -> str:
    recordings, counts = (
        results.tables["recordings"],
        results.tables["epochs"][["kept", "rejected", "incomplete"]].sum(),
    )
    text = "All data were simulated; no person was recorded. " * results.simulated
    text += f"The analysis covers {counted(len(results.participants), 'participant')} and {counted(len(recordings), 'recording')}, "
    text += f"with {_either(recordings['channels'])} decoded channels at {_either(f'{rate:.0f}' for rate in recordings['rate_hz'])} Hz. "
    return (
        text
        + f"Of {counts.sum():,} flashes, {counts['rejected']:,} were rejected, and {counts['incomplete']:,} lacked whole EEG."
    )


def _preprocessing(recipe: Analysis) -> str:
    text = f"EEG was band-passed at {recipe.band[0]:g} to {recipe.band[1]:g} Hz with {_FILTERS[recipe.filter]}"
    text += (
        f", and referenced to the mean of {', '.join(recipe.reference)}. "
        if recipe.reference
        else ", and kept its reference. "
    )
    text += (
        f"The mean over {_window(recipe.baseline)} was subtracted. "
        if recipe.baseline
        else "No baseline was subtracted. "
    )
    if reject := recipe.reject:
        text += f"A flash was rejected{', with its whole sequence,' * (reject.drop == 'sequences')} if "
        text += f"{_either(reject.channels or ['any channel'])} exceeded ±{reject.above:g} µV within {_window(reject.window or recipe.epoch)}. "
    text += f"Peaks are the maximum within {_window(recipe.peaks.positive)} and the minimum within {_window(recipe.peaks.negative)} "
    return (
        text
        + "of each participant's average, interpolated to 1 ms. Half-area latency counts the area of the peak's sign."
    )


def describe_decoder(decoder: Decoder) -> str:
    """A decoder in words."""
    options = f", with at most {decoder.features} features" if decoder.features else ""
    return _DECODERS[decoder.kind] + options + (f", with {decoder.components} components" if decoder.components else "")


def _decoding(results: Results) -> str:
    recipe, auc = results.recipe, results.tables["auc"]
    if not len(auc):
        return "Nothing was decoded."
    how = "averaged in bins" if recipe.downsample == "mean" else "sampled"
    folds = _either(
        "one of five contiguous stretches" if unit == CONTIGUOUS else f"one {unit[:-1]}" for unit in auc["left_out"]
    )
    text = f"Epochs of {_window(recipe.epoch)}, {how} at {recipe.rate:g} Hz, were classified by {describe_decoder(recipe.decoder)}. "
    text += f"Each participant and condition had its own decoder, with {folds} left out at a time; all fitting used "
    text += "the training folds alone. AUC is that of all folds' scores together."
    if len(results.tables["accuracy"]):
        given = "a vote if it was classified as a target" if recipe.evidence == "votes" else "its log likelihood ratio"
        text += f" A flash gave each of its cells {given}, and the cell with the largest sum was selected. Ties were broken at random."
    if "stopping" in results.tables:
        rule = recipe.stopping
        when = (
            f"led by {rule.lead} votes" if rule.rule == "lead" else f"had a posterior of {float(rule.probability):.1%}"
        )
        text += f" Early stopping was replayed: a trial ended once one cell {when}."
    return text


def _rates(results: Results) -> str:
    if not {"rates", "online"} & set(results.tables):
        return ""
    text = "A selection among N cells with accuracy P carries B = log₂N + P log₂P + (1 − P) log₂((1 − P)/(N − 1)) bits, and none "
    text += "below chance. Selections a minute count the flashing and the pause between selections; “without pauses” counts the "
    text += "flashing alone. Bits a minute are B times either. The written symbol rate is (2B/log₂N − 1) times the selections a minute, or 0."
    if "rates" in results.tables:
        text += f" Offline rates take a pause of {_either(f'{s:.1f}' for s in results.tables['rates']['pause_s'])} s, and the number of sequences "
        text += "with the best written symbol rate. That number is chosen on the same trials, so they are optimistic."
    return text


def _statistics(results: Results) -> str:
    tables = results.tables
    text = ""
    if (tables["tests"]["n"] > 1).any():
        text += (
            "Conditions were compared with two-sided paired t-tests, beside Wilcoxon and sign-flip permutation tests. "
        )
        text += "Holm's correction ran within each family of measures, over all its measures and contrasts. "
        text += "Equivalence was tested with two one-sided t-tests, uncorrected. " * bool(
            tables["tests"]["p_equivalence"].notna().any()
        )
    text += "Repeated-measures ANOVAs have the Greenhouse-Geisser correction. " * ("anova" in tables)
    text += "Order effects are least-squares slopes over position, with participant and condition held. " * (
        "order" in tables
    )
    text += (
        "Waveforms were tested by cluster permutation over time (threshold p < 0.05, mass of t, corrected over channels). "
        * ("clusters" in tables)
    )
    found = versions()
    return (
        text
        + f"The analysis ran in Flashbook {found.pop('flashbook')}, with {', '.join(f'{name} {v}' for name, v in found.items())}."
    )


def methods(results: Results) -> list[str]:
    """Paragraphs."""
    protocol, recipe = results.protocol, results.recipe
    design = f"{_design(protocol)} {protocol.study.source}" if protocol else ""
    credit = f"The recipe follows {recipe.source} " * bool(recipe.source)
    return list(
        filter(
            None,
            [
                design,
                _data(results),
                credit + _preprocessing(recipe),
                _decoding(results),
                _rates(results),
                _statistics(results),
            ],
        )
    )
