"""The analysis plan, or recipe. Its defaults are what `analyse` does where there is no protocol."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from ...core.section import Section, SettingError, Text, typed
from ...core.units import Band, Hertz, Microvolts, Rate, Seconds, Window
from ..files.recipe_files import merged, recipe_layers
from .amplifier import Amplifier
from .behaviour import Behaviour
from .body import Body
from .erp import Component, Erp, Exclude, Filter, NamedEvent

MAIN_VARIANT = "main"
ZERO = "zero"
"""The other side of a test against zero."""
DecoderKind = Literal[
    "robust toeplitz lda",
    "toeplitz lda",
    "shrinkage lda",
    "fisher lda",
    "swlda",
    "logistic",
    "xdawn lda",
    "tangent space",
]
Family = Literal[
    "accuracy",
    "auc",
    "peak latency",
    "peak amplitude",
    "mean amplitude",
    "area latency",
    "rates",
    "stopping",
    "online",
    "texts",
    "answers",
    "responses",
    "components",
    "component details",
    "body",
    "body details",
    "body spans",
    "behaviour",
    "behaviour details",
]
Extra = Literal[
    "training accuracy",
    "t-maps",
    "weights",
    "codeword length",
    "target intervals",
    "rates",
    "error distance",
    "learning curve",
]
_DECODER_OPTIONS = {"features": ("fisher lda", "swlda"), "components": ("xdawn lda", "tangent space")}


class Decoder(Section):
    """The classifier of single flashes."""

    kind: DecoderKind = "robust toeplitz lda"
    """The classifier."""
    features: int | None = Field(None, ge=1)
    """For fisher lda (all unless given) and swlda (60): the most features to select."""
    components: int | None = Field(None, ge=1)
    """For xdawn lda (3 unless given) and tangent space (4 a class): the number of spatial filters."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        for key, kinds in _DECODER_OPTIONS.items():
            if getattr(self, key) and self.kind not in kinds:
                raise SettingError(key, f"Only {' and '.join(kinds)} have {key}. Remove this.")
        return self


def _decoder(written: Any) -> Any:
    return {"kind": written} if isinstance(written, str) else written


NamedDecoder = Annotated[Decoder, BeforeValidator(_decoder, json_schema_input_type=Decoder | DecoderKind)]


class Reject(Section):
    """Artefact rejection for the decoder. A rejected flash trains nothing, and gives no evidence."""

    above: Microvolts
    """The largest absolute voltage allowed, after filter, reference and baseline."""
    channels: list[Text] = []
    """Where to look. Every channel that the decoder reads unless given."""
    window: Window | None = None
    """When to look. The epoch unless given."""
    drop: Literal["flashes", "sequences"] = "flashes"
    """Whether a rejected flash takes the rest of its sequence with it."""


class Stopping(Section):
    """When a trial has enough evidence. It never runs past its last sequence."""

    rule: Literal["fixed", "best rate", "lead", "posterior"] = "fixed"
    """fixed: all sequences. best rate: the number with the best written symbol rate in calibration.
    lead: once one cell leads by so many votes. posterior: once one cell is likely enough."""
    lead: int = Field(3, ge=1)
    """For the rule lead: the votes by which one cell must lead all others."""
    probability: Rate = typed("99%")
    """For the rule posterior: how likely one cell must be."""


class Variant(Section):
    """One more decoding of the same epochs."""

    channels: list[Text] = []
    """Some of the decoder's channels."""
    epoch: Window | None = None
    """A part of the epoch."""
    decoder: NamedDecoder | None = None
    """Another classifier."""


class Peaks(Section):
    """Where the ERPs of targets and non-targets are measured."""

    channels: list[Text] = []
    """Every channel unless given."""
    positive: Window = typed("230 ms to 600 ms")
    """The window of the positive peak. It holds a P300, and not the P2 before it."""
    negative: Window = typed("300 ms to 600 ms")
    """The window of the negative peak."""
    tested: Literal["difference", "target", "nontarget"] = "difference"
    """The wave whose measures are compared between conditions. All three are measured."""


class Primary(Section):
    """The one test that answers the question. It needs no correction, and the report leads with it."""

    measure: Text = Field(min_length=1)
    """A component, or a measure as measures.csv names it, like "AUC" or "accuracy at 3 sequences"."""
    contrast: Annotated[list[Text], Field(min_length=2, max_length=2)] | None = None
    """Two conditions, levels or events; or for a component, a condition and "zero". Unless given, the first of the
    contrasts; or zero, if there is one condition."""


def _primary(written: Any) -> Any:
    return {"measure": written} if isinstance(written, str) else written


NamedPrimary = Annotated[Primary, BeforeValidator(_primary, json_schema_input_type=Primary | Text)]


def _amount(written: Any) -> tuple[int, str]:
    match = re.fullmatch(r"\s*([1-9]\d{0,4})\s*(sequences?|flash(?:es)?)?\s*", str(written).casefold())
    if not match:
        raise ValueError(f'"{written}" is no number of sequences or flashes. Write it like "3" or "24 flashes".')
    unit = "flashes" if match[2] in ("flash", "flashes") else "sequences"
    return int(match[1]), unit


