"""What the estimand varies with: each modifier's permutation importance for the held-out loss."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import check_level, interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.variation.loss import ROUNDING_ERROR, best_constant
from orthocate._inputs.rows import select_modifiers, with_frame
from orthocate._types import Array
from superlearn.toolkit import Table

# A small study is shuffled several times, until about this many rows have been.
_SHUFFLED_ROWS = 10_000
_MOST_SHUFFLES = 10
_SEED_PATH = 6


def modifier_importance(fitted: Fitted, refits: Sequence[Refit], level: float) -> pd.DataFrame:
    """The rise in loss when a modifier takes the values of other rows of the target population."""
    check_level(level)
    modifiers = select_modifiers(fitted.plan.modifiers, fitted.rows.table)
    change, square_change = _shuffle(fitted, refits, modifiers)
    rises = [_rise_in_loss(fitted, *pair) for pair in zip(change, square_change, strict=True)]
    value, error, freedom = np.array(rises).T
    names = pd.Index(modifiers.schema.names, name="modifier", tupleize_cols=False)
    table = interval_table(value, error, freedom, level, names)
    one_sided = np.where(value > 0, table["p_value"] / 2, 1 - table["p_value"] / 2)
    table["p_value"] = np.where(change.any(axis=1), one_sided, 1.0)
    return table.sort_values("value", ascending=False, kind="stable")


def _shuffle(fitted: Fitted, refits: Sequence[Refit], modifiers: Table) -> tuple[Array, Array]:
    """By modifier and row, the mean change in the centred prediction, and that in its square."""
    mass = fitted.rows.weight * fitted.score.weight
    shuffles = int(np.clip(_SHUFFLED_ROWS // len(mass), 1, _MOST_SHUFFLES))
    rng = np.random.default_rng(fitted.plan.seed_for(_SEED_PATH))
    donors = rng.choice(len(mass), (shuffles, len(mass)), p=mass / mass.sum())
    change, square_change = np.zeros((2, *modifiers.values.T.shape))
    for refit in refits:
        at = np.flatnonzero(refit.tested)
        if refit.predictor is None or not mass[at].any():
            continue
        before = refit.predictor.predict(with_frame(modifiers.encoded_only().take(at)))
        for column, values in enumerate(modifiers.values.T):
            shuffled = modifiers.encoded_only().take(np.tile(at, shuffles))
            shuffled.values[:, column] = values[donors[:, at].ravel()]
            after = refit.predictor.predict(with_frame(shuffled)).reshape(shuffles, -1)
            if np.abs(after - before).max() > ROUNDING_ERROR * np.abs(before).max():
                # Centred, so that only their variation is judged and not their average.
                old = before - np.average(before, weights=mass[at])
                new = after - np.average(after, axis=1, weights=mass[at], keepdims=True)
                change[column, at] = new.mean(axis=0) - old
                square_change[column, at] = np.mean(new**2, axis=0) - old**2
    return change, square_change


def _rise_in_loss(fitted: Fitted, change: Array, square_change: Array) -> tuple[float, ...]:
    """The rise with its standard error and degrees of freedom.

    A row's rise is ρ·square_change − 2(ψ − ρ·average)·change, which has the form of a score.
    """
    if not change.any():
        return 0.0, 0.0, np.inf
    rise = replace(
        fitted.score,
        plug_in=square_change - 2 * change * (fitted.score.plug_in - best_constant(fitted)),
        correction=-2 * change * fitted.score.correction,
        residual_weight=-2 * change * fitted.score.residual_weight,
    )
    mean = sandwich.mean(Evidence.of(fitted, rise))
    return mean.value[0], mean.error[0], mean.freedom[0]
