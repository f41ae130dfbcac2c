"""A trained decoder, and its file: NumPy arrays and JSON in a zip. Loading it runs no code."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...core.errors import InputError
from ...core.patience import write_whole
from ...protocols.settings.decoding import Decoding
from ..decoders import FlashDecoder, make_decoder
from ..preprocessing.montage import lacking_in, rows_of

DECODER_FORMAT = 1
RATE_TOLERANCE = 0.01
MAX_DECODER_MB = 1000
_SIGNS_OF_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile, zlib.error)
T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What any online decoder was made for, and from."""

    channels: list[str]
    reference: list[str]
    rate_hz: float
    lag_s: float | None
    """The median lag that the light sensor measured."""
    levels: dict[str, str]
    """The levels whose flashes trained it."""
    simulated: bool
    seconds: float | None = None
    """How long the participant's calibration took, with the pauses between its trials."""

    def rows_in(self, channels: list[str], rate_hz: float) -> tuple[list[int], list[int]]:
        """Where a stream has the decoded channels and the reference. Other channels or another rate are refused."""
        if missing := lacking_in(channels, dict.fromkeys(self.channels + self.reference)):
            raise InputError(
                f"The decoder was trained with {', '.join(missing)}, "
                f"and this EEG has only {', '.join(channels)}. Calibrate again."
            )
        if abs(rate_hz / self.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"The decoder was trained at {self.rate_hz:.0f} Hz, and this EEG has {rate_hz:.0f} Hz. "
                "Set the amplifier back, or calibrate again."
            )
        return rows_of(self.channels, channels), rows_of(self.reference, channels)


@dataclass(frozen=True, kw_only=True)
class Calibration(Setup):
    """What is known of a decoder from its training."""

    slope: float
    offset: float
    """With `slope`, it turns scores into true log likelihood ratios."""
    auc: float
    trials: int
    accuracy: list[float]
    """Cross-validated, after 1, 2, ... sequences."""


def _as_typed(decoding: Decoding) -> dict[str, Any]:
    """The pipeline as it would stand in a protocol, so that the same checks read it back."""
    typed = decoding.model_dump(include={"channels", "reference", "downsample", "decoder"})
    typed["rate"] = f"{decoding.rate:.9f} Hz"
    ranges = [("band", decoding.band, "Hz"), ("epoch", decoding.epoch, "s"), ("baseline", decoding.baseline, "s")]
    for key, ends, unit in ranges:
        if ends:
            typed[key] = f"{ends[0]:.9f} to {ends[1]:.9f} {unit}"
    return typed


def write_archive(
    path: Path, decoding: Decoding, facts: dict[str, Any], arrays: dict[str, Any], *, compressed: bool = True
) -> None:
    """Write a new decoder's file, whole or not at all."""
    if path.exists():
        raise InputError(f"{path} already exists. A decoder is never overwritten.")
    facts = {"format": DECODER_FORMAT, "decoding": _as_typed(decoding)} | facts
    content = io.BytesIO()
    save = np.savez_compressed if compressed else np.savez
    save(content, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)
    write_whole(path, content.getvalue())


def read_archive(path: str | Path, unpack: Callable[[Decoding, dict[str, Any], Any], T]) -> T:
    """What `unpack` makes of a file's pipeline, facts and arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_DECODER_MB * 2**20:
                raise ValueError(f"it unpacks to over {MAX_DECODER_MB} MB")
        with np.load(path, allow_pickle=False) as stored:
            facts = json.loads(stored["facts"].tobytes())
            if facts["format"] > DECODER_FORMAT:
                raise InputError(f"{path} has format {facts['format']}, from a later Flashbook. Update Flashbook.")
            return unpack(Decoding.model_validate(facts["decoding"]), facts, stored)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path} cannot be read as a Flashbook decoder: {str(error).splitlines()[0]}") from error


@dataclass(frozen=True, eq=False)
class TrainedDecoder:
    """All that it takes to score a flash from causally filtered EEG."""

    decoding: Decoding
    estimator: FlashDecoder
    calibration: Calibration

    def score(self, features: np.ndarray) -> np.ndarray:
        """The calibrated log likelihood ratio of each of `(flashes, channels, bins)`."""
        return self.calibration.slope * self.estimator.decision_function(features) + self.calibration.offset

    def rows_in(self, channels: list[str], rate_hz: float) -> tuple[list[int], list[int]]:
        """Where a stream has the decoded channels and the reference. Other channels or another rate are refused."""
        return self.calibration.rows_in(channels, rate_hz)

    def save(self, path: str | Path) -> None:
        """Write a new file, whole or not at all."""
        facts = {"calibration": asdict(self.calibration), "parameters": self.estimator.get_params()}
        arrays = {name: getattr(self.estimator, name) for name in self.estimator.saved_arrays}
        write_archive(Path(path), self.decoding, facts, arrays)


def _unpack(decoding: Decoding, facts: dict[str, Any], stored: Any) -> TrainedDecoder:
    if "calibration" not in facts:
        raise ValueError("it is only the start of one that learns")
    calibration = Calibration(**facts["calibration"])
    estimator = make_decoder(decoding.decoder).set_params(**facts["parameters"])
    for name in estimator.saved_arrays:
        setattr(estimator, name, stored[name].astype(float))
    estimator.classes_ = np.array([False, True])
    estimator.n_features_in_ = len(calibration.channels)
    if not np.isfinite(estimator.decision_function(np.ones((1, len(calibration.channels), decoding.bins)))).all():
        raise ValueError("it gives no score")
    return TrainedDecoder(decoding, estimator, calibration)


def load_decoder(path: str | Path) -> TrainedDecoder:
    """Read a decoder's file."""
    return read_archive(path, _unpack)
