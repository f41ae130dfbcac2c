"""What all decoders share. They take epochs `(epochs, channels, times)`, and score the second class."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ...core import registry
from ...core.errors import InputError
from ..threads import in_threads_lazily

TINY = 1e-12


def as_epochs(X: np.ndarray) -> np.ndarray:
    """A table of features counts as one time on many channels."""
    return X if X.ndim == 3 else X.reshape(len(X), -1, 1)


def flat(epochs: np.ndarray) -> np.ndarray:
    """`(epochs, channels * times)`."""
    return epochs.reshape(len(epochs), -1)


def gaussian_scale(scores: np.ndarray, is_target: np.ndarray) -> tuple[float, float]:
    """The slope and offset that turn scores into log likelihood ratios, if both classes are normal with one SD."""
    low, high = scores[~is_target].mean(), scores[is_target].mean()
    slope = (high - low) / max(np.mean((scores - np.where(is_target, high, low)) ** 2), TINY)
    return float(slope), float(-slope * (low + high) / 2)


class FlashDecoder(ClassifierMixin, BaseEstimator):
    """A classifier whose `decision_function` is log p(epoch | target) - log p(epoch | non-target).

    So scores add up over flashes, and `predict` treats both classes as equally likely.
    A subclass writes `_fit` and `_score`, which take epochs `(epochs, channels, times)`.
    """

    description: ClassVar[str] = ""
    """The words that complete "Epochs were classified by" in Methods."""
    saved_arrays: ClassVar[tuple[str, ...]] = ()
    """The fitted attributes that `_score` needs, each an array of numbers. Without any, it works offline only."""

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        raise NotImplementedError

    def _score(self, epochs: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _plug_in(self) -> registry.PlugIn | None:
        """The plug-in that this decoder is, if any."""
        found = [] if type(self).__module__.startswith(f"{__package__}.") else registry.plug_ins("decoders")
        return next((each for each in found if registry.load("decoders", each.name) is type(self)), None)

    def _call(self, method: Callable, epochs: np.ndarray, *more: np.ndarray) -> Any:
        """Call `_fit` or `_score`. A plug-in works on a copy of the epochs, and its errors name it."""
        if not (plug_in := self._plug_in()):
            return method(epochs, *more)
        try:
            return method(epochs.copy(), *more)
        except Exception as error:
            raise InputError(f"Nothing could be decoded by {plug_in}: {error!r}.") from error

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from epochs and their two classes."""
        X, y = validate_data(self, X, y, allow_nd=True, dtype=np.float64)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(f"Only binary classification is supported, and y holds {len(self.classes_)} class(es).")
        self._call(self._fit, as_epochs(X), y == self.classes_[1])
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """The log likelihood ratio of each epoch."""
        check_is_fitted(self)
        epochs = as_epochs(validate_data(self, X, allow_nd=True, dtype=np.float64, reset=False))
        scores = self._call(self._score, epochs)
        if plug_in := self._plug_in():
            scores = np.asarray(scores, float).ravel()
            if len(scores) != len(epochs) or not np.isfinite(scores).all():
                raise InputError(f"Nothing could be decoded by {plug_in}: _score must give each epoch a finite number.")
        return scores

    def predict_proba(self, X: Any) -> np.ndarray:
        """`(epochs, 2)`, under equal priors."""
        return expit(self.decision_function(X)[:, None] * [-1, 1])

    def predict(self, X: Any) -> np.ndarray:
        """The likelier class of each epoch."""
        above = self.decision_function(X) > 0
        return self.classes_[above.astype(int)]

    @classmethod
    def fit_folds(
        cls, decoders: Sequence[Self], epochs: np.ndarray, is_target: np.ndarray, trains: Sequence[np.ndarray]
    ) -> Iterator[list[Self]]:
        """For each mask of training epochs, a fitted copy of each decoder. A subclass may share work among them."""

        def fit_all(train: np.ndarray) -> list[Self]:
            return [clone(decoder).fit(epochs[train], is_target[train]) for decoder in decoders]

        return in_threads_lazily(fit_all, trains)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.three_d_array = True
        return tags


class LinearDecoder(FlashDecoder):
    """A decoder that comes down to `coef_`, `(channels, times)`, and `intercept_`."""

    saved_arrays: ClassVar[tuple[str, ...]] = ("coef_", "intercept_")
    coef_: np.ndarray
    intercept_: float

    def _score(self, epochs: np.ndarray) -> np.ndarray:
        return flat(epochs) @ self.coef_.ravel() + self.intercept_

    def _set_direction(self, weights: np.ndarray, epochs: np.ndarray, is_target: np.ndarray) -> None:
        slope, self.intercept_ = gaussian_scale(flat(epochs) @ weights.ravel(), is_target)
        self.coef_ = slope * weights.reshape(epochs.shape[1:])
