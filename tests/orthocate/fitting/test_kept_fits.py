"""No outcome model is fitted twice, and no result depends on that."""

from collections import Counter

import numpy as np
from numpy.testing import assert_allclose

from orthocate import MultiArmLearner
from orthocate._fitting.kept_fits import KeptFits
from tests.helpers import study

d = study(240)
X, ARM = d.X[["z"]], np.arange(240) % 3
Y = d.y + 3 * ARM * d.X["z"]


def fit(**settings):
    learner = MultiArmLearner(0, effect_model="auto", random_state=0, **settings)
    return learner.fit(X, Y, treatment=ARM, propensity=1 / 3)


def outcome_fits(jobs):
    return Counter(
        (job.seed, job.rows.tobytes(), job.sample.y.tobytes())
        for job in jobs
        if job.name == "outcome_model"
    )


def test_the_stacks_of_all_arms_share_the_nuisances_outcome_model(jobs, monkeypatch):
    shared = fit().predict(X)
    assert list(outcome_fits(jobs).values()) == [1] * 4  # the pooled model, and one for each arm
    monkeypatch.setattr(KeptFits, "run", lambda _, plan, stage, given: plan.run(stage, given))
    assert_allclose(fit().predict(X), shared, rtol=1e-12)


def test_the_contrasts_share_the_outcome_models_of_each_half(jobs):
    learner = fit(library=["glm"])
    jobs.clear()
    learner.predict_interval(X[:2])
    assert list(outcome_fits(jobs).values()) == [1] * 4 * 2
