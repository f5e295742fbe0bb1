"""Each person's expected outcome under every arm, in range and consistent with the effects."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from orthocate._estimands.estimand import Range
from orthocate._estimands.of_arms import ArmEstimand
from orthocate._fitting.plan import Plan, SeedStage
from orthocate._fitting.record import Model, Predictor, but_zero_weights
from orthocate._fitting.unadjusted import OneEffect
from orthocate._inputs.rows import Rows
from orthocate._types import Array
from superlearn.toolkit import Found, Job, Sample, Table, round_outwards

# A model's own prediction is kept this share of the range away from its ends.
_EDGE = 1e-9
_BISECTIONS = 50
# A regression on predictions is kept between their quantiles this far from either end.
_TAIL = 0.001
# Predictions have no noise to average out, so more rows than this would add little but time.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class ArmOutcomes:
    """`models` predict the `arms`' outcomes, and `effects` the later arms' less the first's.

    `shares` are the arms' shares of the rows. The outcomes lie within `bounds`, which `is_certain`
    for a risk or a survival time, and is otherwise the range that was observed.
    """

    arms: tuple[int, ...]
    labels: tuple[Hashable, ...]
    models: list[Model]
    effects: list[Model]
    shares: Array
    bounds: Range
    is_certain: bool

    @classmethod
    def of(
        cls,
        estimand: ArmEstimand,
        rows: Rows,
        arms: Sequence[int],
        models: Sequence[Model],
        effects: Sequence[Model],
    ) -> Self:
        """With the labels, the shares and the range that these rows have."""
        sizes = np.array([rows.weight @ rows.in_arm(arm) for arm in arms])
        ranges = estimand.ranges(rows)
        is_certain = ranges.is_known
        bounds = ranges.outcome if is_certain else round_outwards(*ranges.outcome)
        labels = tuple(rows.arm_labels[arm] for arm in arms)
        shares = sizes / sizes.sum()
        return cls(tuple(arms), labels, list(models), list(effects), shares, bounds, is_certain)

    def table(self, modifiers: Table, arms: Sequence[int] | None = None) -> pd.DataFrame:
        """A column for each of these arms, or of all."""
        low, high = self.bounds
        later = [effect.predict(modifiers) for effect in self.effects]
        effects = np.array([np.zeros(len(modifiers)), *later])
        outcomes = low + effects
        if high > low:
            own = np.array([model.predict(modifiers) for model in self.models])
            first = nearest_level((own - low) / (high - low), effects / (high - low), self.shares)
            outcomes += (high - low) * first
        if self.is_certain:  # this binds only if an effect is itself impossible
            outcomes = outcomes.clip(low, high)
        columns = pd.Index(self.labels, name="arm", tupleize_cols=False)
        table = pd.DataFrame(outcomes.T, modifiers.index, columns)
        return table if arms is None else table.iloc[:, [self.arms.index(arm) for arm in arms]]


def nearest_level(own: Array, effects: Array, shares: Array) -> Array:
    """For each column, the t that brings t + `effects` nearest to `own`, all between 0 and 1.

    The distance is the binomial deviance, with the arms weighted by their `shares`. Unlike squared
    error, it never puts a risk at exactly 0 or 1, where a ratio of risks would mean nothing.
    """
    own = own.clip(_EDGE, 1 - _EDGE)
    low, high = -effects.min(axis=0), 1 - effects.max(axis=0)
    # Where no t keeps all in range, the arms exceed it equally at both ends.
    low, high = np.minimum(low, (low + high) / 2), np.maximum(high, (low + high) / 2)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        outcomes = (middle + effects).clip(1e-15, 1 - 1e-15)
        too_high = shares @ ((outcomes - own) / (outcomes * (1 - outcomes))) > 0
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    return (low + high) / 2


def project(
    predictions: Sequence[Array], modifiers: Table, weight: Array, rows: Rows, plan: Plan
) -> Found[list[Model]]:
    """Regress each arm's predicted outcomes on the modifiers, with these `weight`s.

    The fast library does so, since R has no such step and a user's models are for other jobs.
    """
    plan = Plan(plan.seed, library="fast", n_jobs=plan.n_jobs, progress=plan.progress)
    if not rows.adjusted:
        return [OneEffect(np.average(values, weights=weight)) for values in predictions], []
    seed, used = plan.seed_for(SeedStage.FINAL_REGRESSION), np.flatnonzero(weight > 0)
    if len(used) > _MOST_ROWS:
        used = np.sort(np.random.default_rng(seed).choice(used, _MOST_ROWS, replace=False))
    samples = [Sample(modifiers.encoded_only(), v, weight, rows.groups) for v in predictions]
    jobs = [Job("effect_model", plan.model("effect_model"), item, seed, used) for item in samples]
    fits = plan.run("outcomes by arm", jobs)
    # A mean of some predictions lies among them, where a straight line need not stay.
    ends = [np.quantile(values[used], [_TAIL, 1 - _TAIL]) for values in predictions]
    schemas = rows.table.schema, modifiers.schema
    models: list[Model] = [
        Predictor(fit, *schemas, (low, high)) for fit, (low, high) in zip(fits, ends, strict=True)
    ]
    return models, but_zero_weights(finding for fit in fits for finding in fit.findings)
