"""Counts that would take days or all memory are refused at once."""

import numpy as np
import pytest

from orthocate import DRLearner, SurvivalLearner, validate
from tests import helpers

d = helpers.study(200)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"n_repeats": 10**7}, "n_repeats asks for 10,000,000, but the most is 10,000. Each"),
        ({"cv": 10**9}, "cv=1,000,000,000"),
        ({"n_jobs": 10**6}, "n_jobs=1,000,000"),
    ],
)
def test_an_absurd_setting_is_refused_before_any_fit(setting, message):
    with pytest.raises(ValueError, match=message):
        DRLearner(library=[helpers.NeverFitted()], **setting).fit(d.X, d.y, treatment=d.a)


@pytest.mark.filterwarnings("ignore::superlearn.exceptions.SuperLearnWarning")
def test_an_absurd_question_is_refused():
    settings = {"library": "glm", "random_state": 0}
    learner = DRLearner(**settings).fit(d.X, d.y, treatment=d.a)
    time, event = np.random.default_rng(0).exponential(size=200), np.ones(200)
    survival = SurvivalLearner(1, **settings).fit(d.X, time, treatment=d.a, event=event)
    column, points = d.X.columns[0], np.linspace(0, 1, 10**5)
    for argument, ask in {
        "n_knots": lambda: learner.effect_curve(column, n_knots=10**9),
        "grid": lambda: learner.effect_curve(column, grid=points),
        "times": lambda: survival.survival_curves(points),
        "n_quantiles": lambda: validate([learner], d.X, d.y, treatment=d.a, n_quantiles=10**9),
    }.items():
        with pytest.raises(ValueError, match=f"{argument} asks for"):
            ask()
