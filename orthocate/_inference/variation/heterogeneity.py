"""Whether the estimand varies: between given groups, or in any way that a model can learn."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals import groups, sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inference.variation.loss import ROUNDING_ERROR, best_constant
from orthocate._inputs.rows import select_modifiers, with_frame
from orthocate._types import Array
from superlearn.toolkit import announce

# Standardised predictions are clipped here, or a few wild ones would decide the test alone.
_LARGEST_Z = 3


@dataclass(frozen=True, repr=False)
class HeterogeneityTest:
    """A test that the effect is the same for all, from a learner's `heterogeneity_test`.

    Attributes
    ----------
    statistic : float
        Overall, the t of the score's slope on held-out predictions. Between groups, Welch's F, or
        Hotelling's if the groups share clusters.
    p_value : float
        The statistic's upper tail. A large one does not show that the effect is constant.
    """

    statistic: float
    p_value: float

    def __repr__(self) -> str:
        return f"HeterogeneityTest(statistic={self.statistic:.4g}, p_value={self.p_value:.4g})"


def require_intervals(fitted: Fitted, what: str) -> None:
    """Refuse the method named `what` if the score gives no standard errors."""
    if not fitted.estimand.has_intervals(fitted.rows):
        raise ValueError(
            f"{what} needs an orthogonal score, which inverse weighting has only with a known "
            "propensity and no missing outcome. Use DRLearner."
        )


def cv_predictions(fitted: Fitted, refits: Sequence[Refit]) -> pd.Series:
    """Each row's prediction by the refit that held it out.

    Every refit is shifted to the overall average. Otherwise chance differences between the folds'
    averages would rank the rows.
    """
    rows = fitted.rows
    modifiers = with_frame(select_modifiers(fitted.plan.modifiers, rows.table))
    values = np.full(len(rows), best_constant(fitted))
    for refit in refits:
        if refit.predictor is not None:
            g = refit.predictor.predict(modifiers)
            values[refit.tested] += _centred(g, rows.weight * fitted.score.weight)[refit.tested]
    if fitted.predictor is not None:
        values = values.clip(*fitted.predictor.bounds)
    return pd.Series(values, fitted.nuisances.index, name="cv_prediction")


def _centred(g: Array, mass: Array) -> Array:
    """g less its weighted mean: exactly zero for a constant, so that rounding ranks no rows."""
    if not mass.any() or np.ptp(g[mass > 0]) <= ROUNDING_ERROR * np.abs(g).max():
        return np.zeros(len(g))
    return g - np.average(g, weights=mass)


def any_variation(fitted: Fitted, refits: Sequence[Refit]) -> HeterogeneityTest:
    """Sequential validation: does the score rise with what the earlier folds predicted?

    Given the earlier folds, each fold's term has mean zero under a constant effect, so one
    regression with the usual standard error pools them.
    """
    if all(refit.predictor is None for refit in refits):
        raise ValueError("An arm has too few rows or groups to learn on some and test on more.")
    forecast = _standardised_forecast(fitted, refits)
    if not forecast.any():
        return HeterogeneityTest(statistic=0.0, p_value=1.0)
    basis = np.column_stack([np.ones(len(forecast)), forecast])
    line = sandwich.project(Evidence.of(fitted), basis)
    announce(name_gaps(["variation"], thin=np.isnan(line.error[1:])))
    statistic = line.value[1] / line.error[1]
    return HeterogeneityTest(float(statistic), float(stats.t.sf(statistic, line.freedom[1])))


def _standardised_forecast(fitted: Fitted, refits: Sequence[Refit]) -> Array:
    """The held-out predictions, standardised within each fold; zero where no model varies."""
    modifiers = select_modifiers(fitted.plan.modifiers, fitted.rows.table)
    mass = fitted.rows.weight * fitted.score.weight
    forecast = np.zeros(len(mass))
    for refit in refits:
        at = np.flatnonzero(refit.tested)
        if refit.predictor is not None:
            g = _centred(refit.predictor.predict(with_frame(modifiers.take(at))), mass[at])
            if g.any():
                z = np.clip(g / np.average(g**2, weights=mass[at]) ** 0.5, -_LARGEST_Z, _LARGEST_Z)
                # A model of more rows is likelier to be right, and counts for more.
                forecast[at] = _centred(z, mass[at]) * np.sqrt(mass[refit.trained].sum())
    return forecast


def between_groups(fitted: Fitted, by: Hashable | ArrayLike) -> HeterogeneityTest:
    """Whether the rows of `group_effects` differ. Those without an interval are left out."""
    if hasattr(by, "columns") or (isinstance(by, list) and len(by) != len(fitted.rows)):
        raise ValueError("by must be one column's name, or one label for each training row.")
    names, members = groups.members(groups.read_labels(fitted, by))
    evidence = Evidence.of(fitted)
    parts = [evidence.take(at) for at in members]
    means = [sandwich.mean(part) for part in parts]
    smallest_arm = np.array([part.fewest() for part in parts])
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in members])
    thin = (smallest_arm < 2) | ~np.array([mean.error[0] > 0 for mean in means])
    used = np.flatnonzero(~thin & ~unfollowed)
    if len(used) < 2:
        raise ValueError(
            f"by must give two groups that have an interval in group_effects, but {len(used)} of "
            f"its {len(names)} has one."
        )
    announce(name_gaps(names.tolist(), one_arm=smallest_arm == 0, unfollowed=unfollowed, thin=thin))
    # A cluster that lies in two groups is counted in both.
    if sum(part.count() for part in parts) > evidence.count():
        return _hotelling(evidence, [members[j] for j in used])
    return _welch([means[j] for j in used])


def _welch(means: list[Estimates]) -> HeterogeneityTest:
    """Welch's analysis of variance, for independent estimates of unequal precision."""
    value, error, freedom = np.array([(m.value[0], m.error[0], m.freedom[0]) for m in means]).T
    count = len(means)
    share = error**-2 / np.sum(error**-2)
    mean_square = np.sum(((value - share @ value) / error) ** 2) / (count - 1)
    # The cap keeps the F's second degrees of freedom finite.
    welch_correction = np.sum((1 - share) ** 2 / np.minimum(freedom, 1e7)) / (count**2 - 1)
    statistic = mean_square / (1 + 2 * (count - 2) * welch_correction)
    p_value = stats.f.sf(statistic, dfn=count - 1, dfd=1 / (3 * welch_correction))
    return HeterogeneityTest(float(statistic), float(p_value))


def _hotelling(evidence: Evidence, members: list[Array]) -> HeterogeneityTest:
    """Hotelling's test of all differences from the largest group, when groups share clusters."""
    members = sorted(members, key=len, reverse=True)
    identity = np.eye(len(members))
    indicators = np.repeat(identity, [len(at) for at in members], axis=0)
    evidence = evidence.take(np.concatenate(members))
    differences = sandwich.project(evidence, indicators, contrasts=identity[1:] - identity[0])
    return HeterogeneityTest(*differences.p_joint())
