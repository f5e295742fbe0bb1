"""Whether the estimand varies: between given groups, or with any of the modifiers."""

from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from orthocate._fitting.record import Fitted
from orthocate._inference.arms import ratios
from orthocate._inference.intervals import groups, sandwich
from orthocate._inference.intervals.estimates import Estimates
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.intervals.gaps import check_group, name_gaps
from orthocate._inference.variation.score_test import score_test
from orthocate._types import Array, Scale
from superlearn.toolkit import Found, without_data


@dataclass(frozen=True, repr=False)
class HeterogeneityTest:
    """A test that the effect is the same for all, from a learner's `heterogeneity_test`.

    Attributes
    ----------
    statistic : float
        Overall, the largest |z| of any feature of the modifiers. Between groups, Welch's F, or
        Hotelling's if the groups share clusters.
    p_value : float
        Overall it allows for all the features that were tried. A large one does not show that the
        effect is constant.
    modifiers : Series or None
        Overall, each modifier's p-value, allowing for there being many, with the clearest first.
        None is below `p_value`. A column that only goes along with a modifier is found too, since
        the effect does differ along it.
    """

    statistic: float
    p_value: float
    modifiers: pd.Series | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"HeterogeneityTest(statistic={self.statistic:.4g}, p_value={self.p_value:.4g})"


without_data.register(HeterogeneityTest, copy)  # it holds no rows


def require_intervals(fitted: Fitted, what: str) -> None:
    """Refuse the method named `what` if the score gives no standard errors."""
    if not fitted.estimand.has_intervals(fitted.rows):
        raise ValueError(
            f"{what} needs an orthogonal score, which inverse weighting has only with a known "
            "propensity and no missing outcome. Use DRLearner."
        )


def any_variation(fitted: Fitted, scale: Scale = "difference") -> Found[HeterogeneityTest]:
    """The score test, with each modifier's p-value."""
    ratios.check_scale(fitted, scale)
    if scale == "odds_ratio":
        raise ValueError(
            "Odds ratios are compared only between groups. Pass by=, or use scale='ratio'."
        )
    fitted.rows.require_covariates("A test of variation")
    names = pd.Index(fitted.modifiers.schema.names, name="modifier", tupleize_cols=False)
    evidence, everyone = Evidence.of(fitted), [np.arange(len(fitted.rows))]
    no_ratio = scale == "ratio" and np.isnan(ratios.linearise(fitted, scale, everyone)[1][0])
    if no_ratio or evidence.fewest() < 2 or not sandwich.mean(evidence).error[0] > 0:
        gaps = name_gaps(["variation"], no_ratio=np.array([no_ratio]), thin=np.array([True]))
        return HeterogeneityTest(np.nan, np.nan, pd.Series(np.nan, names, name="p_value")), gaps
    found = score_test(fitted, scale)
    order = np.lexsort((-found.modifier_z, found.modifier_p))
    modifiers = pd.Series(found.modifier_p, names, name="p_value").iloc[order]
    return HeterogeneityTest(found.largest_z, found.p_value, modifiers), []


def between_groups(
    fitted: Fitted, by: Hashable | ArrayLike, scale: Scale = "difference"
) -> Found[HeterogeneityTest]:
    """Whether the rows of `group_effects` differ. Those without an interval are left out."""
    ratios.check_scale(fitted, scale)
    if hasattr(by, "columns") or (isinstance(by, list) and len(by) != len(fitted.rows)):
        raise ValueError("by must be one column's name, or one label for each training row.")
    labels, doubts = groups.read_labels(fitted, by)
    test, found = between_members(fitted, *groups.members(labels), scale)
    return test, doubts + found


def between_members(
    fitted: Fitted, names: pd.Index, members: list[Array], scale: Scale = "difference"
) -> Found[HeterogeneityTest]:
    """That test, for groups that are given by their rows and need not hold everyone."""
    evidence, no_ratio = Evidence.of(fitted), np.zeros(len(members), dtype=bool)
    if scale != "difference":
        evidence, log_ratios = ratios.linearise(fitted, scale, members)
        no_ratio = np.isnan(log_ratios)
    parts = [evidence.take(at) for at in members]
    means = [sandwich.mean(part) for part in parts]
    smallest_arm = np.array([part.fewest() for part in parts])
    unfollowed = np.array([not fitted.estimand.reached(fitted.rows, at) for at in members])
    thin = (smallest_arm < 2) | ~np.array([mean.error[0] > 0 for mean in means])
    used = np.flatnonzero(~thin & ~unfollowed & ~no_ratio)
    if len(used) < 2:
        raise ValueError(
            f"by must give two groups that have an interval in group_effects, but {len(used)} of "
            f"its {len(names)} has one."
        )
    gaps = {"one_arm": smallest_arm == 0, "unfollowed": unfollowed, "no_ratio": no_ratio}
    found = name_gaps(names.tolist(), None, **gaps, thin=thin)
    tested = [(names[j], members[j]) for j in used]
    if scale == "difference":
        found += [item for group in tested for item in check_group(fitted, group, "The estimate")]
    else:
        found += ratios.check_arm_means(fitted, tested)
    # A cluster that lies in two groups is counted in both.
    sampling = evidence.sampling
    if sum(map(sampling.count, members)) > sampling.count(np.concatenate(members)):
        return _hotelling(evidence, [members[j] for j in used]), found
    return _welch([means[j] for j in used]), found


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
