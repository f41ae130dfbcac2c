import numpy as np
import pytest
import statsmodels.api as sm
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from flashbook.analysis.decoders import (
    FisherLda,
    RobustToeplitzLda,
    ShrinkageLda,
    Swlda,
    ToeplitzLda,
    WhitenedLogistic,
    XdawnTangentSpace,
)
from flashbook.analysis.decoders.logistic import whitener
from flashbook.core import registry

DECODERS = {name: registry.load("decoders", name) for name in registry.names("decoders")}


def epochs(count, seed=0):
    """White noise, and a response of length 1.5 in every fourth epoch."""
    is_target = np.arange(count) % 4 == 0
    response = np.outer([1, 0.5, -0.5], np.hanning(8))
    noise = np.random.default_rng(seed).standard_normal((count, 3, 8))
    return noise + is_target[:, None, None] * 1.5 * response / np.linalg.norm(response), is_target


@pytest.mark.parametrize("count", [16, 400])
def test_shrinkage_lda_has_scikit_learns_weights(count):
    values, is_target = epochs(count)
    values = np.cumsum(values, axis=2) * [[1], [100], [0]]
    peer = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(values.reshape(count, -1), is_target)
    assert ShrinkageLda().fit(values, is_target).coef_.ravel() == pytest.approx(peer.coef_[0], abs=1e-8)


def test_the_tangent_space_decoder_ranks_epochs_as_pyriemanns_pipeline_does():
    values, is_target = epochs(400)
    peer = make_pipeline(XdawnCovariances(estimator="oas"), TangentSpace(), LogisticRegression()).fit(values, is_target)
    ours = XdawnTangentSpace().fit(values, is_target)
    assert stats.spearmanr(ours.decision_function(values), peer.decision_function(values)).statistic > 0.99


@pytest.mark.parametrize("kind", [kind for kind in DECODERS if kind != "tangent space"])
def test_every_linear_decoder_comes_near_the_ideal_observer(kind):
    test, is_target = epochs(4000, 1)
    auc = roc_auc_score(is_target, DECODERS[kind]().fit(*epochs(1600)).decision_function(test))
    assert auc == pytest.approx(stats.norm.cdf(1.5 / np.sqrt(2)), abs=0.03)


@pytest.mark.parametrize("kind", [kind for kind in DECODERS if kind not in ("xdawn lda", "tangent space")])
def test_decoders_pass_scikit_learns_estimator_checks(kind):
    results = check_estimator(DECODERS[kind](), on_fail=None, on_skip=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_swldas_steps_have_the_p_values_of_ordinary_least_squares():
    rng = np.random.default_rng(3)
    table = rng.standard_normal((300, 20))
    table[:, 0] = table[:, 1] + table[:, 2] + 0.7 * rng.standard_normal(300)  # It enters first, and must leave.
    is_target = table[:, 1] + table[:, 2] + 0.5 * rng.standard_normal(300) > 0

    def p_values(features):
        return dict(
            zip(features, sm.OLS(is_target, sm.add_constant(table[:, features])).fit().pvalues[1:], strict=True)
        )

    steps = Swlda().fit(table, is_target).steps_
    chosen = []
    for step in steps:
        if step.entered:
            offered = {f: p_values([*chosen, f])[f] for f in range(20) if f not in chosen}
            assert step.feature == min(offered, key=offered.get)
        else:
            offered = p_values(chosen)
            assert step.feature == max(offered, key=offered.get)
        assert step.p == pytest.approx(offered[step.feature], rel=1e-6)
        chosen = sorted(set(chosen) ^ {step.feature})
    assert not all(step.entered for step in steps)
    assert max(p_values(chosen).values()) <= 0.15
    assert min(p_values([*chosen, f])[f] for f in range(20) if f not in chosen) >= 0.10


def test_fishers_shared_folds_equal_scikit_learn_refitted_on_the_best_t():
    values, is_target = epochs(400)
    table = values.reshape(400, -1)
    trains = [np.arange(400) // 100 != fold for fold in range(4)]
    folds = FisherLda.fit_folds([FisherLda(5), FisherLda(24)], values, is_target, trains)
    for train, fitted in zip(trains, folds, strict=True):
        t = stats.ttest_ind(table[train & is_target], table[train & ~is_target]).statistic
        for decoder in fitted:
            best = np.argsort(-abs(t))[: decoder.features]
            peer = LinearDiscriminantAnalysis().fit(table[train][:, best], is_target[train])
            theirs = peer.decision_function(table[:, best]) + np.log(3)
            assert decoder.decision_function(values) == pytest.approx(theirs, rel=0.02, abs=1e-3)


def test_logistic_regression_equals_scikit_learns_at_the_chosen_c():
    values, is_target = epochs(400)
    ours = WhitenedLogistic().fit(values, is_target)
    whitened = (whitener(values) @ values).reshape(400, -1)
    peer = LogisticRegression(C=ours.C_, class_weight="balanced", tol=1e-10).fit(whitened, is_target)
    assert ours.decision_function(values) == pytest.approx(peer.decision_function(whitened), abs=1e-4)


def test_artefacts_harm_the_default_decoder_less_than_toeplitz_lda():
    train, is_target = epochs(800)
    test, _ = epochs(800, 1)
    train[::9] = 30 * np.random.default_rng(2).standard_normal(train[::9].shape)
    robust, plain = (kind().fit(train, is_target).decision_function(test) for kind in (RobustToeplitzLda, ToeplitzLda))
    assert roc_auc_score(is_target, robust) > max(0.8, roc_auc_score(is_target, plain) + 0.1)
