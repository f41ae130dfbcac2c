"""Shrinkage LDA."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from .base import LinearDecoder, flat


class ShrinkageLda(LinearDecoder):
    """scikit-learn's LDA with Ledoit-Wolf shrinkage, on all channels and times."""

    def _fit(self, epochs: np.ndarray, is_target: np.ndarray) -> None:
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(flat(epochs), is_target)
        self.coef_ = lda.coef_.reshape(epochs.shape[1:])
        self.intercept_ = -float(lda.coef_[0] @ lda.means_.mean(axis=0))
