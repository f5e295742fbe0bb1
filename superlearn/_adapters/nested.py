"""Looking inside the user's estimators, and readying a copy of one for a fit."""

from collections.abc import Iterator
from typing import Any

from sklearn import ensemble
from sklearn.base import clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object

from superlearn._adapters.stand_in import StandIn
from superlearn._inputs.folds import derive_seed
from superlearn.learners._base import Learner, TableEstimator

STACKS = (ensemble.StackingClassifier, ensemble.StackingRegressor)


def is_from(package: str, estimator: Any) -> bool:
    return type(estimator).__module__.startswith(package)


def is_built_in(estimator: Any) -> bool:
    """Whether it is one of our learners, with a `fit` that no subclass has replaced."""
    return isinstance(estimator, Learner) and type(estimator).fit is Learner.fit


def is_router(estimator: Any) -> bool:
    """Whether it passes metadata on by scikit-learn's routing, which must be enabled."""
    try:
        return isinstance(get_routing_for_object(estimator), MetadataRouter)
    except NotImplementedError:  # it refuses routing itself, or else something inside it does
        return not isinstance(estimator, ensemble.AdaBoostClassifier | ensemble.AdaBoostRegressor)
    except NameError:  # scikit-learn cannot read a deferred annotation, of it or inside it
        return is_from("sklearn", estimator)


def wrapped_model(estimator: Any) -> Any:
    """The one model that a meta-estimator wraps, under its usual names; otherwise None."""
    settings = settings_of(estimator) if children(estimator) else {}
    return settings.get("estimator", settings.get("regressor"))


def has_method(estimator: Any, method: str) -> bool:
    """Whether it will have the method once it is fitted."""
    if hasattr(estimator, method):
        return True
    hidden = any(isinstance(part, STACKS) for part in walk(estimator))
    return hidden and hasattr(prepare(estimator, 0), method)


def settings_of(estimator: Any, *, deep: bool = False) -> dict[str, Any]:
    """Its parameters; none if it has no `get_params`."""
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
    elif isinstance(value, StandIn):
        yield value.part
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
        serial = (1, None) if is_from("sklearn", part) else (1,)
        if own.get("n_jobs", 1) not in serial:
            changes["n_jobs"] = 1
        if changes:
            part.set_params(**changes)
        elif hasattr(part, "split") and getattr(part, "random_state", 0) is None:
            part.random_state = derive_seed(seed, position)
    return estimator
