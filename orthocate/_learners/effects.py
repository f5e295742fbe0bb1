"""The paper's learners of the treatment effect."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from sklearn.base import BaseEstimator

from orthocate._estimands.of_arms import ArmEstimand
from orthocate._estimands.variants import InverseWeighted, PropensityWeighted
from orthocate._estimands.weights import Weight, resolve
from orthocate._fitting.plan import Plan
from orthocate._learners.base import plan_of
from orthocate._learners.scored import ScoreLearner, is_pooled
from orthocate._parameters import shared_parameters
from orthocate._types import WeightName
from superlearn.toolkit import Library


@shared_parameters
@dataclass(repr=False, eq=False)
class WeightedLearner(ScoreLearner):
    """Minimises the orthogonal loss for E[λ(π(X)) (Y¹ − Y⁰ − g(V))²], for any weight λ.

    The prediction g is a function of the modifiers V, and π is the propensity.

    Parameters
    ----------
    {weight}
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, outcome_model, outcome_fit}

    Attributes
    ----------
    nuisances_ : DataFrame
        Each row's fold, clipped propensity, and predicted outcomes q0 and q1.
    pseudo_outcome_, regression_weight_ : ndarray
        The outcome and weight of the final regression, before sample weights.
    balancing_weights_ : Series
        The weights that make each arm resemble the target population.
    cv_predictions_ : Series
        Each training row's prediction by a model that did not see it.
    ensembles_ : DataFrame
        The risks and weights in every ensemble that this fit made.
    findings_ : DataFrame
        What the checks found.
    modifiers_ : list
        The modifiers' names.

    Examples
    --------
    >>> from orthocate import WeightedLearner
    >>> from orthocate.datasets import make_setup
    >>> data = make_setup(2, 500, random_state=0)
    >>> learner = WeightedLearner("treated", library=["glm"], random_state=0)
    >>> learner = learner.fit(data.X, data.y, treatment=data.treatment)
    >>> print(f"{learner.average_effect().value:.1f}")
    1.0
    """

    weight: WeightName | Weight = "overlap"
    _: KW_ONLY
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return ArmEstimand(resolve(self.weight), pooled=is_pooled(self.outcome_fit))


@shared_parameters
@dataclass(repr=False, eq=False)
class AutoLearner(ScoreLearner):
    """A Bayesian average of effect learners by the orthogonal loss, on one set of nuisances.

    The candidates are a Bayesian additive model of the score, the orthogonal regression of
    `WeightedLearner`, and the S- and T-learners. The additive model has most of the weight, unless
    the others clearly do better on held-out rows. Averages and their intervals are those of
    `WeightedLearner`, and so are the attributes not listed here.

    Parameters
    ----------
    {weight, modifiers, library}
    effect_model : regressor or "auto", default="auto"
        An estimator given here does the regressions within the stack.
    {n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, outcome_model, outcome_fit}

    Attributes
    ----------
    stack_weights_ : Series
        The shares of "constant", "additive", "orthogonal", "S" and "T", which sum to one. Where the
        candidates vary too little, the stack also stretches their blend about its average.

    Examples
    --------
    >>> from orthocate import AutoLearner
    >>> from orthocate.datasets import make_setup
    >>> data = make_setup(2, 500, random_state=0)
    >>> learner = AutoLearner(random_state=0)
    >>> learner = learner.fit(data.X, data.y, treatment=data.treatment)
    >>> learner.predict(data.X[:3]).shape
    (3,)
    >>> list(learner.stack_weights_.index)
    ['constant', 'additive', 'orthogonal', 'S', 'T']
    """

    weight: WeightName | Weight = "overlap"
    _: KW_ONLY
    library: Library = "fast"
    effect_model: BaseEstimator | Literal["auto"] | None = "auto"
    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return ArmEstimand(resolve(self.weight), pooled=is_pooled(self.outcome_fit))

    def _plan(self) -> Plan:
        return replace(plan_of(self), stacks=True)


@shared_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class DRLearner(ScoreLearner):
    """Regresses the doubly robust pseudo-outcome on the modifiers: the effect in everyone.

    It is `WeightedLearner("uniform")`, and has that learner's attributes.

    Parameters
    ----------
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, outcome_model, outcome_fit}

    Examples
    --------
    >>> import numpy as np
    >>> from orthocate import DRLearner
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(1000, 2))
    >>> treated = X[:, 0] + rng.logistic(0, 2, 1000) > 0
    >>> y = X[:, 0] + 2 * treated + rng.normal(size=1000)
    >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
    >>> print(f"{learner.average_effect().value:.0f}")
    2
    """

    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return ArmEstimand(resolve("uniform"), pooled=is_pooled(self.outcome_fit))


@shared_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class RLearner(ScoreLearner):
    """Minimises Σ (Y − E(Y|X) − (A − π) g(V))²: the effect where either arm is plausible.

    It is `WeightedLearner("overlap")`, and has that learner's attributes.

    Parameters
    ----------
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, outcome_model, outcome_fit}

    Examples
    --------
    >>> from orthocate import RLearner
    >>> from orthocate.datasets import make_setup
    >>> data = make_setup(2, 500, random_state=0)
    >>> learner = RLearner(library=["glm"], random_state=0)
    >>> learner = learner.fit(data.X, data.y, treatment=data.treatment)
    >>> learner.predict(data.X[:3]).shape
    (3,)
    """

    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return ArmEstimand(resolve("overlap"), pooled=is_pooled(self.outcome_fit))


@shared_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class PSDRLearner(ScoreLearner):
    """Regresses Y − Q₀ on the modifiers among the treated, as the paper does.

    That loss is not orthogonal; that of `WeightedLearner("treated")` is, and gives the intervals
    that this learner reports. Its attributes are that learner's, but `pseudo_outcome_` is NaN for
    the untreated.

    Parameters
    ----------
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model, outcome_model, outcome_fit}
    """

    outcome_model: BaseEstimator | None = None
    outcome_fit: Literal["pooled", "per_arm"] = "pooled"

    def _estimand(self) -> ArmEstimand:
        return PropensityWeighted(pooled=is_pooled(self.outcome_fit))


@shared_parameters
class IPWLearner(ScoreLearner):
    """Regresses the inverse-probability-weighted outcome on the modifiers.

    It has no outcome model. Its score is not orthogonal, so it reports intervals only when the
    propensity is known and no outcome is missing.

    Parameters
    ----------
    {modifiers, library, effect_model, n_jobs, random_state, verbose}
    {propensity_model, cv, calibrate, n_repeats, effect_fit, clip, missing_outcome}
    {observation_model}
    """

    def _estimand(self) -> ArmEstimand:
        return InverseWeighted()
