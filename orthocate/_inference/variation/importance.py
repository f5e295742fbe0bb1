"""What the estimand varies with: how much the held-out orthogonal loss needs each modifier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orthocate._estimands.score import Score
from orthocate._fitting.record import Fitted, Predictor
from orthocate._fitting.refits.held_out import Refit
from orthocate._inference.intervals import sandwich
from orthocate._inference.intervals.estimates import check_level, interval_table
from orthocate._inference.intervals.evidence import Evidence
from orthocate._inputs.rows import select_modifiers, with_frame
from orthocate._types import Array
from superlearn.toolkit import Table

# Rows are shuffled several times, until about so many have been.
_SHUFFLED_ROWS = 10_000
_MOST_SHUFFLES = 10


def modifier_importance(fitted: Fitted, refits: Sequence[Refit], level: float) -> pd.DataFrame:
    """The rise in loss when a modifier takes the values of other rows of the target population."""
    check_level(level)
    rows, score = fitted.rows, fitted.score
    modifiers, mass = (
        select_modifiers(fitted.plan.modifiers, rows.table),
        rows.weight * score.weight,
    )
    shuffles = int(np.clip(_SHUFFLED_ROWS // len(rows), 1, _MOST_SHUFFLES))
    rng = np.random.default_rng(fitted.plan.seed_for(6))
    donors = rng.choice(len(rows), (shuffles, len(rows)), p=mass / mass.sum())
    average = rows.weight @ score.psi / (rows.weight @ score.curvature)
    moved, squared = np.zeros((2, len(modifiers.schema.names), len(rows)))
    for refit in refits:
        at = np.flatnonzero(refit.tested)
        if refit.predictor is None or not mass[at].any():
            continue
        g = _predict(refit.predictor, modifiers, modifiers.values[at])
        for column, values in enumerate(modifiers.values.T):
            shuffled = np.tile(modifiers.values[at], (shuffles, 1))
            shuffled[:, column] = values[donors[:, at].ravel()]
            other = _predict(refit.predictor, modifiers, shuffled).reshape(shuffles, -1)
            if np.abs(other - g).max() > 1e-9 * np.abs(g).max():
                # Both get the right average, so that only their variation is judged.
                both = np.vstack([g, other])
                both -= np.average(both, axis=1, weights=mass[at])[:, None]
                moved[column, at] = both[1:].mean(axis=0) - both[0]
                squared[column, at] = np.mean(both[1:] ** 2, axis=0) - both[0] ** 2
    found = [_rise(fitted, average, *change) for change in zip(moved, squared, strict=True)]
    names = pd.Index(modifiers.schema.names, name="modifier", tupleize_cols=False)
    value, error, freedom = np.array(found).T
    table = interval_table(value, error, freedom, level, names)
    half = table["p_value"] / 2
    table["p_value"] = np.where(moved.any(axis=1), half.where(value > 0, 1 - half), 1.0)
    return table.sort_values("value", ascending=False, kind="stable")


def _predict(predictor: Predictor, like: Table, values: Array) -> Array:
    return predictor.predict(with_frame(Table(values, like.schema)))


def _rise(fitted: Fitted, average: float, moved: Array, squared: Array) -> tuple[float, ...]:
    """The mean of ρ·squared − 2(ψ − ρ·average)·moved, which has the form of a score itself."""
    if not moved.any():
        return 0.0, 0.0, np.inf
    score = fitted.score
    rise = Score(
        squared - 2 * moved * (score.plug_in - average),
        -2 * moved * score.correction,
        score.weight,
        score.curvature,
        -2 * moved * score.residual_weight,
    )
    found = sandwich.mean(Evidence.of(fitted, rise))
    return found.value[0], found.error[0], found.freedom[0]
