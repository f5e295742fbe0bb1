"""Records whose every model is a GLM, and the least squares that they should agree with."""

import numpy as np
import pandas as pd

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted, Summaries
from superlearn.learners import GLMClassifier, GLMRegressor
from tests.helpers import study
from tests.orthocate.estimands.hand_made import make_rows

SEED = 7
DATA = study(120)
WEIGHT = np.linspace(0.5, 1.5, 120)
ROWS = make_rows(DATA.y, DATA.a, X=DATA.X, weight=WEIGHT)
ARM = np.arange(120) % 3
THREE_ARMS = make_rows(DATA.y + ARM * DATA.X["z"], ARM, X=DATA.X, labels=("a", "b", "c"))
TRUTH = pd.DataFrame(
    {
        "fold": np.arange(120) % 2,
        "propensity": DATA.propensity,
        "q0": DATA.X["w"],
        "q1": DATA.X["w"] + DATA.effect,
    }
)
GLMS = {
    "propensity_model": GLMClassifier(),
    "censoring_model": GLMClassifier(),
    "outcome_model": GLMRegressor(),
    "effect_model": GLMRegressor(),
}


def glm_plan(models=None, **settings):
    return Plan(seed=SEED, models=GLMS | (models or {}), **settings)


def record(estimand=None, rows=ROWS, table=TRUTH, plan=None):
    """A record with given nuisances, and as yet no final stage."""
    estimand = estimand or ArmEstimand()
    score = estimand.score(rows, table)
    return Fitted(estimand, rows, table, score, Summaries().table(), plan or glm_plan())


def least_squares(X, y, weight):
    """Everyone's prediction by weighted least squares with an intercept."""
    design, root = np.column_stack([np.ones(len(X)), X]), np.sqrt(weight)
    return design @ np.linalg.lstsq(design * root[:, None], np.asarray(y) * root, rcond=None)[0]


def out_of_fold(X, y, weight, folds):
    """Each row's prediction by least squares on the other folds."""
    by_fold = [least_squares(X, y, weight * (folds != fold)) for fold in range(folds.max() + 1)]
    return np.choose(folds, by_fold)
