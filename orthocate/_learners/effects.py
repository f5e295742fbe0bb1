"""The paper's learners of the treatment effect."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from orthocate._estimands.base import Estimand
from orthocate._estimands.variants import InverseWeighted, PropensityWeighted
from orthocate._estimands.weights import resolve
from orthocate._fitting.plan import Plan
from orthocate._learners.base import plan_of
from orthocate._learners.scored import ScoreLearner, is_pooled


@dataclass(repr=False, eq=False)
class WeightedLearner(ScoreLearner):
    """Minimises the orthogonal loss for E[λ(π(X)) (Y¹ − Y⁰ − g(V))²], for any weight λ.

    Parameters
    ----------
    weight : "uniform", "overlap", "treated", "controls", "entropy", "trimmed" or a Weight
        The target population. See `orthocate.weights`.
    modifiers : column names (positions for an array), optional
        V, the columns on which the effect may depend. None means all.
    library : "paper", "fast" or a list
        The Super Learner library behind every model that is left at None.
    propensity_model, outcome_model, effect_model : estimator, optional
        Any scikit-learn estimator. A pooled outcome model gets the treatment as its first column,
        named "treatment". `effect_model="auto"` makes the final stage `AutoLearner`'s stack.
    cv : count, splitter, or one fold label per row, optional
        The cross-fitting folds, with a refit for each. A count is stratified by treatment. None
        means R's 2, or with "fast" the 5 of one stack, whose own fold models answer.
    calibrate : bool, optional
        Calibrate the fitted chances and outcomes. None means only with "fast". A known propensity
        and shared nuisances are never calibrated.
    n_repeats : int
        Average the nuisances over this many draws of the folds.
    missing_outcome : "refuse" or "adjust"
        "adjust" predicts who was observed, with `observation_model`, and keeps every row.
    outcome_fit : "pooled" or "per_arm"
        One outcome model with the treatment as a column, or one per arm.
    effect_fit : "pooled" or "per_fold"
        One final regression, or the average of one per fold.
    clip : float
        Propensities are kept within [clip, 1 − clip].
    n_jobs, random_state, verbose
        As for `superlearn.SuperLearnerRegressor`.

    Attributes
    ----------
    nuisances_ : DataFrame
        Each row's fold, clipped propensity, q0 and q1.
    pseudo_outcome_, regression_weight_ : array
        The outcome and weight of the final regression, before sample weights: φ and ρ, or the
        scoring step's working outcome and λ where some ρ are not positive.
    ensembles_ : DataFrame
        The risks and weights in every ensemble that this fit made.
    modifiers_ : list
        The modifiers' names.
    """

    weight: Any = "overlap"
    _: KW_ONLY
    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return Estimand(resolve(self.weight), pooled=is_pooled(self.outcome_fit))


@dataclass(repr=False, eq=False)
class AutoLearner(ScoreLearner):
    """Stacks effect learners by the orthogonal loss, out of fold, on one set of nuisances.

    The candidates are a constant, the orthogonal regression of `WeightedLearner`, and the S- and
    T-learners. One gets weight only as far as it clearly beats the constant. Averages and intervals
    are those of `WeightedLearner`, whose parameters it takes, with `library` "fast" by default.
    An estimator given as `effect_model` does the regressions within the stack.

    Attributes
    ----------
    stack_weights_ : Series
        The shares of "constant", "orthogonal", "S" and "T", which sum to one. Where the candidates
        vary too little, the stack also stretches their blend about its average.
    """

    weight: Any = "overlap"
    _: KW_ONLY
    library: Any = "fast"
    effect_model: Any = "auto"
    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return Estimand(resolve(self.weight), pooled=is_pooled(self.outcome_fit))

    def _plan(self) -> Plan:
        return replace(plan_of(self), stacks=True)


@dataclass(repr=False, eq=False, kw_only=True)
class DRLearner(ScoreLearner):
    """Regresses the doubly robust pseudo-outcome on the modifiers: the effect in everyone.

    It is `WeightedLearner("uniform")`, and takes that learner's other parameters.
    """

    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return Estimand(resolve("uniform"), pooled=is_pooled(self.outcome_fit))


@dataclass(repr=False, eq=False, kw_only=True)
class RLearner(ScoreLearner):
    """Minimises Σ (Y − E(Y|X) − (A − π) g(V))²: the effect where treatment is in doubt.

    It is `WeightedLearner("overlap")`, and takes that learner's other parameters.
    """

    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return Estimand(resolve("overlap"), pooled=is_pooled(self.outcome_fit))


@dataclass(repr=False, eq=False, kw_only=True)
class PSDRLearner(ScoreLearner):
    """Regresses Y − Q₀ on the modifiers among the treated, as the paper does.

    That loss is not orthogonal; `WeightedLearner("treated")` is, takes the same parameters, and
    gives the intervals that this learner reports. `pseudo_outcome_` is NaN for the untreated.
    """

    outcome_model: Any = None
    outcome_fit: str = "pooled"

    def _estimand(self) -> Estimand:
        return PropensityWeighted(pooled=is_pooled(self.outcome_fit))


class IPWLearner(ScoreLearner):
    """Regresses the inverse-probability-weighted outcome on the modifiers.

    It takes the parameters of `DRLearner`, less those of the outcome model. Its score is not
    orthogonal, so it reports intervals only when the propensity is known.
    """

    def _estimand(self) -> Estimand:
        return InverseWeighted()
