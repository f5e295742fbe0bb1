"""Data and stand-in learners. They live in a module so that worker processes can import them."""

import os
import time
import warnings
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin

from superlearn import learners
from superlearn.exceptions import LearnerWarning, SuperLearnWarning
from superlearn.toolkit import warned

# For tests that give a confounded study a wrong propensity on purpose.
unbalanced = pytest.mark.filterwarnings("ignore:The arms (still )?differ")


@contextmanager
def warns(category, match=None):
    """As pytest.warns, but the record has only our own warnings, so that a test can count them."""
    with pytest.warns(category, match=match) as record:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", SuperLearnWarning)
        warnings.filterwarnings("ignore", ".*(Future|Deprecation)Warning", LearnerWarning)
        yield record


def told(function):
    """The function as a public call would use it: it warns, and gives its result alone."""

    def call(*arguments, **keywords):
        result = function(*arguments, **keywords)
        return warned(result if isinstance(result, tuple) else (result, result.findings))

    return call


def expects(message):
    """For a test whose made-up rows rightly draw a finding that is not its subject."""
    return pytest.mark.filterwarnings(f"ignore:.*{message}:superlearn.exceptions.DataWarning")


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def regression(n_rows=120, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n_rows, 3)), columns=["a", "b", "c"])
    return X, 1 + X["a"] - 0.5 * X["b"] + 0.5 * rng.normal(size=n_rows)


def mixed(n_rows=120, seed=0):
    X, y = regression(n_rows, seed)
    rng = np.random.default_rng(seed + 1)
    X["ward"] = rng.choice(["east", "north", "south"], n_rows)
    X["flag"] = rng.uniform(size=n_rows) < 0.4
    X.loc[::9, "c"] = np.nan
    return X, y + (X["ward"] == "north")


def study(n_rows=600, seed=0):
    """A confounded study with the effect 1 + v, in which linear models by arm are right."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(-1.5, 1.5, size=(n_rows, 3)), columns=["v", "w", "z"])
    propensity = expit(0.7 * X["v"] - 0.5 * X["w"]).to_numpy()
    a = rng.binomial(1, propensity)
    effect = 1 + X["v"].to_numpy()
    y = X["w"].to_numpy() + a * effect + rng.normal(size=n_rows)
    return SimpleNamespace(X=X, y=y, a=a, propensity=propensity, effect=effect)


def run_on_all(frame, **settings):
    """A study that adjusts for every column without a role, unless `covariates` names others."""
    from orthocate import run_study

    roles = ("outcome", "treatment", "event", "groups", "sample_weight", "propensity")
    used = [settings[role] for role in roles if isinstance(settings.get(role), str)]
    others = [name for name in getattr(frame, "columns", frame) if name not in used]
    return run_study(frame, **{"covariates": others} | settings)


def linear(learner, *arguments, **settings):
    """One of orthocate's learners with a plain GLM for every model."""
    defaults = {
        "outcome_model": learners.GLMRegressor(),
        "effect_model": learners.GLMRegressor(),
        "propensity_model": learners.GLMClassifier(),
        "participation_model": learners.GLMClassifier(),
        "censoring_model": learners.GLMClassifier(),
        "observation_model": learners.GLMClassifier(),
        "outcome_fit": "per_arm",
        "random_state": 0,
    }
    model = learner(*arguments)
    accepted = model.get_params(deep=False)
    return model.set_params(**{k: v for k, v in defaults.items() if k in accepted} | settings)


def small_paper(classify=False):
    """The paper's four learners, with few trees."""
    kind = "Classifier" if classify else "Regressor"
    return [
        "glm",
        ("ranger", getattr(learners, "Ranger" + kind)(n_estimators=8)),
        ("glmnet", getattr(learners, "Glmnet" + kind)(n_lambda=12, cv=3)),
        ("xgboost", getattr(learners, "XGBoost" + kind)(n_estimators=8, min_child_weight=1)),
    ]


class Average(RegressorMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


class NeverFitted(Average):
    """Its error is no Exception, so no ensemble swallows it."""

    def fit(self, X, y, sample_weight=None):
        raise SystemExit("fitting began")


class Raises(Average):
    def __init__(self, error=RuntimeError):
        self.error = error

    def fit(self, X, y, sample_weight=None):
        raise self.error("out of luck")


class ReturnsNaN(Average):
    def predict(self, X):
        return np.full(len(X), np.nan)


class Grumbles(Average):
    def fit(self, X, y, sample_weight=None):
        warnings.warn(f"{len(y)} rows are too few", stacklevel=1)
        return super().fit(X, y, sample_weight)


class Draws(Average):
    def __init__(self, random_state=None):
        self.random_state = random_state

    def fit(self, X, y, sample_weight=None):
        self.mean_ = np.mean(y) + np.random.RandomState(self.random_state).normal()
        return self


class KillsItsWorker(Average):
    """Ends the worker process that first fits it, or with no `marker` every one that does."""

    def __init__(self, marker=None):
        self.marker = marker

    def fit(self, X, y, sample_weight=None):
        try:
            if self.marker is not None:
                Path(self.marker).touch(exist_ok=False)
        except FileExistsError:
            return super().fit(X, y, sample_weight)
        os._exit(1)


class CountsItsTravels:
    """Appends a line to a file whenever a process unpickles it."""

    def __init__(self, log):
        self.log = log

    def __setstate__(self, state):
        self.__dict__.update(state)
        with open(self.log, "a") as file:
            print(os.getpid(), file=file)


def process_id(shared, task):
    time.sleep(0.02)
    return os.getpid()


def square(settings, key):
    with open(settings["log"], "a") as file:
        print(key[0], file=file)
    time.sleep(settings["pause"])
    return [{"key": key[0], "square": key[0] ** 2}]
