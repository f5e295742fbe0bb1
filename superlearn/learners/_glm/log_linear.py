"""GLMs with a log link, for counts and costs."""

from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np
from sklearn.utils import Tags

from superlearn._inputs.terms import Terms
from superlearn._inputs.vectors import refuse_rows
from superlearn._types import Array
from superlearn.learners._base import Problem, Regressor
from superlearn.learners._glm.by_glum import fit_by_glum
from superlearn.learners._glm.unpenalised import Unpenalised

# A wild cell then gives a huge prediction, but one whose square is still finite.
_LARGEST_LOG = 300


@dataclass(frozen=True)
class _LogLinearModel:
    intercept: float
    coef: Array

    def predict(self, X: Array) -> Array:
        return np.exp(np.minimum(X @ self.coef + self.intercept, _LARGEST_LOG))


class LogLinear(Unpenalised, Regressor):
    """The outcome's variance is taken to grow as its mean to a `power`."""

    _family: ClassVar[str]
    power: float

    def _check_outcome(self, name: str, y: Array, counted: Array, n_classes: int) -> None:
        if not isinstance(self.power, Real) or not 1 <= self.power <= 2:
            raise ValueError(f"The power of {name} must lie from 1 to 2, not {self.power!r}.")
        subject = f"{name} is a {self._family} model"
        if n_classes:
            raise ValueError(f"{subject}, for counts and costs, but it has to predict classes.")
        cure = "Use it only for such an outcome; 'glm' takes any."
        if self.power == 2:
            cure = f"It needs values above zero; 'tweedie' takes zeros too. {cure}"
            refuse_rows(counted & (y <= 0), f"{subject}, but its outcome", "zero or negative", cure)
        cure = f"It needs values of zero or more. {cure}"
        refuse_rows(counted & (y < 0), f"{subject}, but its outcome", "negative", cure)

    def _solve(self, problem: Problem) -> _LogLinearModel:
        fitted = fit_by_glum(Terms.of(problem.X), problem.y, problem.weight, family=self.power)
        return _LogLinearModel(*fitted)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


class PoissonRegressor(LogLinear):
    """Maximises Σ w (y η − exp η), with η = b + xβ: R's `glm(family = poisson())`.

    For counts, or rates weighted by their exposure; y may be any number from zero. Of collinear
    columns, later ones get β = 0.

    Attributes
    ----------
    coef_ : Series
        The slopes of the log mean by term. A category's first level is its reference.
    intercept_ : float
        The intercept.
    """

    _family = "Poisson"
    power = 1


class GammaRegressor(LogLinear):
    """Minimises Σ w (y exp(−η) + η), with η = b + xβ: R's `glm(family = Gamma("log"))`.

    For costs and durations above zero. Of collinear columns, later ones get β = 0.

    Attributes
    ----------
    coef_ : Series
        The slopes of the log mean by term. A category's first level is its reference.
    intercept_ : float
        The intercept.
    """

    _family = "Gamma"
    power = 2


@dataclass(repr=False, eq=False, kw_only=True)
class TweedieRegressor(LogLinear):
    """Minimises Σ w (μ^(2−p) / (2−p) − y μ^(1−p) / (1−p)), with μ = exp(b + xβ) and p = `power`.

    For costs of which some are zero. This is R's `glm` with `statmod::tweedie(link.power = 0)`. Of
    collinear columns, later ones get β = 0.

    Parameters
    ----------
    power : float, default=1.5
        The variance grows as the mean to this power, from 1 (Poisson) to 2 (Gamma). R's
        `var.power`.

    Attributes
    ----------
    coef_ : Series
        The slopes of the log mean by term. A category's first level is its reference.
    intercept_ : float
        The intercept.
    """

    power: float = 1.5

    _family = "Tweedie"
