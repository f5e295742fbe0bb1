"""The learners that regress a cross-fitted score, and all that they report."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from orthocate._fitting import chain
from orthocate._fitting.plan import Plan
from orthocate._fitting.record import Fitted
from orthocate._fitting.refits import held_out
from orthocate._fitting.refits.reference_score import fit_reference_score
from orthocate._fitting.refits.without_covariates import with_and_without
from orthocate._fitting.stacking.stack import stack_weights
from orthocate._inference.arms.means import arm_means
from orthocate._inference.checks.overlap import check_overlap
from orthocate._inference.diagnostics import weighting
from orthocate._inference.intervals import groups, projections
from orthocate._inference.intervals.estimates import Estimate
from orthocate._inference.sensitivity.hidden_confounder import Sensitivity, assess
from orthocate._inference.variation import heterogeneity, importance
from orthocate._inference.variation.cv_predictions import cv_predictions
from orthocate._inference.variation.loss import orthogonal_loss
from orthocate._inputs.arguments import read_choice
from orthocate._inputs.rows import Rows
from orthocate._learners.base import (
    CausalLearner,
    adopt,
    estimand_of,
    fit_record,
    plan_of,
    predictions_of,
    read_modifiers,
    record_of,
)
from orthocate._learners.held_out import read_held_out
from orthocate._learners.profiles import predict_with_intervals
from orthocate._parameters import shared_parameters
from orthocate._types import Array, Columns, Scale
from superlearn.toolkit import Folds, TableLike, contained, warn, warned

# What scikit-learn's searches hand on to `fit` and `score`, unless the user asks otherwise.
_ROUTED = dict.fromkeys(
    ("treatment", "sample_weight", "groups", "propensity", "event", "trial"), True
)
_NO_TREATMENT = (
    "score needs treatment=. GridSearchCV and cross_val_score pass it on only after "
    "sklearn.set_config(enable_metadata_routing=True). Call that, then search.fit(X, y, "
    'treatment=a) or cross_val_score(learner, X, y, params={"treatment": a}).'
)


def is_pooled(outcome_fit: str) -> bool:
    """Whether the arms share one outcome model."""
    return read_choice("outcome_fit", outcome_fit, "pooled", "per_arm") == "pooled"


def arms_of(arm: int | None) -> tuple[int, ...]:
    """The arms that an estimand is about: the one named, or else both."""
    chosen = read_choice("arm", arm, None, 0, 1)
    return (0, 1) if chosen is None else (chosen,)


@dataclass(repr=False, eq=False, kw_only=True)
class ScoreLearner(CausalLearner):
    """The parameters and methods of the learners that regress a cross-fitted score.

    Their intervals cover the weighted average or projection asked for. Only `predict_interval` is
    about `predict`'s curve, and it promises less.
    """

    propensity_model: BaseEstimator | None = None
    cv: Folds | None = None
    calibrate: bool | None = None
    n_repeats: int = 1
    effect_fit: Literal["pooled", "per_fold"] = "pooled"
    clip: float = 1e-6
    missing_outcome: Literal["refuse", "adjust"] = "refuse"
    observation_model: BaseEstimator | None = None

    __metadata_request__fit = __metadata_request__score = _ROUTED

    def _plan(self) -> Plan:
        return plan_of(self)

    def _fit_rows(self, rows: Rows, nuisances: pd.DataFrame | None) -> Fitted:
        return chain.fit(estimand_of(self), rows, self._plan(), nuisances)

    @shared_parameters
    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
        nuisances: pd.DataFrame | None = None,
    ) -> Self:
        """Cross-fit the nuisances, then regress the pseudo-outcome on the modifiers.

        Parameters
        ----------
        {X, y, treatment, sample_weight, groups, propensity, nuisances}

        Returns
        -------
        self
            The fitted learner.
        """
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        return adopt(self, fit_record(self, X, y, nuisances, treatment=treatment, **given))

    @shared_parameters
    @contained()
    def predict_interval(self, X: TableLike, level: float = 0.95) -> pd.DataFrame:
        """Predict each row's effect, with an interval for the mean effect in people like it.

        About that share of the target population have the true mean effect for their modifiers
        inside their own interval. That is no promise for each profile, least of all an unusual
        one, nor about one person's own outcome. The first call refits the final stage on two
        halves of the rows.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows. It needs only the modifiers' columns.
        {level}

        Returns
        -------
        DataFrame
            By row: `predict`'s `value`, `lower` and `upper`. For risks, survival and their
            differences, all three are cut off at what is possible.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import DRLearner
        >>> rng = np.random.default_rng(0)
        >>> X, treated = pd.DataFrame({"age": rng.uniform(40, 80, 800)}), rng.binomial(1, 0.5, 800)
        >>> y = treated * X["age"] / 10 + rng.normal(size=800)
        >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
        >>> row = learner.predict_interval({"age": [70]}).iloc[0]
        >>> print(row["lower"] < 7 < row["upper"])
        True
        """
        record = record_of(self, rows=False)
        return warned(predict_with_intervals(record, read_modifiers(self, X), level))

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

    @shared_parameters
    @contained()
    def average_effect(self, scale: Scale = "difference", *, level: float = 0.95) -> Estimate:
        """The average effect in the learner's target population.

        It is the weighted mean of the rows' scores, not of `predict`; under the uniform weight,
        the augmented inverse-probability-weighted estimate. For a learner of one arm's outcome, it
        is that arm's mean.

        Parameters
        ----------
        {scale, level}

        Returns
        -------
        Estimate
            Its `value`, `std_error`, `lower`, `upper` and `p_value`.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import DRLearner
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"age": rng.normal(size=800), "sex": ["female", "male"] * 400})
        >>> treated = rng.binomial(1, 0.5, 800)
        >>> y = X["age"] + treated * np.where(X["sex"] == "male", 3, 1) + rng.normal(size=800)
        >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
        >>> effect = learner.average_effect()
        >>> print(f"{effect.value:.1f} ({effect.lower:.1f} to {effect.upper:.1f})")
        2.0 (1.9 to 2.2)
        """
        return warned(projections.average(record_of(self), level, scale))

    @shared_parameters
    @contained()
    def arm_means(self, *, level: float = 0.95) -> pd.DataFrame:
        """The target population's mean outcome under each arm.

        Parameters
        ----------
        {level}

        Returns
        -------
        DataFrame
            A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by arm.
        """
        record = record_of(self)
        return warned(arm_means(record, record.estimand.arms, level))

    @shared_parameters
    @contained()
    def linear_projection(
        self, columns: Columns | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The best linear approximation of the effect in some columns: a regression table.

        A text column is compared with its first level, and missing numbers get an indicator. A
        term that earlier ones determine is named in a warning, and its row is NaN.

        Parameters
        ----------
        columns : column name or list of them, optional
            Columns of X. By default, the modifiers.
        {level}

        Returns
        -------
        DataFrame
            A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by term.
        """
        names = self.modifiers_ if columns is None else columns
        return warned(projections.linear_projection(record_of(self), names, level))

    @shared_parameters
    @contained()
    def group_effects(
        self,
        by: Columns | TableLike,
        counts: bool = False,
        scale: Scale = "difference",
        *,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The average effect within each group of rows.

        Parameters
        ----------
        by : column name, array-like of shape (n_rows,), list of column names, or DataFrame
            A column of X, or one label per training row. A list of columns, or a frame, gives each
            one's groups in turn, indexed by variable and level.
        counts : bool, default=False
            Whether to add each arm's rows and events.
        {scale, level}

        Returns
        -------
        DataFrame
            A table of estimates: `value`, `std_error`, `lower`, `upper` and `p_value`, by group.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import DRLearner
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"age": rng.normal(size=800), "sex": ["female", "male"] * 400})
        >>> treated = rng.binomial(1, 0.5, 800)
        >>> y = X["age"] + treated * np.where(X["sex"] == "male", 3, 1) + rng.normal(size=800)
        >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
        >>> learner.group_effects("sex")["value"].round().to_dict()
        {'female': 1.0, 'male': 3.0}
        """
        return warned(groups.group_effects(record_of(self), by, level, scale, counts))

    @shared_parameters
    @contained()
    def effect_curve(
        self,
        column: Hashable,
        *,
        n_knots: int = 4,
        grid: ArrayLike | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The average effect along one numeric column, as a natural cubic spline.

        Parameters
        ----------
        column : column name
            A numeric column of X. Rows that lack it are left out.
        n_knots : int, default=4
            The spline's knots. Two give a straight line.
        grid : array-like, optional
            Where to evaluate the curve. By default it spans the column's middle 95%.
        {level}

        Returns
        -------
        DataFrame
            A table of estimates by point of the grid. `lower` and `upper` are pointwise;
            `band_lower` and `band_upper` hold at all the points at once.
        """
        return warned(projections.effect_curve(record_of(self), column, n_knots, grid, level))

    @property
    def stack_weights_(self) -> pd.Series:
        """Each candidate's share, where the final stage is a stack. See `AutoLearner`."""
        return stack_weights(record_of(self, rows=False).predictor)

    @property
    @contained()
    def cv_predictions_(self) -> pd.Series:
        """Each training row's prediction by a model that did not see it, for `group_effects`.

        On first use the final stage is refitted five times, on two fifths of the rows each, so
        these are noisier than `predict`'s. Ties, as where no model finds variation, are broken at
        random in the eighth digit, so that the order of the rows ranks nobody.
        """
        record = record_of(self)
        refits, found = held_out.cyclic_refits(record)
        return warned((cv_predictions(record, refits), found))

    @contained()
    def heterogeneity_test(
        self, by: Hashable | ArrayLike | None = None, scale: Scale = "difference"
    ) -> heterogeneity.HeterogeneityTest:
        """Test that the effect is the same for everyone, and say with which modifiers it varies.

        A large p-value does not show that the effect is constant.

        Parameters
        ----------
        by : column name or array-like of shape (n_rows,), optional
            With it, an F test against any difference between the rows of `group_effects(by)`.
            Without it, a score test against trends, bends, steps and products of the modifiers.
            That fits no model of the effect, so the final stage has no bearing on it.
        scale : {"difference", "ratio", "odds_ratio"}, default="difference"
            What is the same for everyone if nothing varies. "odds_ratio" needs `by`.

        Returns
        -------
        HeterogeneityTest
            Its `statistic` and `p_value`. Without `by`, also each of the `modifiers`' p-values.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import DRLearner
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"age": rng.normal(size=800), "sex": ["female", "male"] * 400})
        >>> treated = rng.binomial(1, 0.5, 800)
        >>> y = X["age"] + treated * np.where(X["sex"] == "male", 3, 1) + rng.normal(size=800)
        >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
        >>> print(learner.heterogeneity_test("sex").p_value < 0.001)
        True
        """
        record = record_of(self)
        heterogeneity.require_intervals(record, "heterogeneity_test")
        if by is None:
            return warned(heterogeneity.any_variation(record, scale))
        return warned(heterogeneity.between_groups(record, by, scale))

    @shared_parameters
    @contained()
    def modifier_importance(self, *, level: float = 0.95) -> pd.DataFrame:
        """How much the held-out orthogonal loss rises when each modifier is shuffled.

        A modifier is shuffled among rows that are alike in what the other modifiers say of it, so
        it gets credit only for what it adds to them. The table describes the models behind
        `cv_predictions_`, and a modifier that none of them uses gets 0.

        Parameters
        ----------
        {level}

        Returns
        -------
        DataFrame
            A table of estimates by modifier, in the outcome's unit squared, largest first.
            `p_value` is one-sided.
        """
        record = record_of(self)
        heterogeneity.require_intervals(record, "modifier_importance")
        refits, found = held_out.cyclic_refits(record)
        return warned((importance.modifier_importance(record, refits, level), found))

    @shared_parameters
    @contained()
    def sensitivity(
        self,
        outcome_share: float = 0.03,
        treatment_share: float = 0.03,
        benchmark: Columns | Mapping[Any, Columns] | None = None,
        *,
        level: float = 0.95,
    ) -> Sensitivity:
        """How far a hidden confounder could move `average_effect`, as a difference.

        The bias is at most √(c_y · c_d / (1 − c_d) · E(Y − Q_A)² · Eα²), where α are the signed
        balancing weights. Eα² is estimated by its debiased score, unless outcomes are missing or
        the weights are extreme. DoubleML's one-sided 95% limits are those of `level=0.9`.

        Parameters
        ----------
        outcome_share : float, default=0.03
            c_y, the confounder's share of the outcome's residual variance: DoubleML's `cf_y`.
        treatment_share : float, default=0.03
            c_d, its share of the variance of α: DoubleML's `cf_d`.
        benchmark : column name, list or dict, optional
            Covariates to compare it with: one, or a list, in which an inner list counts as one, or
            a dict of such sets by name. The nuisances are fitted again once, and once more for
            each, and shares of a percent or two are within those fits' noise.
        {level}

        Returns
        -------
        Sensitivity
            The bounds, their interval, the robustness values and the benchmarks.

        Examples
        --------
        >>> import numpy as np, pandas as pd
        >>> from orthocate import DRLearner
        >>> rng = np.random.default_rng(0)
        >>> X = pd.DataFrame({"age": rng.normal(size=800), "sex": ["female", "male"] * 400})
        >>> treated = rng.binomial(1, 0.5, 800)
        >>> y = X["age"] + treated * np.where(X["sex"] == "male", 3, 1) + rng.normal(size=800)
        >>> learner = DRLearner(library=["glm"], random_state=0).fit(X, y, treatment=treated)
        >>> print(f"{learner.sensitivity().robustness_value:.1f}")
        0.6
        """
        refits = with_and_without(record_of(self), benchmark)
        return warned(assess(record_of(self), outcome_share, treatment_share, refits, level))

    @shared_parameters
    @contained()
    def score(
        self,
        X: TableLike,
        y: ArrayLike,
        *,
        treatment: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        propensity: ArrayLike | None = None,
        event: ArrayLike | None = None,
        trial: ArrayLike | None = None,
    ) -> float:
        """Minus the orthogonal loss on held-out rows, for scikit-learn's searches.

        Whatever this learner's settings, the nuisances are cross-fitted here by the fast library
        with a fixed seed, and the population is the overlap weight's. `validate` offers other
        choices.

        Parameters
        ----------
        {X, y}
        treatment : array-like of shape (n_rows,)
            As for `fit`. It is required, although scikit-learn may call without it.
        {sample_weight, groups, propensity, event, trial}

        Returns
        -------
        float
            Higher is better. Only differences on the same rows mean anything.
        """
        record, name = record_of(self, rows=False), type(self).__name__
        if treatment is None:
            raise ValueError(_NO_TREATMENT)
        given = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        given |= {"treatment": treatment, "event": event, "trial": trial}
        rows = read_held_out({name: self}, X, y, refusal=f"{name}.fit was given it", **given)
        judged = fit_reference_score(record.estimand, rows, self.n_jobs)
        predictions, found = predictions_of(self, X)
        warn([*rows.findings, *judged.findings, *check_overlap(judged), *found])
        return -orthogonal_loss(judged, predictions)

    @property
    def balancing_weights_(self) -> pd.Series:
        """λ / P(own arm | X), before sample weights: it makes each arm resemble the target."""
        return weighting.balancing_weights(record_of(self))

    def population_table(self) -> pd.DataFrame:
        """Describe the observed, the treated and the weighted populations.

        Returns
        -------
        DataFrame
            Each covariate's mean and standard deviation in each. Where `is_share`, the row is a
            level or a 0/1 column, and its mean is a proportion.
        """
        return weighting.population_table(record_of(self))

    def balance(self) -> pd.DataFrame:
        """How alike the arms' covariates are, before and after weighting.

        Returns
        -------
        DataFrame
            Standardised differences, treated minus untreated, `before` and `after`.
        """
        return weighting.balance(record_of(self))

    def weight_summary(self) -> pd.DataFrame:
        """How evenly the balancing weights are spread.

        Returns
        -------
        DataFrame
            By arm: its rows, its effective sample size, and how much the largest weights dominate.
        """
        return weighting.weight_summary(record_of(self))

    def error_multipliers(self) -> pd.DataFrame:
        """How much each weight magnifies the nuisances' errors here, by the paper's Theorem 1.

        Returns
        -------
        DataFrame
            By weight; smaller is safer. The `treated_` columns summarise λ/π − λ′ and the
            `untreated_` ones λ/(1 − π) + λ′. Both are divided by `mean_weight`, the mean of λ, so
            that weights can be compared.
        """
        return weighting.error_multipliers(record_of(self))
