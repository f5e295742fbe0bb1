"""Fitting several learners on shared nuisances, and judging them on held-out rows."""

from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

from orthocate._core.crossfit import split_rows
from orthocate._core.data import Data, read_data
from orthocate._core.scores import inside
from orthocate._learners.base import Learner, ScoreLearner
from orthocate._learners.effects import (
    DRLearner,
    IPWLearner,
    PSDRLearner,
    RLearner,
    WeightedLearner,
)
from orthocate._learners.plug_in import SLearner, TLearner
from orthocate._learners.validate import score_predictions
from orthocate._study.comparison import Comparison
from orthocate._types import Array
from orthocate.weights import _NAMED, Weight
from superlearn import toolkit

_LEARNERS: dict[str, type[Learner]] = {
    "ipw": IPWLearner,
    "dr": DRLearner,
    "r": RLearner,
    "psdr": PSDRLearner,
    "t": TLearner,
    "s": SLearner,
}
_PACKAGES = ("orthocate", "numpy", "pandas", "scipy", "scikit-learn", "xgboost")


def compare_learners(
    X: Any,
    y: Any,
    *,
    treatment: Any,
    modifiers: Any = None,
    learners: Any = ("ipw", "dr", "r", "psdr"),
    test_size: float = 1 / 3,
    sample_weight: Any = None,
    groups: Any = None,
    propensity: Any = None,
    **settings: Any,
) -> Comparison:
    """Run a study as the paper's ICU analysis does.

    A share `test_size` of the rows (or groups) is held out. The nuisances are cross-fitted once on
    the rest, and their fold models also predict the held-out rows. `learners` holds any of "ipw",
    "dr", "r", "psdr", "t" and "s", and any weights, by name or as `Weight` objects. `settings` are
    `WeightedLearner`'s parameters, such as `library`, `cv`, `n_jobs` and `random_state`; each
    learner gets those that it takes. `weight` sets the population for validation and balance.
    """
    settings["random_state"] = seed = toolkit.read_seed(settings.get("random_state"))
    referee = WeightedLearner(modifiers=modifiers, **settings)
    chosen = _make_learners(learners, referee.get_params(deep=False))
    with toolkit.once_each("orthocate") as messages:
        rows = {"sample_weight": sample_weight, "groups": groups, "propensity": propensity}
        data = read_data(X, y, treatment=treatment, **rows)
        for learner in (referee, *chosen.values()):
            learner._check_before_fitting(data)
        held_out = _hold_out(data, test_size, seed)
        train, test = data.take(np.flatnonzero(~held_out)), data.take(np.flatnonzero(held_out))
        folds, cv = np.full(len(data), -1), referee.cv
        if np.shape(cv) == (len(data),):
            toolkit.check_alignment(X=X, cv=cv)
            cv = np.asarray(cv)[~held_out]
        folds[~held_out] = split_rows(cv, train, toolkit.derive_seed(seed, 0))
        nuisances, ensembles = referee._find_nuisances(data, None, seed, folds)
        shared = nuisances[~held_out]
        for learner in chosen.values():
            learner._fit_data(train, shared)
        predictions = {
            name: learner._predict_table(test.table.select(learner.modifiers_))
            for name, learner in chosen.items()
        }
        validation = score_predictions(referee, test, nuisances[held_out], predictions)
        referee._keep_score(train, shared, referee._select_modifiers(train), ensembles)
        curves = _curves(referee, train)
        averages = {name: vars(learner.average_effect()) for name, learner in chosen.items()}
        finals = {f"effect ({name})": learner.ensembles_ for name, learner in chosen.items()}
        return Comparison(
            learners=chosen,
            summary=_summary(chosen, averages, validation, test.weight),
            validation=validation,
            rows=_describe_rows(data, nuisances, held_out),
            population=referee.population_table(),
            balance=referee.balance(),
            weight_summary=referee.weight_summary(),
            ensemble_weights=_ensemble_weights(referee.ensembles_, finals),
            curves=curves,
            binary=data.binary,
            warnings=list(messages.values()),
            settings=_record(referee, list(chosen), test_size, rows),
        )


