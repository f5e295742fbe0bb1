"""The check that every self-validating learner must pass."""

import numpy as np
from numpy.testing import assert_allclose

from superlearn import learners
from superlearn._inputs.sample import read_sample
from tests.helpers import normal, told

read_sample = told(read_sample)


def assert_each_row_is_held_out(name):
    """A group's rows are copies, so a model that saw one of them would beat the noise."""
    groups = np.repeat(np.arange(400), 4)
    X, noise = normal(400, 4)[groups], normal(400, seed=1)[groups]
    sample = read_sample(X, X[:, 0] + noise, None, groups, classify=False)
    learner = getattr(learners, name.title().replace("_", "") + "Regressor")(random_state=0)
    held_out, by_fold = learner._fit_sample(sample, groups % 5)
    assert 0.95 < np.mean((held_out - sample.y) ** 2) / np.mean(noise**2) < 1.3
    assert_allclose(by_fold(sample.table, groups % 5, sample.groups), held_out, atol=1e-5)
