"""Parts whose `fit` calls other estimators in ways that routing cannot see."""

import threading

import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.decomposition import PCA
from sklearn.ensemble import AdaBoostRegressor, VotingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from superlearn._adapters.routing import fit_estimator
from tests.superlearn.adapters.parts import WEIGHT, Wrapper, X, search, y


class Opaque(RegressorMixin, BaseEstimator):
    """A user's own estimator, which weights a model in the old way and keeps a native handle."""

    def fit(self, X, y, sample_weight=None):
        self.model_ = make_pipeline(Ridge(900)).fit(X, y, ridge__sample_weight=sample_weight)
        self.handle_ = threading.Lock()
        return self

    def predict(self, X):
        return self.model_.predict(X)


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(PCA(), Opaque()),
        search(Opaque()),
        make_pipeline(PCA(), Wrapper(Opaque())),
    ],
)
def test_a_users_own_part_is_fitted_without_routing_if_the_user_left_it_off(model):
    fitted = fit_estimator(model, X, y, WEIGHT, None, None, 0)
    assert_allclose(fitted.predict(X), Ridge(900).fit(X, y, WEIGHT).predict(X))


def test_beside_a_part_that_refuses_routing_it_is_off_whatever_the_user_set(routing):
    members = [("a", AdaBoostRegressor(n_estimators=1)), ("b", Opaque())]
    fitted = fit_estimator(VotingRegressor(members, weights=[0, 1]), X, y, WEIGHT, None, None, 0)
    assert_allclose(fitted.predict(X), Ridge(900).fit(X, y, WEIGHT).predict(X))


class NamesItsWeights(Wrapper):
    def fit(self, X, y, sample_weight=None):
        return super().fit(X, y, sample_weight=sample_weight)


def test_a_users_wrapper_of_a_model_that_refuses_routing_gets_the_weights(routing):
    boosted = AdaBoostRegressor(n_estimators=2, random_state=0)
    model = make_pipeline(PCA(), NamesItsWeights(boosted))
    fitted = fit_estimator(model, X, y, WEIGHT, None, None, 0)
    with sklearn.config_context(enable_metadata_routing=False):
        alone = make_pipeline(PCA(), boosted).fit(X, y, adaboostregressor__sample_weight=WEIGHT)
    assert_allclose(fitted.predict(X), alone.predict(X))
