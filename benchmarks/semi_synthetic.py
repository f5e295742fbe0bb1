"""Real covariates, with a synthetic treatment and outcome whose surfaces are drawn anew each time.

The rows are sampled without replacement, so a design has at most as many as its source.
"""

from functools import cache, partial

import numpy as np
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

from orthocate.datasets import SyntheticData

_NHEFS = "sex age race education ht wt71 smokeintensity smokeyrs exercise active asthma bronch"
_NHEFS += " hayfever allergies nerves alcoholfreq pregnancies cholesterol price71 weakheart"


@cache
def _covariates(source):
    if source == "cancer":
        return load_breast_cancer(as_frame=True).data
    import causaldata

    if source == "nhefs":
        X = causaldata.nhefs.load_pandas().data[_NHEFS.split()].astype(float)
        return X.fillna(X.median())
    return causaldata.cps_mixtape.load_pandas().data.drop(columns=["data_id", "treat", "re78"])


def _unit(values):
    return (values - values.mean()) / (values.std() or 1)


def _surface(rng, z, n_terms):
    """A sum of lines, bends, steps, waves and products, in random columns."""
    total = np.zeros(len(z))
    for _ in range(n_terms):
        u, v = z[:, rng.choice(z.shape[1], 2, replace=False)].T
        cut = rng.uniform(-0.7, 0.7)
        shapes = (u, (u - cut) ** 2, u > cut, np.sin(1.5 * u + cut), u * v, (u > cut) * v)
        total += rng.normal() * _unit(shapes[rng.integers(len(shapes))].astype(float))
    return _unit(total)


def _exponential(rng, z):
    """Exponential without treatment and linear with it, in one index."""
    index = _unit(z @ rng.choice(5, z.shape[1], p=[0.6, 0.1, 0.1, 0.1, 0.1]))
    return 2 * np.exp(0.6 * index), 4 + index


def _separate(rng, z):
    shared = _surface(rng, z, 4)
    return shared + _surface(rng, z, 4), 1 + shared + _surface(rng, z, 4)


def _modified(rng, z):
    untreated = 2 * _surface(rng, z, 8)
    return untreated, untreated + 1 + 0.7 * _surface(rng, z, 3)


def _smooth_surface(rng, z):
    """Gentle curves along three directions, each of which involves about half of the columns."""
    total = np.zeros(len(z))
    for _ in range(3):
        index = _unit(z @ (rng.normal(size=z.shape[1]) * (rng.random(z.shape[1]) < 0.5)))
        curves = (np.tanh(index), np.sin(index + rng.normal()), np.logaddexp(0, 2 * index))
        total += rng.normal() * _unit(curves[rng.integers(len(curves))])
    return _unit(total)


def _smooth(rng, z):
    shared = _smooth_surface(rng, z)
    return shared + _smooth_surface(rng, z), 1 + shared + _smooth_surface(rng, z)


def _draw(source, surfaces, noise, log_odds, rng, n_rows):
    X = _covariates(source)
    X = X.iloc[rng.choice(len(X), n_rows, replace=False)].reset_index(drop=True).astype(float)
    z = np.clip(np.column_stack([_unit(column) for column in X.to_numpy().T]), -3, 3)
    untreated, treated = surfaces(rng, z)
    propensity = expit(rng.uniform(*log_odds) + 0.5 * _unit(untreated) + 0.6 * _surface(rng, z, 3))
    treatment = rng.binomial(1, propensity)
    y = np.where(treatment, treated, untreated) + noise * rng.normal(size=n_rows)
    return SyntheticData(X, y, treatment, treated - untreated, propensity)


# The range of the treatment's typical log odds.
_EVEN, _UNEQUAL = (-1.3, 0), (-1.6, -1.1)
# Each design with its number of training rows.
SEMI_SYNTHETIC = {
    f"{source}_{surfaces.__name__[1:]}_{level}": (partial(_draw, source, surfaces, *rest), n_rows)
    for source, n_rows, surfaces, level, *rest in (
        ("nhefs", 750, _exponential, "quiet", 0.5, _EVEN),
        ("nhefs", 750, _separate, "noisy", 2.0, _EVEN),
        ("nhefs", 750, _modified, "quiet", 0.3, _EVEN),
        ("cancer", 280, _separate, "quiet", 0.3, _EVEN),
        ("cps", 2500, _separate, "quiet", 0.3, _EVEN),
        ("cps", 2500, _modified, "noisy", 2.0, _EVEN),
        ("nhefs", 500, _smooth, "quiet", 0.3, _UNEQUAL),
        ("cancer", 280, _smooth, "quiet", 0.3, _UNEQUAL),
        ("cps", 400, _smooth, "quiet", 0.3, _UNEQUAL),
        ("nhefs", 500, _smooth, "noisy", 2.0, _UNEQUAL),
    )
}
