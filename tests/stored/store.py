"""Stores today's fitted objects: `python -m tests.stored.store NAME`. Never rewrite an old file."""

import json
import lzma
import pickle
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import orthocate
from superlearn import SuperLearnerClassifier, SuperLearnerRegressor, cross_validate, learners
from superlearn.screeners import CorrelationScreener

HERE = Path(__file__).parent
DEPENDENCIES = ("numpy", "pandas", "scikit-learn", "scipy", "xgboost")


def versions():
    return {name: version(name) for name in DEPENDENCIES}


def answers(item, X):
    """The numbers that a stored object must still give."""
    if isinstance(item, orthocate.Comparison):
        return np.append(item.summary["average"], answers(item.learners["r"], X))
    if hasattr(item, "predict_library"):
        combined = getattr(item, "predict_proba", item.predict)(X)
        return np.append(item.predict_library(X), combined)
    if hasattr(item, "average_effect"):
        return np.append(item.predict(X), item.average_effect().upper)
    return item.summary().to_numpy(float)


def fit_everything():
    rng = np.random.default_rng(0)
    x, a = rng.normal(size=150), rng.binomial(1, 0.5, 150)
    X = pd.DataFrame({"x": x, "gaps": np.where(x > 1.5, np.nan, rng.normal(size=150))})
    X["text"] = rng.choice(["u", "v"], 150)
    y = x + a * (1 + x) + rng.normal(size=150)
    names = ["mean", "glm", "glmnet", "lasso", "hinge_lasso", "boosting", "gam", "knn", "svm"]
    library = [
        *names,
        "glm_interaction",
        "nnet",
        learners.RangerRegressor(n_estimators=2),
        learners.XGBoostRegressor(n_estimators=2),
        learners.ExtraTreesRegressor(n_estimators=2),
        make_pipeline(CorrelationScreener(2), Ridge()),
    ]
    small = {"library": ["glm", "mean"], "random_state": 0}
    rows = {"X": X, "y": y, "treatment": a}
    return X.head(), {
        "regressor": SuperLearnerRegressor(library, cv=2, random_state=0).fit(X, y),
        "classifier": SuperLearnerClassifier(names, cv=2, random_state=0).fit(X, y > 0),
        "cross_validate": cross_validate(SuperLearnerRegressor(**small), X, y, cv=2),
        "study": orthocate.compare_learners(
            **rows, learners=["ipw", "dr", "r", "psdr", "t", "s", "trimmed"], **small
        ),
        "potential outcome": orthocate.PotentialOutcomeLearner(**small).fit(**rows),
        "transport": orthocate.TransportLearner(**small).fit(**rows, trial=np.arange(150) % 3 > 0),
        "survival": orthocate.SurvivalLearner(1, **small).fit(
            X, np.exp(y), treatment=a, event=np.arange(150) % 4 > 0
        ),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    X, items = fit_everything()
    content = X, {name: (item, answers(item, X)) for name, item in items.items()}
    with lzma.open(HERE / f"{sys.argv[1]}.pickle.xz", "x") as file:
        pickle.dump(content, file)
    (HERE / f"{sys.argv[1]}.json").write_text(json.dumps(versions(), indent=1) + "\n")
