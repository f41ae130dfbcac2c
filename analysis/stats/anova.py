"""Linear models over all conditions at once."""

import itertools
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, stats

from .design import Design
from .paired import ALPHA

_ROUNDING = 1e-20
"""A sum of squares below this share of the values' own is no variation."""


def _contrasts(design: Design, effect: tuple[str, ...]) -> np.ndarray:
    """`(df, conditions)`: orthonormal contrasts of the effect's factors, averaged over the others."""
    parts = []
    for name, levels in design.factors.items():
        basis = linalg.helmert(len(levels), full=True)  # Its first row is the mean.
        parts.append(basis[1:] if name in effect else basis[:1])
    return reduce(np.kron, parts)


def _f_test(values: np.ndarray, contrasts: np.ndarray) -> dict[str, float]:
    """Test one effect in `values`, `(participants, conditions)`. Where its error is mere rounding, there is no F."""
    scores = values @ contrasts.T
    count, df = scores.shape
    df_error = df * (count - 1)
    sizes = {"n": count, "df": df, "df_error": df_error}
    residuals = scores - scores.mean(axis=0)
    scatter = residuals.T @ residuals
    error = np.trace(scatter)
    if not error > _ROUNDING * np.sum(values**2):
        return sizes
    explained = count * np.sum(scores.mean(axis=0) ** 2)
    f = explained / error * (count - 1)
    epsilon = error**2 / df / np.sum(scatter**2)
    return sizes | {
        "f": f,
        "epsilon": epsilon,
        "p": stats.f.sf(f, df * epsilon, df_error * epsilon),
        "p_uncorrected": stats.f.sf(f, df, df_error),
        "partial_eta2": explained / (explained + error),
    }


def repeated_anova(wide: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Repeated-measures ANOVA of participants by conditions, with no value missing: a row for each effect.

    `p` has the Greenhouse-Geisser correction. statsmodels' AnovaRM has none, and the orthonormal contrasts
    that the correction needs give F as well.
    """
    values = wide[design.conditions].to_numpy(float)
    varied = [name for name, levels in design.factors.items() if len(levels) > 1]
    effects = [effect for size in range(len(varied)) for effect in itertools.combinations(varied, size + 1)]
    rows = [{"effect": " x ".join(effect), **_f_test(values, _contrasts(design, effect))} for effect in effects]
    columns = ["effect", "n", "df", "df_error", "f", "epsilon", "p", "p_uncorrected", "partial_eta2"]
    return pd.DataFrame(rows, columns=columns)


def order_effect(table: pd.DataFrame) -> dict[str, float] | None:
    """The change in `value` for each later `position`, by least squares with participant and condition held.

    None if position cannot be told from condition, as when everyone had the same order.
    """
    held = pd.get_dummies(table[["participant", "condition"]].astype(str), drop_first=True).assign(constant=1)
    predictors = np.column_stack([table["position"].to_numpy(float), held.to_numpy(float)])
    if len(table) <= predictors.shape[1] or np.linalg.matrix_rank(predictors) < predictors.shape[1]:
        return None
    from statsmodels.regression.linear_model import OLS

    values = table["value"].to_numpy(float)
    fit = OLS(values, predictors).fit()
    if fit.ssr <= _ROUNDING * np.sum(values**2):
        return None
    low, high = fit.conf_int(ALPHA)[0]
    return {
        "n": table["participant"].nunique(),
        "slope": fit.params[0],
        "ci_low": low,
        "ci_high": high,
        "t": fit.tvalues[0],
        "df": fit.df_resid,
        "p": fit.pvalues[0],
    }
