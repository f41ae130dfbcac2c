"""Decoders: scikit-learn classifiers of epochs `(epochs, channels, times)`."""

from ...core import registry
from ...protocols.settings.decoding import Decoder
from .base import FlashDecoder, LinearDecoder
from .fisher import FisherLda
from .logistic import WhitenedLogistic
from .shrinkage import ShrinkageLda
from .swlda import Swlda
from .toeplitz import RobustToeplitzLda, ToeplitzLda
from .xdawn import XdawnLda, XdawnTangentSpace


def make_decoder(settings: Decoder) -> FlashDecoder:
    """The unfitted estimator that a recipe's `decoder` describes."""
    return registry.load("decoders", settings.kind)(**settings.model_dump(exclude={"kind"}, exclude_none=True))


__all__ = [
    "FisherLda",
    "FlashDecoder",
    "LinearDecoder",
    "RobustToeplitzLda",
    "ShrinkageLda",
    "Swlda",
    "ToeplitzLda",
    "WhitenedLogistic",
    "XdawnLda",
    "XdawnTangentSpace",
    "make_decoder",
]
