"""Whether the estimand varies: between given groups, or in any way that a model can learn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals import groups, sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import name_gaps
from orthocate._inputs.rows import select_modifiers, with_frame
from orthocate._types import Array
from superlearn.toolkit import announce

# In standard deviations. A few wild predictions would otherwise decide the test alone.
_FURTHEST = 3


@dataclass(frozen=True, repr=False)
class HeterogeneityTest:
    """A test of the same effect for all. `statistic` is a t overall, and an F between groups."""

    statistic: float
    p_value: float

    def __repr__(self) -> str:
        return f"HeterogeneityTest(statistic={self.statistic:.4g}, p_value={self.p_value:.4g})"


def require_intervals(fitted: Fitted, what: str) -> None:
    if not fitted.estimand.has_intervals(fitted.rows):
        raise ValueError(
            f"{what} needs an orthogonal score, which inverse weighting has only with a known "
            "propensity and no missing outcome. Use DRLearner."
        )


def cv_predictions(fitted: Fitted, refits: Sequence[Refit]) -> pd.Series:
    """Every model is shifted to one average, or rows would be ranked by their folds' luck."""
    rows, score = fitted.rows, fitted.score
    modifiers = with_frame(select_modifiers(fitted.plan.modifiers, rows.table))
    values = np.full(len(rows), rows.weight @ score.psi / (rows.weight @ score.curvature))
    for refit in refits:
        if refit.predictor is not None:
            g = refit.predictor.predict(modifiers)
            values[refit.tested] += _centred(g, rows.weight * score.weight)[refit.tested]
    values = np.clip(values, *(fitted.predictor.bounds if fitted.predictor else (None, None)))
    return pd.Series(values, fitted.nuisances.index, name="cv_prediction")


def _centred(g: Array, mass: Array) -> Array:
    """Exactly zero for a constant, whose rounding errors must not pass for a ranking."""
    if not mass.any() or np.ptp(g[mass > 0]) <= 1e-9 * np.abs(g).max():
        return np.zeros(len(g))
    return g - np.average(g, weights=mass)


def any_variation(fitted: Fitted, refits: Sequence[Refit]) -> HeterogeneityTest:
    """Sequential validation: does the score rise with what the earlier folds predicted?

    Given the earlier folds, each fold's term has mean zero under a constant effect, so one
    regression with the usual standard error pools them.
    """
    rows = fitted.rows
    modifiers = select_modifiers(fitted.plan.modifiers, rows.table)
    mass, forecast = rows.weight * fitted.score.weight, np.zeros(len(rows))
    for refit in refits:
        at = np.flatnonzero(refit.tested)
        if refit.predictor is not None:
            g = _centred(refit.predictor.predict(with_frame(modifiers.take(at))), mass[at])
            if g.any():
                z = np.clip(g / np.average(g**2, weights=mass[at]) ** 0.5, -_FURTHEST, _FURTHEST)
                # A model of more rows is likelier to be right, and counts for more.
                forecast[at] = _centred(z, mass[at]) * np.sqrt(mass[refit.trained].sum())
    if not forecast.any():
        if all(refit.predictor is None for refit in refits):
            raise ValueError("An arm has too few rows or groups to learn on some and test on more.")
        return HeterogeneityTest(0.0, 1.0)
    found = sandwich.project(Evidence.of(fitted), np.column_stack([np.ones(len(rows)), forecast]))
    announce(name_gaps(["variation"], thin=np.isnan(found.error[1:])))
    statistic = found.value[1] / found.error[1]
    return HeterogeneityTest(float(statistic), float(stats.t.sf(statistic, found.freedom[1])))


def between_groups(fitted: Fitted, by: Any) -> HeterogeneityTest:
    """Whether the rows of `group_effects` differ. Those without an interval are left out."""
    if hasattr(by, "columns") or (isinstance(by, list) and len(by) != len(fitted.rows)):
        raise ValueError("by must be one column's name, or one label for each training row.")
    names, members = groups.members(groups.read_labels(fitted, by))
    evidence = Evidence.of(fitted)
    parts = [evidence.take(at) for at in members]
    means = [sandwich.mean(part) for part in parts]
    fewest = np.array([part.fewest() for part in parts])
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in members])
    thin = (fewest < 2) | ~np.array([mean.error[0] > 0 for mean in means])
    (used,) = np.nonzero(~thin & ~unfollowed)
    if len(used) < 2:
        raise ValueError(
            f"by must give two groups that have an interval in group_effects, but {len(used)} of "
            f"its {len(names)} has one."
        )
    announce(name_gaps(names.tolist(), one_arm=fewest == 0, unfollowed=unfollowed, thin=thin))
    if sum(part.count() for part in parts) == evidence.count():
        return HeterogeneityTest(*_welch([means[j] for j in used]))
    return HeterogeneityTest(*_hotelling(evidence, [members[j] for j in used]))


def _welch(means: list[Estimates]) -> tuple[float, float]:
    """Welch's analysis of variance, for independent estimates of unequal precision."""
    value, error, freedom = np.array([(m.value[0], m.error[0], m.freedom[0]) for m in means]).T
    count, share = len(means), error**-2 / np.sum(error**-2)
    doubt = np.sum((1 - share) ** 2 / np.minimum(freedom, 1e7)) / (count**2 - 1)
    spread = np.sum(((value - share @ value) / error) ** 2) / (count - 1)
    statistic = spread / (1 + 2 * (count - 2) * doubt)
    return float(statistic), float(stats.f.sf(statistic, count - 1, 1 / (3 * doubt)))


def _hotelling(evidence: Evidence, members: list[Array]) -> tuple[float, float]:
    """For groups that share clusters: all their differences from the largest, at once."""
    members = sorted(members, key=len, reverse=True)
    basis = np.repeat(np.eye(len(members)), [len(at) for at in members], axis=0)
    contrasts = (np.eye(len(members)) - basis[0])[1:]
    return sandwich.project(evidence.take(np.concatenate(members)), basis, contrasts).p_joint()
