"""The three simulation set-ups of the paper's Section 5."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit

from orthocate._types import Array
from orthocate.datasets._synthetic import SyntheticData
from superlearn.toolkit import Seed, read_seed

# Covariates, propensity, effect, mean outcome without treatment, and the SD of the noise.
_Design = tuple[Array, Array, Array, Array, float]


def _constant_effect(n_rows: int, rng: np.random.RandomState) -> _Design:
    """Set-up 1, in which four covariates drive both the treatment and the outcome."""
    X = rng.standard_normal((n_rows, 20)).round(3)
    effect = np.ones(n_rows)
    baseline = 2 * np.logaddexp(0, X[:, :5].sum(axis=1))
    return X, expit(-X[:, 1:5].sum(axis=1)), effect, baseline - effect / 2, 0.5


def _hard_propensity(n_rows: int, rng: np.random.RandomState) -> _Design:
    """Set-up 2, with a linear effect and nonlinear nuisances."""
    X = rng.uniform(size=(n_rows, 20)).round(3)
    x1, x2, x3, x4, x5, x6 = X[:, :6].T
    effect = (x1 + x2 + x3) / 2
    baseline = np.sin(np.pi * x1 * x2) + 2 * (x3 - 0.5) ** 2 + x4 + 0.5 * x5 + x6
    propensity = np.clip(np.sin(np.pi * x1 * x2 * x3 * x4), 0.1, 0.9)
    return X, propensity, effect, baseline - effect / 2, 0.5


def _sparse_linear(n_rows: int, rng: np.random.RandomState) -> _Design:
    """Set-up 3, in which one linear index gives both the effect and the log odds of treatment."""
    position = np.arange(1, 51)
    covariance = 0.5 ** np.abs(position[:, None] - position)
    X = (rng.standard_normal((n_rows, 50)) @ np.linalg.cholesky(covariance).T).round(3)
    beta = 1 / position**2
    # Both R² are one half: the index gets the SD of each equation's noise, which is 1 for the
    # outcome and π/√3 for the logistic.
    index = X @ beta / np.sqrt(beta @ covariance @ beta)
    return X, expit(np.pi / np.sqrt(3) * index), index, np.zeros(n_rows), 1.0


_SETUPS = {1: _constant_effect, 2: _hard_propensity, 3: _sparse_linear}


def make_setup(setup: int, n_rows: int = 1500, *, random_state: Seed = None) -> SyntheticData:
    """Draw rows from one of the paper's three simulation set-ups.

    Parameters
    ----------
    setup : {1, 2, 3}
        1 has a constant effect under strong confounding (Nie and Wager's C), and 20 covariates.
        2 has a smooth effect with a hard propensity (their A), and 20 covariates.
        3 has a sparse linear effect (Belloni and others), and 50 correlated covariates.
    n_rows : int, default=1500
        How many rows to draw.
    random_state : int, Generator or RandomState, optional
        Fixes the draw. With 1500 rows, `1000 * setup + k` gives replicate k of the recordings of
        R: parts A, B and test, of 500 rows each.

    Returns
    -------
    SyntheticData
        The covariates x1, x2, ..., a continuous outcome, the treatment, and the truth.

    Examples
    --------
    >>> from orthocate.datasets import make_setup
    >>> data = make_setup(2, n_rows=1000, random_state=0)
    >>> train, test = data[:800], data[800:]
    >>> test.X.shape
    (200, 20)
    >>> print(f"{data.true_effect.mean():.1f}")
    0.7
    """
    if setup not in _SETUPS:
        raise ValueError(f"setup must be 1, 2 or 3, not {setup!r}.")
    rng = np.random.RandomState(read_seed(random_state))
    X, propensity, effect, untreated, noise_sd = _SETUPS[setup](n_rows, rng)
    treatment = (rng.uniform(size=n_rows) < propensity).astype(int)
    y = (untreated + treatment * effect + noise_sd * rng.standard_normal(n_rows)).round(4)
    frame = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(X.shape[1])])
    return SyntheticData(frame, y, treatment, effect, propensity)
