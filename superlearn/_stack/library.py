"""From what the user passes as `library` to named estimators."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from superlearn import learners
from superlearn._adapters.adapter import gives_probabilities
from superlearn._adapters.nested import has_method
from superlearn._types import Library
from superlearn.learners import _extras

Grid = Mapping[str, Sequence[Any]]

_FAST = ("mean", "lasso", "hinge_lasso", "extra_trees", "boosting")
_FURTHER = ("adaptive_splines", "kernel", "relevance_kernel", "patient_boosting", "deep_boosting")
PRESETS = {
    "paper": ("glm", "ranger", "glmnet", "xgboost"),
    "fast": _FAST,
    "best": (*_FAST, *_FURTHER),
}
# The rows that cross_validate adds to those of the learners.
RESERVED = ["ensemble", "discrete"]
_MOST_COMBINATIONS = 100_000


def _pair(stem: str, module: Any = learners, **settings: Any) -> Callable[[bool], Any]:
    """A function that makes the classifier or the regressor whose name begins with `stem`."""

    def make(classify: bool) -> Any:
        return getattr(module, stem + ("Classifier" if classify else "Regressor"))(**settings)

    return make


_NAMED: dict[str, Callable[[bool], Any]] = {
    "mean": _pair("Mean"),
    "glm": _pair("GLM"),
    "glmnet": _pair("Glmnet"),
    "ranger": _pair("Ranger"),
    "xgboost": _pair("XGBoost"),
    "lasso": _pair("Lasso"),
    "hinge_lasso": _pair("HingeLasso"),
    "extra_trees": _pair("ExtraTrees"),
    "boosting": _pair("Boosting"),
    "adaptive_splines": _pair("AdaptiveSplines"),
    "kernel": _pair("Kernel"),
    "relevance_kernel": _pair("Kernel", metric="relevance", n_centres=300),
    "patient_boosting": _pair("PatientBoosting"),
    "deep_boosting": _pair("PatientBoosting", max_depth=6, learning_rate=0.08, group_levels=False),
    "poisson": lambda classify: learners.PoissonRegressor(),
    "gamma": lambda classify: learners.GammaRegressor(),
    "tweedie": lambda classify: learners.TweedieRegressor(),
    "ridge": _pair("Glmnet", alpha=0.0),
    "elastic_net": _pair("Glmnet", alpha=0.5),
    **{name: _pair("Extra", _extras, recipe=name) for name in _extras.RECIPES},
}


def _named(name: str, classify: bool) -> Any:
    if name not in _NAMED:
        raise ValueError(
            f"Unknown learner {name!r}. The names are {sorted(_NAMED)}; the whole libraries are "
            f"{sorted(PRESETS)}."
        )
    return _NAMED[name](classify)


def _default_name(estimator: Any) -> str:
    if isinstance(estimator, Pipeline):
        return "+".join(_default_name(step) for _, step in estimator.steps)
    return type(estimator).__name__


def check_estimator_kind(name: str, estimator: Any, n_classes: int) -> None:
    """Refuse what cannot predict this kind of outcome. `n_classes` is 0 if it is continuous."""
    if isinstance(estimator, type):
        raise ValueError(f"{name} is a class. Pass an instance: {estimator.__name__}().")
    if not hasattr(estimator, "fit") or not (
        has_method(estimator, "predict") or gives_probabilities(estimator)
    ):
        raise ValueError(f"{name} must be an estimator with fit and predict, not {estimator!r}.")
    if hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator):
        if not n_classes:
            raise ValueError(f"{name} is a classifier, but it has to predict a continuous outcome.")
        if not gives_probabilities(estimator):
            raise ValueError(f"{name} has no predict_proba. Wrap it in CalibratedClassifierCV.")
    elif n_classes > 2 and not gives_probabilities(estimator):
        raise ValueError(f"{name} is a regressor, which cannot predict {n_classes} classes.")


def resolve_library(library: Library, n_classes: int) -> dict[str, Any]:
    """Estimators by unique name, in the order given."""
    given: Any = list(library.items()) if isinstance(library, Mapping) else library
    entries: list[Any] = []
    for entry in given if isinstance(given, list | tuple) else [given]:
        entries += PRESETS.get(entry, [entry]) if isinstance(entry, str) else [entry]
    if not entries:
        raise ValueError("library is empty. Name at least one learner, such as ['glm'].")
    resolved: dict[str, Any] = {}
    for entry in entries:
        if isinstance(entry, tuple | list):
            if len(entry) != 2 or not isinstance(entry[0], str):
                raise ValueError(f"A pair in library must be (name, estimator), not {entry!r}.")
            name, entry = entry
            if name in resolved or name in RESERVED:
                raise ValueError(f"The learner name {name!r} is taken. Choose another.")
        else:
            name = stem = entry if isinstance(entry, str) else _default_name(entry)
            copies = 1
            while name in resolved:
                copies += 1
                name = f"{stem}_{copies}"
        resolved[name] = _named(entry, bool(n_classes)) if isinstance(entry, str) else entry
        check_estimator_kind(f"Learner {name!r}", resolved[name], n_classes)
    return resolved


def expand_grid(
    estimator: BaseEstimator, grid: Grid | Sequence[Grid], *, name: str | None = None
) -> list[tuple[str, BaseEstimator]]:
    """Make a learner for each combination of settings: R's `create.Learner`.

    Parameters
    ----------
    estimator : estimator
        The learner to copy. It is left unchanged.
    grid : dict, or list of dicts
        A list of values for each parameter's name, as for `GridSearchCV`.
    name : str, optional
        What the learners' names begin with. By default, the name of the estimator's class.

    Returns
    -------
    list of (str, estimator)
        Named learners, to be used as a library or added to one.

    Examples
    --------
    >>> from sklearn.tree import DecisionTreeRegressor
    >>> from superlearn import SuperLearnerRegressor, expand_grid
    >>> trees = expand_grid(DecisionTreeRegressor(), {"max_depth": [2, 4]}, name="tree")
    >>> [name for name, _ in trees]
    ['tree(max_depth=2)', 'tree(max_depth=4)']
    >>> model = SuperLearnerRegressor(["glm", *trees])
    """
    if not hasattr(estimator, "get_params") or isinstance(estimator, type):
        raise ValueError(f"expand_grid needs an estimator object, not {estimator!r}.")
    combinations = ParameterGrid(grid)
    count = sum(math.prod(map(len, part.values())) for part in combinations.param_grid)
    if count > _MOST_COMBINATIONS:
        raise ValueError(
            f"grid has {count:,} combinations, and each would be a learner to fit in every fold. "
            "List fewer values, or tune the estimator with RandomizedSearchCV."
        )
    pairs = []
    for settings in combinations:
        label = ", ".join(f"{key}={value}" for key, value in settings.items())
        learner = clone(estimator).set_params(**settings)
        pairs.append((f"{name or _default_name(estimator)}({label})", learner))
    return pairs
