"""The score's residuals if nothing varies, weighted so that a test of them has power.

Where the estimand is constant, it has the same mean under any weight that depends only on the
modifiers. So each row can count for as much as it is precise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from orthocate._estimands.arms import Arms
from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._inference.arms.ratios import arm_scores
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.variation.features import Features, features_of
from orthocate._inference.variation.selection import Blocks
from orthocate._types import Array, Scale
from superlearn.toolkit import Sampling

# A fitted weight is at most this many times the typical one, so that no few rows decide the test.
_LARGEST_WEIGHT = 4
# The logarithm of a residual is taken no lower than at this quantile, below which it is erratic.
_LEAST_RESIDUAL = 0.1
# A squared residual is outlying beyond this many times the median: three standard deviations.
_OUTLYING = (3 / 0.6745) ** 2
# Calibration alone can make a useless prediction go with the outcome by four standard errors.
_CLEAR_Z = 5


@dataclass(frozen=True)
class NullModel:
    """The rows with weight, under a constant estimand.

    Attributes
    ----------
    residual, variance
        Each row's weighted ψ less its fitted value, and the working variance of that.
    unseen
        Each row's part of the variance that one more event, or heavy control, in each arm adds.
    shortfall
        By how much an outlying row's part of the variance would be larger, on average, had it
        fallen in an arm by chance. A small arm often lacks the large values that the other has.
    share, population
        Each row's share in the sum of the fitted values; and its unit, with its weight as a person.
    modifiers, all_modify
        Each modifier's features, and whether the modifiers are all of X.
    outcome
        The normal scores of the predicted outcome; zeros if that predicts nothing.
    """

    residual: Array
    variance: Array
    unseen: Array
    shortfall: Array
    share: Array
    population: Sampling
    modifiers: list[Features]
    all_modify: bool
    outcome: Array


def null_models(fitted: Fitted, scale: Scale) -> Iterator[NullModel]:
    """The null under the overlap weight, and under the learner's own if that is another hypothesis.

    The overlap weight does not take for variation the outcome model's errors where an arm is
    scarce. Given all of X, it has the same effects as any population. Given fewer modifiers it
    mixes the other covariates differently, and may vary where the learner's population does not.
    """
    arms = fitted.compared
    overlap = arms.under_overlap(fitted.score)
    all_modify = len(fitted.modifiers.schema.names) == len(fitted.rows.table.schema.names)
    scores = arm_scores(fitted) if scale == "ratio" else [fitted.score]
    reweighed = [replace(s, weight=overlap.weight, curvature=overlap.curvature) for s in scores]
    yield _null_model(fitted, arms, reweighed, overlap.weight, all_modify=all_modify)
    own = fitted.score.weight
    if not all_modify and not np.allclose(own / own.max(), overlap.weight / overlap.weight.max()):
        yield _null_model(fitted, arms, scores, overlap.weight, all_modify=False)


def _shortfall(arms: Arms, used: Array, terms: Array, residual: Array) -> Array:
    """`NullModel.shortfall`, from the used rows' residuals, standardised, and their terms in ψ."""
    if arms.events.squared_size or not residual.any():
        return np.zeros(len(used))
    limit = _OUTLYING * np.median(residual[residual != 0] ** 2)
    outlying = terms**2 * (1 - limit / np.maximum(residual**2, limit))
    inverse, own = arms.inverse_chances()
    expected_square = inverse.sum(axis=0) / np.sum(1 / inverse, axis=0)
    return outlying * (expected_square / np.maximum(own, 1) ** 2 - 1)[used]


def _predicted_outcome(fitted: Fitted, arms: Arms, used: Array) -> Array:
    """The arms' summed predictions, or zeros unless they clearly predict the outcome.

    Their noise from fold to fold goes against each row's own outcome, and would pass for variation
    where the arms' variances differ. So rows with equal covariates also get one prediction.
    """
    rows, score, predicted = fitted.rows, fitted.score, arms.means.sum(axis=0)
    seen = predicted + np.sign(score.residual_weight) * score.correction
    products = (predicted - np.mean(predicted[used])) * (seen - np.mean(seen[used]))
    if products[used].sum() <= _CLEAR_Z * np.linalg.norm(products[used]):
        return np.zeros(len(used))
    pattern = pd.util.hash_pandas_object(pd.DataFrame(rows.table.values[used]), index=False)
    return pd.Series(predicted[used]).groupby(pattern).transform("mean").to_numpy()