Amount = Annotated[tuple[int, str], PlainValidator(_amount), WithJsonSchema({"type": ["integer", "string"]})]


class Decoding(Section):
    """From EEG to a score for each flash."""

    channels: list[Text] = []
    """The channels that the decoder reads. Every EEG channel that is not flat or marked bad, unless given."""
    reference: list[Text] = []
    """Channels whose mean is taken off every channel, or [average]. As recorded unless given."""
    band: Band = typed("0.5 Hz to 20 Hz")
    """The pass band."""
    baseline: Window | None = None
    """A window whose mean is taken off each epoch. None unless given."""
    epoch: Window = typed("0 ms to 800 ms")
    """What the decoder reads of each flash."""
    rate: Hertz = typed("25 Hz")
    """How many values a second the decoder reads."""
    downsample: Literal["mean", "pick"] = "mean"
    """Whether a value is the mean over its bin, or the filtered signal at the bin's start."""
    decoder: NamedDecoder = typed({})
    """The classifier of single flashes: its kind alone, or with its options."""

    @property
    def bins(self) -> int:
        """The number of values in an epoch, on each channel."""
        return round((self.epoch[1] - self.epoch[0]) * self.rate)

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if not 2 <= self.bins <= 1000:
            raise SettingError("rate", f"This gives {self.bins} values an epoch. Choose a rate that gives 2 to 1000.")
        if self.downsample == "pick" and self.band[1] > self.rate / 2:
            raise SettingError("rate", f"Picked values would alias. Write {2 * self.band[1]:g} Hz or more.")
        return self


def _in_ms(window: tuple[float, float]) -> str:
    return f"{1000 * window[0]:g} to {1000 * window[1]:g} ms"


def _erp_steps_in(written: dict[str, Any]) -> dict[str, Any]:
    """The top-level keys that hold for ERPs too, as an `erp` section."""
    steps: dict[str, Any] = {key: written[key] for key in ("band", "baseline", "reference", "reject") if key in written}
    if "band" in steps:
        # A band means other things to other filters. A causal one would delay the waves, and stays the decoder's.
        steps["filter"] = "fir" if str(written.get("filter")).casefold() == "fir" else "butterworth"
    try:
        Erp.model_validate(steps)
    except ValidationError:
        return {}  # The mistake is reported where it was written.
    return steps


