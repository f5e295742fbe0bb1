"""A study with a known best rule, for the tests of treatment rules."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.special import expit

from orthocate import DRLearner
from tests.helpers import linear


def clinic(n_rows=2000, seed=0):
    """The effect is 1 for the old in two wards and for the young in the others, and else −1."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.integers(30, 70, n_rows),
            "ward": rng.choice(["east", "north", "south", "west"], n_rows),
            "dose": rng.normal(size=n_rows),
        }
    )
    propensity = expit(0.5 * X["dose"].to_numpy())
    effect = np.where((X["age"] > 49) == X["ward"].isin(["east", "south"]), 1.0, -1.0)
    a = rng.binomial(1, propensity)
    y = X["dose"].to_numpy() + a * effect + rng.normal(0, 0.5, n_rows)
    return SimpleNamespace(X=X, y=y, a=a, effect=effect, propensity=propensity, rng=rng)


DATA = clinic()


def fit(data=DATA, learner=DRLearner, *arguments, X=None, y=None, **given):
    X, y = data.X if X is None else X, data.y if y is None else y
    return linear(learner, *arguments).fit(X, y, treatment=data.a, **given)


def assert_right(policy, wanted, X=DATA.X, gains=(0.5, 0.5)):
    assert np.mean(policy.predict(X) == wanted) > 0.95
    assert (np.abs(policy.value["value"] - np.array(gains)) < 3 * policy.value["std_error"]).all()
    assert (policy.value["lower"] > 0).all()
