"""Validating fitted learners on held-out rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from orthocate._analysis.inference import Evidence
from orthocate._analysis.validation import Validation, judge
from orthocate._core.data import Data, read_data
from orthocate._learners.base import EFFECT, Learner, ScoreLearner
from orthocate._learners.effects import WeightedLearner
from orthocate.weights import _GRID
from superlearn import toolkit
from superlearn.exceptions import DataWarning


def validate(
    learners: Any,
    X: Any,
    y: Any,
    *,
    treatment: Any,
    event: Any = None,
    trial: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    nuisances: pd.DataFrame | None = None,
    weight: Any = None,
    n_quantiles: int = 5,
    level: float = 0.95,
) -> Validation:
    """Judge one fitted learner, or a list or dict of them, on rows that none was fitted on.

    The rows are given as for `fit`, with every confounder in `X`. Unless `nuisances` for these
    rows are given, they are cross-fitted here with the first learner's models and seed. `weight`
    is the population in which to judge: by default the learners' own, or "overlap" if they differ.
    """
    named = _by_name(learners)
    if n_quantiles < 1:
        raise ValueError(f"n_quantiles must be at least 1, not {n_quantiles!r}.")
    referee = _referee(list(named.values()), weight)
    flags = {name: v for name, v in {"event": event, "trial": trial}.items() if v is not None}
    trained = next(iter(named.values()))._data
    if set(flags) != {name for name in ("event", "trial") if getattr(trained, name) is not None}:
        raise ValueError("Pass event= or trial= if, and only if, the learners were fitted with it.")
    with toolkit.once_each("orthocate"):
        rows = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        data = read_data(X, y, treatment=treatment, **rows, **flags)
        toolkit.check_alignment(X=X, nuisances=nuisances)
        _check_held_out(data, trained)
        predictions = {name: learner.predict(X) for name, learner in named.items()}
        referee._check(data)
        table, _ = referee._find_nuisances(data, nuisances, toolkit.read_seed(referee.random_state))
        return score_predictions(referee, data, table, predictions, n_quantiles, level)


def score_predictions(
    referee: ScoreLearner,
    data: Data,
    nuisances: pd.DataFrame,
    predictions: dict[str, Any],
    n_quantiles: int = 5,
    level: float = 0.95,
) -> Validation:
    evidence = Evidence.of(referee._score(data, nuisances), data, referee._arms())
    table = pd.DataFrame(predictions, index=nuisances.index)
    return judge(evidence, table, referee._weight().name, n_quantiles, level)


def _check_held_out(data: Data, trained: Data) -> None:
    new, old = (
        pd.util.hash_pandas_object(pd.DataFrame(np.c_[d.table.values, d.y]), index=False)
        for d in (data, trained)
    )
    seen = new.isin(old)
    # With few possible values rows coincide by chance, as they then do within the training rows.
    by_chance = 3 * old.duplicated(keep=False).mean() + 0.1
    same_rows = np.array_equal(data.table.values, trained.table.values, equal_nan=True)
    if same_rows or (seen.mean() > by_chance and seen.sum() >= 10):
        toolkit.warn(
            f"{len(data) if same_rows else seen.sum()} of these {len(data)} rows are training "
            "rows, on which validation flatters. Use held-out rows.",
            DataWarning,
        )


def _by_name(learners: Any) -> dict[str, Learner]:
    if not isinstance(learners, Mapping):
        listed = learners if isinstance(learners, list | tuple) else [learners]
        names = [type(learner).__name__ for learner in listed]
        if len(set(names)) < len(names):
            names = [f"{name} {number}" for number, name in enumerate(names, 1)]
        learners = dict(zip(names, listed, strict=True))
    if not learners or not all(isinstance(learner, Learner) for learner in learners.values()):
        raise ValueError("learners must be one or more of orthocate's fitted learners.")
    for learner in learners.values():
        check_is_fitted(learner)
    if len({learner._estimand() for learner in learners.values()}) > 1:
        raise ValueError("The learners estimate different things, so they cannot be compared.")
    return dict(learners)


def _referee(learners: list[Learner], weight: Any) -> ScoreLearner:
    """An unfitted learner whose orthogonal score is the yardstick."""
    first = learners[0]
    referee = WeightedLearner() if first._estimand() == EFFECT else clone(first)
    accepted = referee.get_params(deep=False)
    settings = {k: v for k, v in first.get_params(deep=False).items() if k in accepted}
    if hasattr(settings.get("cv"), "__len__"):  # those folds belong to the training rows
        settings["cv"] = 2
    if "weight" in accepted:
        own, *others = (learner._population() for learner in learners)
        shared = all(np.array_equal(other(_GRID), own(_GRID)) for other in others)
        settings["weight"] = weight or (own if shared else "overlap")
    elif weight is not None:
        raise ValueError("Transport is judged among the non-participants, so it takes no weight.")
    return referee.set_params(**settings)
