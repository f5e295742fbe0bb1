"""Synthetic designs in which the effect is constant, or varies too little to be sure of finding."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from benchmarks.designs import draw
from orthocate.datasets import ICU_MODIFIERS, make_setup, make_synthetic_icu

# Each design of a constant effect gives its data, and any further arguments of `fit`.


def confounded(rng, n_rows=400):
    """The first set-up's strong confounding and bent outcome, on five columns."""
    X = rng.normal(size=(n_rows, 5))
    untreated = 2 * np.logaddexp(0, X.sum(axis=1))
    return draw(rng, X, expit(-X[:, 1:].sum(axis=1)), untreated, 1.0), {}


def _with_skewed_noise(rng, data):
    """Adds log-normal noise, whose spread rises with a confounder."""
    noise = rng.lognormal(size=len(data)) - np.exp(0.5)
    return replace(data, y=data.y + np.exp(0.4 * data.X[1].to_numpy()) * noise)


def skewed(rng, n_rows=400):
    X = rng.normal(size=(n_rows, 5))
    data = draw(rng, X, expit(-0.7 + 0.6 * X[:, 1]), np.exp(0.5 * X[:, 1]) + X[:, 2], 1.0)
    return _with_skewed_noise(rng, data), {}


def rare_events(rng, n_rows=1000):
    """A risk near 3%, which treatment raises by one point. A fifth are treated."""
    X = rng.normal(size=(n_rows, 5))
    X[:, 4] = X[:, 4] > 1.3
    risk = 0.9 * expit(-3.8 + 0.8 * X[:, 1] - 0.5 * X[:, 2])
    return draw(rng, X, expit(-1.5 + 0.6 * X[:, 1]), risk, 0.01, binary=True), {}


def twenty_clusters(rng, n_rows=400):
    """Sites that differ in size, a covariate, treatment, outcome and effect, with weights."""
    site = rng.choice(20, n_rows, p=np.arange(10, 30) / 390)
    X = rng.normal(size=(n_rows, 4))
    X[:, 1], practice, level, own_effect = rng.normal(size=(4, 20))[:, site]
    propensity = expit(0.7 * X[:, 1] + np.sin(2 * X[:, 2]) + 0.5 * practice)
    data = draw(rng, X, propensity, X[:, 1] + np.sin(2 * X[:, 2]) + level, 1.0)
    data = replace(data, y=data.y + 0.3 * own_effect * data.treatment)
    return data, {"groups": site, "sample_weight": rng.uniform(0.3, 2, n_rows)}


def censored(rng, n_rows=400):
    """Treatment raises survival to time 1 by a tenth for all. Censoring follows a confounder."""
    X = rng.normal(size=(n_rows, 4))
    data = draw(rng, X, expit(0.6 * X[:, 1]), 0.2 + 0.5 * expit(X[:, 1] - X[:, 2]), 0.1, True)
    time = np.where(data.y, 2, rng.uniform(size=n_rows))
    lost = rng.exponential(2 * np.exp(-0.4 * X[:, 1]))
    return replace(data, y=np.minimum(time, lost)), {"event": time <= lost}


def hundred_modifiers(rng, n_rows=400):
    X = rng.normal(size=(n_rows, 100))
    X[:, 50:] = X[:, 50:] > 0.8
    return draw(rng, X, expit(0.6 * X[:, 1] - 0.4 * X[:, 2]), X[:, :4].sum(axis=1) / 2, 1.0), {}


_CONSTANT = (confounded, skewed, rare_events, twenty_clusters, censored, hundred_modifiers)
CONSTANT = {design.__name__: design for design in _CONSTANT}


def _weak(pattern, deviation=0.25):
    """An effect that follows this pattern, of variance one, in ten columns under unit noise."""

    def design(rng, n_rows):
        X = rng.normal(size=(n_rows, 10))
        propensity, untreated = expit(0.5 * X[:, 1] - 0.4 * X[:, 2]), X[:, 1] + np.sin(2 * X[:, 3])
        return draw(rng, X, propensity, untreated, 0.5 + deviation * pattern(X))

    return design


def _weak_skewed(rng, n_rows):
    return _with_skewed_noise(rng, _weak(lambda X: X[:, 0], deviation=0.6)(rng, n_rows))


def _icu(rng, n_rows):
    return make_synthetic_icu(n_rows, random_state=rng)


# Each design with its number of training rows.
WEAK = {
    "weak_smooth": (_weak(lambda X: np.tanh(X[:, 0]) / 0.63), 1000),
    "weak_steps": (_weak(lambda X: ((X[:, 0] > 0.6) * 1.0 - (X[:, 4] < -0.4)) / 0.65), 1000),
    "weak_dense": (_weak(lambda X: X @ np.cos(np.arange(10)) / 2.3), 1000),
    "weak_interaction": (_weak(lambda X: X[:, 0] * X[:, 4]), 1000),
    "weak_skewed": (_weak_skewed, 1000),
    "weak_setup_2": (lambda rng, n_rows: make_setup(2, n_rows, random_state=rng), 500),
    "icu": (_icu, 3728),
}


def modifiers_of(design):
    """The paper's four in the ICU cohort, and otherwise every column."""
    return list(ICU_MODIFIERS) if design == "icu" else None
