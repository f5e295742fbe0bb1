"""Looking inside the user's estimators, and readying a copy of one for a fit."""

from collections.abc import Iterator
from typing import Any

from sklearn.base import clone, is_classifier
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeCV

from superlearn._inputs.folds import derive_seed
from superlearn.learners._base import Learner, TableEstimator

STACKS = (StackingClassifier, StackingRegressor)


def is_built_in(estimator: Any) -> bool:
    return isinstance(estimator, Learner) and type(estimator).fit is Learner.fit


def is_label_classifier(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator)


def has_method(estimator: Any, method: str) -> bool:
    """Whether it will have the method once it is fitted."""
    if hasattr(estimator, method):
        return True
    hidden = any(isinstance(part, STACKS) for part in walk(estimator))
    return hidden and hasattr(prepare(estimator, 0), method)


def settings_of(estimator: Any, *, deep: bool = False) -> dict[str, Any]:
    has_settings = hasattr(estimator, "get_params") and not isinstance(estimator, type)
    return dict(estimator.get_params(deep=deep)) if has_settings else {}


def children(estimator: Any) -> list[Any]:
    """The estimators that it fits, the candidates of a search included. Our own fit theirs."""
    if isinstance(estimator, TableEstimator | FrozenEstimator):
        return []
    return list(_estimators_in(settings_of(estimator)))


def _estimators_in(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list | tuple):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _estimators_in(entry)
    elif hasattr(value, "fit") and not isinstance(value, type) and not hasattr(value, "rvs"):
        yield value


def walk(estimator: Any) -> Iterator[Any]:
    """The estimator and every estimator inside it."""
    yield estimator
    for child in children(estimator):
        yield from walk(child)


def prepare(estimator: Any, seed: int) -> Any:
    """An unfitted copy on one thread, with a seed wherever the user left none."""
    estimator = clone(estimator, safe=False)
    borrowed: set[int] = set()
    for part in walk(estimator):
        if isinstance(part, STACKS) and part.final_estimator is None:
            # Its default, spelled out: without one it hides predict until it is fitted.
            part.final_estimator = LogisticRegression() if is_classifier(part) else RidgeCV()
        elif isinstance(part, FrozenEstimator):  # never copied, so still the user's own
            borrowed.update(map(id, walk(part.estimator)))
    parts = (estimator, *settings_of(estimator, deep=True).values(), *walk(estimator))
    for position, part in enumerate({id(part): part for part in parts}.values()):
        if isinstance(part, type) or id(part) in borrowed:
            continue
        own = settings_of(part)
        changes: dict[str, Any] = {}
        if own.get("random_state", 0) is None:
            changes["random_state"] = derive_seed(seed, position)
        # In scikit-learn None means one job; elsewhere it may mean every core.
        serial = (1, None) if type(part).__module__.startswith("sklearn") else (1,)
        if own.get("n_jobs", 1) not in serial:
            changes["n_jobs"] = 1
        if changes:
            part.set_params(**changes)
        elif hasattr(part, "split") and getattr(part, "random_state", 0) is None:
            part.random_state = derive_seed(seed, position)
    return estimator