def _null_model(
    fitted: Fitted, arms: Arms, scores: list[Score], overlap: Array, *, all_modify: bool
) -> NullModel:
    """Of one score that is constant, or of two arms' scores whose ratio is."""
    rows = fitted.rows
    used = np.flatnonzero((rows.weight > 0) & (overlap > 0))
    population = (rows.weight * scores[0].weight)[used]
    table = fitted.modifiers.encoded_only().take(used)
    modifiers = [features_of(table, j, population) for j in range(len(table.schema.names))]
    outcome = Features(_predicted_outcome(fitted, arms, used), population).trends()

    weight, precision = rows.weight[used], np.ones(len(used))
    # In another population, only what the modifiers predict of the overlap weight may be used.
    if np.ptp(by_overlap := np.log(overlap[used] / scores[0].weight[used])) > 1e-9:
        blocks = Blocks([[*c.trends(), *c.shapes()[:1]] for c in modifiers], len(used))
        weight = weight * np.exp(blocks.fit(by_overlap[:, None])[:, 0])
    # A rare event's residuals are small where it happens to be absent, which is no precision.
    if not arms.events.squared_size:
        blocks = Blocks([*(c.trends() for c in modifiers), outcome * all_modify], len(used))
        precision = _precision(fitted.score.take(used), blocks)

    # Under the null, ψ averages a constant times `expected`: ρ, or for a ratio the other arm's ψ.
    score, expected = scores[-1], scores[0].curvature if len(scores) == 1 else scores[0].psi
    psi, expected = weight * precision * score.psi[used], weight * precision * expected[used]
    constant = psi.sum() / expected.sum()
    if len(scores) == 2:
        score = Score.combine(scores, [-constant, 1])
    evidence, residual = Evidence.of(fitted, score).take(used), psi - constant * expected
    variance = weight**2 * precision * evidence.noise
    if np.ptp(precision):  # it is known only up to a factor
        variance *= residual @ residual / variance.sum()
    by_arm = evidence.arms / np.maximum(evidence.arms.sum(axis=1, keepdims=True), 1)
    weighted = evidence.weighted(weight)
    one_event = arms.events.squared_size * weighted.event_weights**2
    # Where the risk is high, a control that was not drawn can matter more than one more case.
    as_control = weighted.residual_weights * arms.events.as_non_event(fitted.score.residual)[used]
    terms = weight * precision * (score.weight * score.correction)[used]
    return NullModel(
        residual=residual,
        variance=variance,
        unseen=np.maximum(one_event, as_control**2) * by_arm.sum(axis=0),
        shortfall=_shortfall(arms, used, terms, evidence.residual * np.sqrt(precision)),
        share=expected / expected.sum(),
        population=evidence.sampling.weighted(weight * precision * scores[0].weight[used]),
        modifiers=modifiers,
        all_modify=all_modify,
        outcome=outcome[0] if outcome else np.zeros(len(used)),
    )


def _precision(score: Score, blocks: Blocks) -> Array:
    """One over the outcome's variance, by Harvey's regression of the residuals' logarithms."""
    size = np.abs(score.residual)
    seen, logarithm = size > 0, np.zeros(len(size))
    if not seen.any():
        return np.ones(len(size))
    logarithm[seen] = np.log(size[seen].clip(min=np.quantile(size[seen], _LEAST_RESIDUAL)))
    # The rows without a residual are given the mean, and the others count for them.
    target = np.where(seen, logarithm - logarithm[seen].mean(), 0) / seen.mean()
    return np.minimum(np.exp(-2 * blocks.fit(target[:, None])[:, 0]), _LARGEST_WEIGHT)
