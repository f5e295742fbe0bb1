"""What the estimand varies with: each modifier's conditional permutation importance.

A plain shuffle makes rows that could not occur, on which a model of correlated columns goes wild
even if neither matters. So a modifier is shuffled only among rows that the others make alike, after
Strobl and others, and Molnar and others.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import check_level, interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inference.variation.features import Features, features_of
from orthocate._inference.variation.loss import ROUNDING_ERROR, best_constant
from orthocate._inference.variation.selection import Blocks
from orthocate._inputs.rows import with_frame
from orthocate._types import Array
from superlearn.toolkit import Table

# A small study is shuffled several times, until about this many rows have been.
_SHUFFLED_ROWS = 10_000
_MOST_SHUFFLES = 10
# The fewest rows that are shuffled among themselves.
_ALIKE_ROWS = 20
# The others predict at most so many of a text column's levels, the commonest.
_MOST_TARGETS = 50
_SEED_PATH = 6


def modifier_importance(fitted: Fitted, refits: Sequence[Refit], level: float) -> pd.DataFrame:
    """The rise in loss when a modifier takes the values of like rows of the target population."""
    check_level(level)
    fitted.rows.require_covariates("Importance")
    modifiers = fitted.modifiers.encoded_only()
    change = _shuffle(fitted, refits, modifiers)
    rises = [_rise_in_loss(fitted, own) for own in change]
    value, error, freedom = np.array(rises).T
    names = pd.Index(modifiers.schema.names, name="modifier", tupleize_cols=False)
    table = interval_table(value, error, freedom, level, names)
    one_sided = np.where(value > 0, table["p_value"] / 2, 1 - table["p_value"] / 2)
    table["p_value"] = np.where(change.any(axis=1), one_sided, 1.0)
    return table.sort_values("value", ascending=False, kind="stable")


def _shuffle(fitted: Fitted, refits: Sequence[Refit], modifiers: Table) -> Array:
    """By modifier and row, the mean change in the centred prediction."""
    mass = fitted.rows.weight * fitted.score.weight
    used = np.flatnonzero(mass > 0)
    shuffles = int(np.clip(_SHUFFLED_ROWS // len(mass), 1, _MOST_SHUFFLES))
    rng = np.random.default_rng(fitted.plan.seed_for(_SEED_PATH))
    people = modifiers.take(used)
    columns = [features_of(people, j, mass[used]) for j in range(len(people.schema.names))]
    blocks = Blocks([column.predictors() for column in columns], len(used))
    tests = [
        (refit.predictor, at, refit.predictor.predict(with_frame(modifiers.take(at))))
        for refit in refits
        if refit.predictor is not None and len(at := np.flatnonzero(refit.tested & (mass > 0)))
    ]
    change, donors = np.zeros(modifiers.values.T.shape), np.zeros((shuffles, len(mass)), dtype=int)
    for j, values in enumerate(modifiers.values.T):
        donors[:, used] = used[_draw(_alike(columns[j], blocks, j), mass[used], shuffles, rng)]
        for predictor, at, before in tests:
            shuffled = modifiers.take(np.tile(at, shuffles))
            shuffled.values[:, j] = values[donors[:, at].ravel()]
            after = predictor.predict(with_frame(shuffled)).reshape(shuffles, -1)
            if np.abs(after - before).max() > ROUNDING_ERROR * np.abs(before).max():
                # Centred, so that only the predictions' variation is judged, not their average.
                moved = after.mean(axis=0) - before
                change[j, at] = moved - np.average(moved, weights=mass[at])
    return change


def _alike(column: Features, blocks: Blocks, position: int) -> Array:
    """Labels of sets of rows in which the other modifiers predict much the same of this one."""
    targets = [*column.trends()[:_MOST_TARGETS], *column.shapes()[:1]]
    if not targets:
        return np.zeros(len(column.values), dtype=int)
    predicted = blocks.fit(np.column_stack(targets).astype(float), without=position)
    tree = DecisionTreeRegressor(min_samples_leaf=_ALIKE_ROWS, random_state=0)
    return tree.fit(predicted, predicted).apply(predicted)


def _draw(labels: Array, mass: Array, count: int, rng: np.random.Generator) -> Array:
    """For each row, so many rows with its label, drawn in proportion to their mass."""
    order = np.argsort(labels, kind="stable")
    totals, sizes = np.bincount(labels, mass), np.bincount(labels)
    places = np.cumsum(totals)[labels] - totals[labels] * rng.uniform(size=(count, len(labels)))
    drawn, end = np.searchsorted(np.cumsum(mass[order]), places), np.cumsum(sizes)[labels]
    return order[drawn.clip(end - sizes[labels], end - 1)]  # rounding must not leave the label


def _rise_in_loss(fitted: Fitted, change: Array) -> tuple[float, ...]:
    """The rise with its standard error and degrees of freedom.

    A row's rise is −2(ψ − ρ·average)·change, which has the form of a score, plus ρ times the change
    in the squared prediction. That has mean zero if the shuffled rows are like real ones, and is
    left out, so that a constant effect has no rise even where they are not.
    """
    if not change.any():
        return 0.0, 0.0, np.inf
    residual = replace(fitted.score, plug_in=fitted.score.plug_in - best_constant(fitted))
    mean = sandwich.mean(Evidence.of(fitted, Score.combine([residual], [-2 * change])))
    return mean.value[0], mean.error[0], mean.freedom[0]
