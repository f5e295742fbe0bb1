"""Records whose score is plain to see, and predictors that are plain functions."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.weights import NAMED
from orthocate._inputs.reading import read_rows
from tests.orthocate.inference.hand_made import fitted


def record(X, y, a, weight="uniform", propensity=0.5, q0=0.0, q1=0.0, **given):
    """A record with these nuisances. With the defaults, ψ is 2y if treated and −2y if not."""
    rows, estimand = read_rows(X, y, treatment=a, **given), ArmEstimand(NAMED[weight])
    return fitted(rows, estimand, propensity=propensity, q0=q0, q1=q1)


def trial(n_rows, weight="uniform", binary=False, weighted=False, **given):
    """A record of alternating arms with the effect 1 + v; `weighted` varies all the weights."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(-1, 1, (n_rows, 2)), columns=["v", "w"])
    a = np.arange(n_rows) % 2
    y = a * (1 + X["v"].to_numpy()) + rng.normal(size=n_rows)
    if weighted:
        given["sample_weight"] = rng.uniform(0.5, 2, n_rows)
        given["propensity"] = rng.uniform(0.3, 0.7, n_rows)
    q1 = 0.3 + 0.2 * X["w"].to_numpy()
    return record(X, y > 1.5 if binary else y, a, weight, q0=0.1, q1=q1, **given)


def predictor(function, bounds=(-np.inf, np.inf), names=("v", "w")):
    """It predicts `function` of the modifiers' columns."""
    modifiers = SimpleNamespace(names=list(names))
    return SimpleNamespace(
        predict=lambda table: function(*table.values.T), bounds=bounds, modifiers=modifiers
    )


def predicting(record, function, **settings):
    return replace(record, predictor=predictor(function, **settings))
