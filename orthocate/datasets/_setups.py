"""The three simulation set-ups of the paper's Section 5."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from orthocate._types import Array
from orthocate.datasets._synthetic import SyntheticData
from superlearn.toolkit import read_seed

# Covariates, propensity, effect, mean outcome without treatment, and the noise's deviation.
_Design = tuple[Array, Array, Array, Array, float]


def _constant_effect(n_rows: int, rng: np.random.RandomState) -> _Design:
    X = rng.standard_normal((n_rows, 20)).round(3)
    effect = np.ones(n_rows)
    baseline = 2 * np.logaddexp(0, X[:, :5].sum(axis=1))
    return X, expit(-X[:, 1:5].sum(axis=1)), effect, baseline - effect / 2, 0.5


def _hard_propensity(n_rows: int, rng: np.random.RandomState) -> _Design:
    X = rng.uniform(size=(n_rows, 20)).round(3)
    x1, x2, x3, x4, x5, x6 = X[:, :6].T
    effect = (x1 + x2 + x3) / 2
    baseline = np.sin(np.pi * x1 * x2) + 2 * (x3 - 0.5) ** 2 + x4 + 0.5 * x5 + x6
    propensity = np.clip(np.sin(np.pi * x1 * x2 * x3 * x4), 0.1, 0.9)
    return X, propensity, effect, baseline - effect / 2, 0.5


def _sparse_linear(n_rows: int, rng: np.random.RandomState) -> _Design:
    position = np.arange(1, 51)
    covariance = 0.5 ** np.abs(position[:, None] - position)
    X = (rng.standard_normal((n_rows, 50)) @ np.linalg.cholesky(covariance).T).round(3)
    beta = 1 / position**2
    # Both R² are one half, so the index is scaled to the variance of each equation's noise.
    index = X @ beta / np.sqrt(beta @ covariance @ beta)
    return X, expit(np.pi / np.sqrt(3) * index), index, np.zeros(n_rows), 1.0


_SETUPS = {1: _constant_effect, 2: _hard_propensity, 3: _sparse_linear}


def make_setup(setup: int, n_rows: int = 1500, *, random_state: Any = None) -> SyntheticData:
    """Draw the paper's set-up 1, 2 or 3.

    1. A constant effect under strong confounding (Nie and Wager's C), 20 covariates.
    2. A smooth effect with a hard propensity (their A), 20 covariates.
    3. A sparse linear effect (Belloni and others), 50 correlated covariates.

    `random_state=1000 * setup + k` gives replicate k of the recordings of R: parts A, B and test,
    of 500 rows each.
    """
    if setup not in _SETUPS:
        raise ValueError(f"setup must be 1, 2 or 3, not {setup!r}.")
    rng = np.random.RandomState(read_seed(random_state))
    X, propensity, effect, untreated, noise = _SETUPS[setup](n_rows, rng)
    treatment = (rng.uniform(size=n_rows) < propensity).astype(int)
    y = (untreated + treatment * effect + noise * rng.standard_normal(n_rows)).round(4)
    frame = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(X.shape[1])])
    return SyntheticData(frame, y, treatment, effect, propensity)
