"""Decoders that begin with xDAWN spatial filters, from pyRiemann."""

import numpy as np
from scipy import linalg

from .base import TINY, FlashDecoder, LinearDecoder, flat


def _full_rank(epochs: np.ndarray) -> np.ndarray:
    """A rotation of the channels without the directions that a reference or a bridge has emptied."""
    values, vectors = linalg.eigh(np.einsum("ect,edt->cd", epochs, epochs, optimize=True))
    return vectors[:, values > TINY * values.max()].T


class XdawnLda(LinearDecoder):
    """LDA on the `components` xDAWN components of the target response (Thomas et al. 2013)."""

    description = "LDA on xDAWN components"

    def __init__(self, components: int = 3) -> None:
        self.components = components

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        from pyriemann.spatialfilters import Xdawn
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        rotation = _full_rank(epochs)
        xdawn = Xdawn(self.components, classes=[1]).fit(rotation @ epochs, is_target.astype(int))
        filters = xdawn.filters_ @ rotation
        lda = LinearDiscriminantAnalysis().fit(flat(filters @ epochs), is_target)
        self._set_direction(filters.T @ lda.coef_.reshape(len(filters), -1), epochs, is_target)


class XdawnTangentSpace(FlashDecoder):
    """Logistic regression in the tangent space of xDAWN covariances, with `components` filters for each class."""

    description = "logistic regression in the tangent space of xDAWN covariances"

    def __init__(self, components: int = 4) -> None:
        self.components = components

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        from pyriemann.estimation import XdawnCovariances
        from pyriemann.tangentspace import TangentSpace
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline

        self.rotation_ = _full_rank(epochs)
        steps = (XdawnCovariances(self.components, estimator="oas"), TangentSpace(), LogisticRegression(max_iter=1000))
        self.pipeline_ = make_pipeline(*steps).fit(self.rotation_ @ epochs, is_target.astype(int))
        self.prior_ = float(np.log(is_target.sum() / np.sum(~is_target)))

    def _score(self, epochs: np.ndarray) -> np.ndarray:
        return self.pipeline_.decision_function(self.rotation_ @ epochs) - self.prior_
