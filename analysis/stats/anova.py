"""Linear models over all conditions at once."""

import itertools
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS

from .design import Design
from .paired import ALPHA


def repeated_anova(wide: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Repeated-measures ANOVA of participants by conditions, with no value missing: a row for each effect.

    `p` has the Greenhouse-Geisser correction. statsmodels' AnovaRM has none, and the orthonormal contrasts
    that the correction needs give F as well.
    """
    values, rows = wide[design.conditions].to_numpy(float), []
    varied = [name for name, levels in design.factors.items() if len(levels) > 1]
    for effect in (some for size in range(1, len(varied) + 1) for some in itertools.combinations(varied, size)):
        bases = [linalg.helmert(len(levels), full=True) for levels in design.factors.values()]
        contrasts = [
            basis[1:] if name in effect else basis[:1] for name, basis in zip(design.factors, bases, strict=True)
        ]
        scores = values @ reduce(np.kron, contrasts).T
        count, df = scores.shape
        residuals = scores - scores.mean(axis=0)
        scatter, explained = residuals.T @ residuals, count * np.sum(scores.mean(axis=0) ** 2)
        row = {"effect": " x ".join(effect), "n": count, "df": df, "df_error": df * (count - 1)}
        if (error := np.trace(scatter)) > 1e-20 * np.sum(values**2):
            f, epsilon = explained / error * (count - 1), error**2 / df / np.sum(scatter**2)
            p, plain = (stats.f.sf(f, df * scale, df * (count - 1) * scale) for scale in (epsilon, 1))
            row |= {
                "f": f,
                "epsilon": epsilon,
                "p": p,
                "p_uncorrected": plain,
                "partial_eta2": explained / (explained + error),
            }
        rows.append(row)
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
    values = table["value"].to_numpy(float)
    fit = OLS(values, predictors).fit()
    if fit.ssr <= 1e-20 * np.sum(values**2):
        return None
    low, high = fit.conf_int(ALPHA)[0]
    found = {"slope": fit.params[0], "ci_low": low, "ci_high": high, "t": fit.tvalues[0], "df": fit.df_resid}
    return {"n": table["participant"].nunique()} | found | {"p": fit.pvalues[0]}