class Analysis(Decoding):
    """How recordings become results."""

    recipe: Text = ""
    """A bundled recipe, or a recipe file beside the protocol, to start from. The keys below replace its own."""
    source: Text = ""
    """Credit for the method, for the report."""
    question: Text = ""
    """The study's question, with which the report opens."""
    files: Text = ""
    """Only the files whose names hold this text are analysed, such as task-flankers. All unless given."""
    amplifier: Amplifier | None = None
    """The names, roles and unit of the recordings' channels, where the files lack them or have them wrong."""
    filter: Filter = "butterworth"
    """butterworth: 4th order, forward and backward. causal butterworth: forward only, as online. fir: zero phase."""
    reject: Reject | None = None
    """Artefact rejection for the decoder. None unless given."""
    decode_eog: bool = False
    """Whether the decoder reads the EOG channels as well, where `channels` is not given."""
    learning: bool = False
    """Whether to replay the trials in order through the decoder that needs no calibration, in place of `decoder`."""
    folds: Literal["auto", "blocks", "files", "trials"] = "auto"
    """What is left out in turn. auto: the first of the other three of which a condition has two or more."""
    evidence: Literal["scores", "votes"] = "scores"
    """What a flash gives its cells: the log likelihood ratio, or one vote if that is above zero."""
    stopping: Stopping = typed({})
    """Early stopping by the rule lead or posterior, replayed on the recorded trials."""
    pause: Annotated[Seconds, Field(ge=0)] | None = None
    """The time between selections, for rates. The median in the recordings unless given."""
    variants: dict[str, dict[str, Variant]] = {}
    """Groups of further decodings, each under a name."""
    extras: list[Extra] = []
    """Further tables and figures."""
    events: dict[str, NamedEvent] = {}
    """Names for events: each a regular expression on the marker, or more settings."""
    erp: Erp = typed({})
    """From EEG to averages. Without this section, a band, baseline, reference or reject written above holds."""
    components: dict[str, Component] = {}
    """The waves to measure, each under a name."""
    body: Body = typed({})
    """Skin, heart, breath, startle and pupil: their channels, and how each is scored."""
    behaviour: Behaviour = typed({})
    """How responses are scored. Another lab's recordings are scored only if this section is there, even empty."""
    exclude: Exclude = typed({})
    """Who is left out of tests and grand averages."""
    primary: NamedPrimary | None = None
    """The one test that answers the question: a component or a measure alone, or with its contrast."""
    peaks: Peaks = typed({})
    """Where the ERPs of targets and non-targets are measured."""
    accuracy_at: list[Amount] = []
    """Where accuracy is tested: sequences, or like "24 flashes". Unless given, 1 and the most that all have."""
    contrasts: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] = []
    """Pairs of conditions, levels or events to compare. Unless given, all pairs of levels, and of events."""
    planned: list[Family] = ["accuracy"]
    """Families of tests that are planned. Beside a primary test, none unless given. All others are exploratory."""
    equivalence: dict[Family, Annotated[float, Field(gt=0)]] = {}
    """For a family, the largest difference that counts as none, in its unit: 0.05 is 5 points of accuracy."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_recipe(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        bundled, written = recipe_layers(cls, data, info)
        if "erp" not in written and (steps := _erp_steps_in(written)):
            written = written | {"erp": steps}
        return merged(bundled, written)

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        for name in self.events:
            if name in self._events_behind(name):
                raise SettingError("events", f'"{name}" is defined by itself. Give its marker alone another name.')
        for name in self.components:
            if not name.strip():
                raise SettingError("components", "A component needs a name.")
        return self

    def _events_behind(self, name: str) -> set[str]:
        """Those that an event's definition names, those that theirs name, and so on."""
        found: set[str] = set()
        waiting = [name]
        while waiting:
            event = self.events.get(waiting.pop())
            new = set(event.neighbours) - found if event else set()
            found |= new
            waiting += new
        return found

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.stopping.rule == "best rate":
            raise SettingError("stopping", 'Offline, the extra "rates" gives the best rate. Use lead or posterior.')
        read = {channel.casefold() for channel in self.channels}
        for name, variant in self.named_variants.items():
            start, end = variant.epoch or self.epoch
            if start < self.epoch[0] or end > self.epoch[1] or (end - start) * self.rate < 1:
                raise SettingError("variants", f'"{name}" needs an epoch inside the main one, of one value or more.')
            extra = [channel for channel in variant.channels if channel.casefold() not in read]
            if read and extra:
                raise SettingError("variants", f'"{name}" reads {extra[0]}, which is not among the channels. Add it.')
        return self

    @model_validator(mode="after")
    def _fits_learning(self) -> Self:
        unfit = {
            "variants": bool(self.variants),
            "evidence": self.evidence == "votes",
            "stopping": self.stopping.rule == "lead",
            "extras": any(extra in ("training accuracy", "weights", "codeword length") for extra in self.extras),
        }
        for key, clashes in unfit.items():
            if self.learning and clashes:
                lacks = "variants, votes, training accuracy, weights or codeword length"
                raise SettingError(key, f'The decoder that learns has no {lacks}. Remove this, or "learning".')
        return self

    @property
    def planned_families(self) -> list[Family]:
        """`planned`, whose default holds only where there is no primary test."""
        return [] if self.primary and "planned" not in self.model_fields_set else self.planned

    def named_contrasts(self, otherwise: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """The pairs to compare: `contrasts`, or `otherwise`. That of the primary test is always among them."""
        pairs = [(a, b) for a, b in self.contrasts] or otherwise
        if not self.primary or not self.primary.contrast:
            return pairs
        a, b = self.primary.contrast
        if b == ZERO and not any(ZERO in pair for pair in pairs):
            return pairs
        return [(a, b), *(pair for pair in pairs if set(pair) != {a, b})]

    @property
    def erp_channels(self) -> list[str]:
        """Every channel that is named for the ERPs."""
        steps = self.erp
        sites = [site for component in self.components.values() for site in component.sites]
        watched = steps.reject.channels if steps.reject else []
        return self.peaks.channels + sites + steps.reference + steps.eye_channels + watched

    def overruns(self) -> list[str]:
        """A sentence for each window that reaches beyond its epoch, which the analysis then widens."""
        steps = self.erp
        watched = steps.reject.window if steps.reject else None
        plain = steps.cut()
        windows = [("erp.baseline", plain.baseline, plain), ("erp.reject.window", watched, plain)]
        for key in ("positive", "negative"):
            if key in self.peaks.model_fields_set or not self.components:
                windows.append((f"peaks.{key}", getattr(self.peaks, key), plain))
        for name, component in self.components.items():
            cut = steps.cut(component)
            windows.append((f"components.{name}.window", component.window, cut))
            if cut != plain:
                windows.append((f"components.{name}.baseline", cut.baseline, cut))
        return [
            f"analysis.{key}: the window of {_in_ms(window)} overruns the epoch of {_in_ms(cut.epoch)}. "
            "The epoch is widened to hold it, so more of the EEG must be free of artefacts."
            for key, window, cut in windows
            if window and (window[0] < cut.epoch[0] - 1e-9 or window[1] > cut.epoch[1] + 1e-9)
        ]

    @property
    def named_variants(self) -> dict[str, Variant]:
        """Every decoding, by its name in the tables: "main", then "group: name"."""
        named = {MAIN_VARIANT: Variant.model_validate({})}
        for group, variants in self.variants.items():
            for name, variant in variants.items():
                named[f"{group}: {name}"] = variant
        return named
