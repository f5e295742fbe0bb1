import numpy as np
import pytest

from superlearn import SuperLearnerRegressor
from superlearn.learners._base import Problem
from superlearn.learners._jumps import find_jumps

rng = np.random.default_rng(0)
X, noise = rng.uniform(size=(800, 3)), rng.normal(0, 0.3, 800)


@pytest.mark.parametrize("name", ["boosting", "hinge_lasso"])
def test_a_jump_is_learned_at_its_exact_place(name):
    y = 3 * (X[:, 1] > 0.42) + noise
    model = SuperLearnerRegressor([name], cv=5, random_state=0).fit(X, y)
    beside = model.predict([[0.5, 0.415, 0.5], [0.5, 0.425, 0.5]])
    assert beside == pytest.approx([0, 3], abs=0.25)
    assert model.cv_risk_[name] < 1.15 * noise.var()


def test_neither_a_steep_trend_nor_a_clusters_edge_is_a_jump():
    def jumps(y, groups=None):
        return find_jumps(Problem(X, y, np.ones(800), groups, np.zeros(800), False, 0))

    groups = (X[:, 0] * 5).astype(int)
    assert jumps(50 * X[:, 0] + noise) == jumps(3.0 * (groups > 1) + noise, groups) == []
    assert jumps(3.0 * (groups > 1) + noise) == [(0, pytest.approx(0.4, abs=0.003))]
