"""The learners that regress a cross-fitted score, and all that they report."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._fitting.refits import held_out
from orthocate._fitting.refits.reference_score import fit_reference_score
from orthocate._fitting.refits.without_covariates import with_and_without
from orthocate._fitting.stacking.stack import stack_weights
from orthocate._inference.checks.overlap import check_overlap
from orthocate._inference.diagnostics import weighting
from orthocate._inference.intervals import groups, means, projections
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inference.sensitivity.hidden_confounder import Sensitivity, assess
from orthocate._inference.variation import heterogeneity, importance
from orthocate._inference.variation.loss import orthogonal_loss
from orthocate._inference.variation.reused_rows import check_held_out
from orthocate._inputs.arguments import read_choice
from orthocate._inputs.reading import read_rows
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    estimand_of,
    plan_of,
    read_like,
    record_of,
    warns_once,
)
from orthocate._learners.findings import with_findings
from orthocate._types import Array
from superlearn import toolkit

# What scikit-learn's searches hand on to `fit` and `score`, unless the user asks otherwise.
_ROUTED = dict.fromkeys(
    ("treatment", "sample_weight", "groups", "propensity", "event", "trial"), True
)
_NO_TREATMENT = (
    "score needs treatment=. GridSearchCV and cross_val_score pass it on only after "
    "sklearn.set_config(enable_metadata_routing=True). Call that, then search.fit(X, y, "
    'treatment=a) or cross_val_score(learner, X, y, params={"treatment": a}).'
)


def is_pooled(outcome_fit: Any) -> bool:
    return read_choice("outcome_fit", outcome_fit, "pooled", "per_arm") == "pooled"


def arms_of(arm: Any) -> tuple[int, ...]:
    return (0, 1) if read_choice("arm", arm, None, 0, 1) is None else (int(arm),)


@warns_once
def fit_record(
    learner: "ScoreLearner", X: Any, y: Any, nuisances: Any, arm_names: Any = None, **given: Any
) -> Any:
    """`given` are the other arguments of `fit`. Findings call the arms by their `arm_names`."""

    def fit() -> Any:
        rows = read_rows(X, y, missing_outcome=learner.missing_outcome, **given)
        toolkit.check_alignment(X=X, y=y, nuisances=nuisances)
        return chain.fit(estimand_of(learner), rows, learner._plan(), nuisances)

    return with_findings(fit, arm_names)


@dataclass(repr=False, eq=False, kw_only=True)
class ScoreLearner(CausalLearner):
    """Intervals cover the weighted average or projection asked for, never `predict`'s curve."""

    propensity_model: Any = None
    cv: Any = None
    calibrate: bool | None = None
    n_repeats: int = 1
    effect_fit: str = "pooled"
    clip: float = 1e-6
    missing_outcome: str = "refuse"
    observation_model: Any = None

    __metadata_request__fit = __metadata_request__score = _ROUTED

    def _plan(self) -> Plan:
        return plan_of(self)

    def fit(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit the nuisances on `X`, then regress the pseudo-outcome on the modifiers.

        `treatment` is 0/1 or boolean. Rows with the same value of `groups` share a fold and a
        cluster in standard errors. `propensity` is a known design probability, one number or one
        per row. `nuisances` is another learner's `nuisances_` on the same rows: its folds are
        used, and only what it lacks is fitted.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        return adopt(self, fit_record(self, X, y, nuisances, treatment=treatment, **given))

    @property
    def nuisances_(self) -> pd.DataFrame:
        """Each training row's fold and nuisances."""
        return record_of(self).nuisances

    @property
    def pseudo_outcome_(self) -> Array:
        """The final regression's outcome: φ, or the scoring step's if some ρ are not positive."""
        return record_of(self).outcome

    @property
    def regression_weight_(self) -> Array:
        """The final regression's weight before sample weights: ρ, or λ in a scoring step."""
        return record_of(self).weight

    @warns_once
    def average_effect(self, scale: str = "difference", *, level: float = 0.95) -> Estimate:
        """The estimand's average over the learner's target population: Σψ / Σρ.

        With `scale` "ratio" or "odds_ratio" the arms' means are compared on the log scale, and
        `p_value` tests a ratio of 1. `std_error` is the ratio's; divide by `value` for its log's.
        """
        return projections.average(record_of(self), level, scale)

    @warns_once
    def arm_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The target population's mean outcome under each arm: a table of estimates."""
        return means.arm_means(record := record_of(self), record.estimand.arms, level)

    @warns_once
    def linear_projection(self, columns: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """The best linear approximation of the estimand in `columns` of X (default: the modifiers).

        A text column is compared with its first level, and missing numbers get an indicator. A
        term that earlier ones determine is named in a warning, and its row is NaN.
        """
        names = self.modifiers_ if columns is None else columns
        return projections.linear_projection(record_of(self), names, level)

    @warns_once
    def group_effects(
        self, by: Any, counts: bool = False, scale: str = "difference", *, level: float = 0.95
    ) -> pd.DataFrame:
        """The average within each group: `by` is a column of X, or one label per training row.

        A list of columns, or a frame, gives each one's groups in turn, indexed by variable and
        level. `counts` adds each arm's rows and events. `scale` is as for `average_effect`.
        """
        return groups.group_effects(record_of(self), by, level, scale, counts)

    @warns_once
    def effect_curve(
        self, column: Any, *, n_knots: int = 4, grid: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The estimand as a natural cubic spline in one numeric column, at the points of `grid`.

        `lower` and `upper` are pointwise; `band_lower` and `band_upper` hold at all the points at
        once. The default grid spans the column's middle 95%. Rows that lack it are left out.
        """
        return projections.effect_curve(record_of(self), column, n_knots, grid, level)

    @property
    def stack_weights_(self) -> pd.Series:
        """With `effect_model="auto"`, each candidate's share in the stack. See `AutoLearner`."""
        return stack_weights(record_of(self, rows=False).predictor)

    @property
    @warns_once
    def cv_predictions_(self) -> pd.Series:
        """Each training row's prediction by a model that did not see it, for `group_effects`.

        On first use the final stage is refitted five times, on two fifths of the rows each, so
        these are noisier than `predict`'s. Where no model finds variation they are all equal.
        """
        return heterogeneity.cv_predictions(
            record := record_of(self), held_out.cyclic_refits(record)
        )

    @warns_once
    def heterogeneity_test(self, by: Any = None) -> heterogeneity.HeterogeneityTest:
        """Tests that the effect is the same for all, giving a `statistic` and a `p_value`.

        Without `by`, against any variation with the modifiers that the effect model can learn from
        earlier folds and confirm on later ones: a one-sided t. With `by`, a column of X or a label
        per training row, against any difference between the rows of `group_effects(by)`: an F.
        The scale is the difference; a large p-value does not show that the effect is constant.
        """
        heterogeneity.require_intervals(record := record_of(self), "heterogeneity_test")
        if by is None:
            return heterogeneity.any_variation(record, held_out.sequential_refits(record))
        return heterogeneity.between_groups(record, by)

    @warns_once
    def modifier_importance(self, *, level: float = 0.95) -> pd.DataFrame:
        """How much the held-out orthogonal loss rises when each modifier is shuffled.

        A table of estimates in the outcome's unit squared, largest first, about the models behind
        `cv_predictions_`. `p_value` is one-sided. A modifier that none of them uses gets 0.
        """
        heterogeneity.require_intervals(record := record_of(self), "modifier_importance")
        return importance.modifier_importance(record, held_out.cyclic_refits(record), level)

    @warns_once
    def sensitivity(
        self,
        outcome_share: float = 0.03,
        treatment_share: float = 0.03,
        benchmark: Any = None,
        *,
        level: float = 0.95,
    ) -> Sensitivity:
        """How far a hidden confounder could move `average_effect`, as a difference.

        The bias is at most √(c_y · c_d / (1 − c_d) · E(Y − Q_A)² · Eα²). `outcome_share`, c_y, is
        the confounder's share of the outcome's residual variance. `treatment_share`, c_d, is its
        share of the variance of α, the signed balancing weights. They are DoubleML's `cf_y` and
        `cf_d`, whose one-sided 95% limits are those of `level=0.9`.

        `benchmark` names covariates to compare it with: one, or a list, in which an inner list
        counts as one, or a dict of such sets by name. The nuisances are fitted again once, and once
        more for each, and shares of a percent or two are within those fits' noise.
        """
        refits = with_and_without(record_of(self), benchmark)
        return assess(record_of(self), outcome_share, treatment_share, refits, level)

    @warns_once
    def score(
        self,
        X: Any,
        y: Any,
        *,
        treatment: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
        propensity: Any = None,
        event: Any = None,
        trial: Any = None,
    ) -> float:
        """Minus the orthogonal loss on held-out rows, which are given as for `fit`.

        Higher is better, and only differences on the same rows mean anything. Whatever this
        learner's settings, the nuisances are cross-fitted here by the fast library with a fixed
        seed, and the population is the overlap weight's. `validate` offers other choices.
        """
        record, name = record_of(self, rows=False), type(self).__name__
        if treatment is None:
            raise ValueError(_NO_TREATMENT)
        flags = {k: v for k, v in {"event": event, "trial": trial}.items() if v is not None}
        if set(flags) != set(record.estimand.indicators):
            raise ValueError(f"Pass event= or trial= if, and only if, {name}.fit was given it.")
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        rows = read_like([self], X, y, treatment=treatment, **given, **flags)
        toolkit.announce(check_held_out(rows, {name: record}))
        judged = fit_reference_score(record.estimand, rows, self.n_jobs)
        toolkit.announce(check_overlap(judged))
        return -orthogonal_loss(judged, self.predict(X))

    @property
    def balancing_weights_(self) -> pd.Series:
        """λ / P(own arm | X), before sample weights: it makes each arm resemble the target."""
        return weighting.balancing_weights(record_of(self))

    def population_table(self) -> pd.DataFrame:
        """Each covariate's mean and deviation in the observed, treated and weighted populations.

        Where `is_share`, the row is a level or a 0/1 column, and its mean is a proportion.
        """
        return weighting.population_table(record_of(self))

    def balance(self) -> pd.DataFrame:
        """Standardised differences, treated minus untreated, `before` and `after` weighting."""
        return weighting.balance(record_of(self))

    def weight_summary(self) -> pd.DataFrame:
        """By arm: rows, effective sample size, and how much the largest weights dominate."""
        return weighting.weight_summary(record_of(self))

    def error_multipliers(self) -> pd.DataFrame:
        """For each weight, how much Theorem 1 magnifies nuisance errors here; smaller is safer.

        The `treated_` columns summarise λ/π − λ′ and the `untreated_` ones λ/(1 − π) + λ′, both
        divided by `mean_weight`, the mean of λ, so that weights can be compared.
        """
        return weighting.error_multipliers(record_of(self))