def _make_learners(learners: Any, settings: dict[str, Any]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    entry: Any
    for entry in [learners] if isinstance(learners, str | Weight) else learners:
        if not isinstance(entry, Weight) and entry not in (*_LEARNERS, *_NAMED):
            raise ValueError(f"Unknown learner {entry!r}. Choose from {[*_LEARNERS, *_NAMED]}.")
        learner = _LEARNERS.get(entry, WeightedLearner)()
        accepted = learner.get_params(deep=False)
        learner.set_params(
            **{k: v for k, v in (settings | {"weight": entry}).items() if k in accepted}
        )
        name = getattr(entry, "name", entry)
        if name in chosen:
            raise ValueError(f"learners has {name!r} twice. Give each Weight its own name.")
        chosen[name] = learner
    if not chosen:
        raise ValueError("learners is empty.")
    return chosen


def _hold_out(data: Data, test_size: float, seed: int) -> Array:
    if not 0 < test_size < 1:
        raise ValueError(f"test_size must be a share between 0 and 1, not {test_size!r}.")
    # As many folds as rows puts the units in a random order by arm; take evenly spaced ones.
    strata = np.where(data.weight > 0, data.treatment, 2).astype(int)
    place = toolkit.make_folds(len(data), strata, data.groups, toolkit.derive_seed(seed, 3))
    held_out = np.floor((place + 1) * test_size) > np.floor(place * test_size)
    for arm in (0, 1):
        if not (held_out & (strata == arm)).any() or not (~held_out & (strata == arm)).any():
            raise ValueError(f"Arm {arm} has too few rows or groups to hold out {test_size:.0%}.")
    return held_out


def _curves(referee: ScoreLearner, train: Data) -> dict[Any, pd.DataFrame]:
    """By modifier: a spline curve, or group effects where there are few values."""
    curves = {}
    for name in referee.modifiers_:
        column = train.table.column(name)
        smooth = column.dtype.kind == "f" and column.nunique() > 6
        curves[name] = referee.effect_curve(name) if smooth else referee.group_effects(name)
    return curves


def _summary(
    learners: dict[str, Any], averages: dict[str, Any], validation: Any, weight: Array
) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(averages, orient="index").rename(columns={"value": "average"})
    table.insert(0, "population", [learner._population().name for learner in learners.values()])
    g = validation.predictions.to_numpy()
    mean = np.average(g, axis=0, weights=weight)
    return table.assign(
        predicted_mean=mean,
        predicted_sd=np.sqrt(np.average((g - mean) ** 2, axis=0, weights=weight)),
        share_positive=np.average(g > 0, axis=0, weights=weight),
        excess_loss=validation.loss["excess"],
        calibration_slope=validation.calibration["slope"],
    ).rename_axis("learner")


def _describe_rows(data: Data, nuisances: pd.DataFrame, held_out: Array) -> pd.DataFrame:
    propensity = inside(nuisances["propensity"].to_numpy())
    chance = np.where(data.treatment == 1, propensity, 1 - propensity)
    return nuisances.assign(
        held_out=held_out,
        treatment=data.treatment.astype(int),
        inverse_weight=1 / chance,
        overlap_weight=1 - chance,
    )


def _ensemble_weights(nuisances: pd.DataFrame, finals: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per model and a column per learner of the library, averaged over folds."""
    tables = dict(list(nuisances.groupby(level=0, sort=False))) | finals
    means = {
        name: table["weight"].groupby(level="learner", sort=False).mean()
        for name, table in tables.items()
        if len(table)
    }
    return pd.DataFrame(means).T.rename_axis("model")


def _record(
    referee: WeightedLearner, learners: list[str], test_size: float, rows: dict[str, Any]
) -> dict[str, Any]:
    settings = referee.get_params(deep=False) | {"learners": learners, "test_size": test_size}
    for name, value in (rows | {"cv": referee.cv}).items():
        settings[name] = "one per row" if hasattr(value, "__len__") else value
    versions = {"python": python_version()} | {name: version(name) for name in _PACKAGES}
    return settings | {"versions": versions}
