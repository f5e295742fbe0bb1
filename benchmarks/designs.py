"""Synthetic designs unlike the paper's, on which the fast library was developed."""

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

from orthocate.datasets import SyntheticData, make_setup


def draw(rng, X, propensity, untreated, effect, binary=False):
    n_rows = len(X)
    effect = effect + np.zeros(n_rows)
    treatment = rng.binomial(1, propensity)
    mean = untreated + treatment * effect
    y = rng.binomial(1, mean) if binary else mean + rng.normal(size=n_rows)
    return SyntheticData(pd.DataFrame(X), y, treatment, effect, propensity)


def steps(rng, n_rows):
    X = rng.uniform(size=(n_rows, 10))
    propensity = 0.25 + 0.25 * (X[:, 0] > 0.4) + 0.25 * (X[:, 1] > 0.7)
    untreated = 2.0 * (X[:, 0] > 0.4) + 1.5 * (X[:, 2] > 0.5) * (X[:, 1] > 0.7)
    return draw(rng, X, propensity, untreated, 1.5 * (X[:, 3] > 0.6) - (X[:, 0] < 0.3))


def categories(rng, n_rows):
    site, ward = rng.integers(30, size=n_rows), rng.integers(6, size=n_rows)
    X = pd.DataFrame(rng.normal(size=(n_rows, 5)))
    x, by_site = X.to_numpy(), np.sin(7 * site)
    X = X.assign(site=[f"site {s}" for s in site], ward=[f"ward {w}" for w in ward])
    propensity = expit(0.6 * by_site + 0.5 * x[:, 0])
    return draw(rng, X, propensity, by_site + x[:, 0], 0.5 * (ward % 3) + 0.3 * x[:, 1])


def no_effect(rng, n_rows):
    X = rng.normal(size=(n_rows, 15))
    propensity = expit(0.7 * X[:, 0] + np.sin(2 * X[:, 1]))
    return draw(rng, X, propensity, X[:, 0] + np.sin(2 * X[:, 1]) + X[:, 2] * X[:, 3], 0.0)


def rare_treatment(rng, n_rows):
    X = rng.normal(size=(n_rows, 10))
    propensity = expit(-3 + 0.7 * X[:, 0] + 0.4 * X[:, 1])
    return draw(rng, X, propensity, X[:, 0] + np.abs(X[:, 1]), 1 + 0.7 * X[:, 2])


def binary_outcome(rng, n_rows):
    X = rng.normal(size=(n_rows, 10))
    linear = -0.8 + X[:, 0] + 0.5 * X[:, 1] ** 2 - 0.5 * X[:, 2]
    effect = expit(linear - 0.5 + X[:, 3]) - expit(linear)
    return draw(rng, X, expit(0.6 * X[:, 0] - 0.4 * X[:, 2]), expit(linear), effect, binary=True)


def real_covariates(rng, n_rows):
    """Rows of the Wisconsin breast cancer data, resampled, with a synthetic outcome."""
    X = load_breast_cancer().data
    X = X[rng.integers(len(X), size=n_rows)]
    z = (X - X.mean(axis=0)) / X.std(axis=0)
    propensity = expit(0.6 * z[:, 0] - 0.5 * z[:, 4])
    untreated = np.log(X[:, 3]) * 2 + z[:, 1] * z[:, 4] / 2
    return draw(rng, X, propensity, untreated, np.tanh(z[:, 1]) + 0.5 * (z[:, 8] > 0))


def dense_effect(rng, n_rows):
    X = rng.normal(size=(n_rows, 20))
    effect = X @ np.cos(np.arange(20)) / 5
    return draw(rng, X, expit(X[:, :8].sum(axis=1) / 3), X.sum(axis=1) / 3, effect)


DESIGNS = {
    design.__name__: design
    for design in (
        steps,
        categories,
        no_effect,
        rare_treatment,
        binary_outcome,
        real_covariates,
        dense_effect,
    )
}


def _setup(number):
    return lambda rng, n_rows: make_setup(number, n_rows, random_state=rng)


# The paper's set-ups too, by the same call.
ACCURACY_DESIGNS = {f"setup_{number}": _setup(number) for number in (1, 2, 3)} | DESIGNS
