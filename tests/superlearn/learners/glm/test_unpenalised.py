import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose

from superlearn import learners
from tests import helpers


def test_glm_equals_weighted_maximum_likelihood_and_drops_the_later_twin():
    X, y = helpers.regression()
    weight = np.linspace(0.1, 2, len(y))
    reference = sm.GLM(y > 1, sm.add_constant(X), sm.families.Binomial(), var_weights=weight).fit()
    model = learners.GLMClassifier().fit(X.assign(twin=2 * X["a"]), y > 1, weight)
    assert_allclose(model.coef_, [*reference.params.iloc[1:], 0], atol=1e-6)
    assert list(model.coef_.index) == ["a", "b", "c", "twin"]
