"""Which parts of a user's estimator need the weights, and which the groups."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags

from superlearn._adapters.inner_folds import makes_folds
from superlearn._adapters.nested import children, is_from, settings_of
from superlearn._adapters.signatures import has_fit_parameter
from superlearn.learners._base import SelfValidating

WEIGHT, GROUPS = "sample_weight", "groups"


def is_imputer(part: Any) -> bool:
    """An imputer's models predict other columns on other rows, so they need neither argument."""
    return hasattr(part, "missing_values")


def is_search(part: Any) -> bool:
    """Whether it scores candidates by cross-validation, as `GridSearchCV` and `RFECV` do."""
    return {"estimator", "scoring", "cv"} <= settings_of(part).keys()


def uses_groups(part: Any) -> bool:
    """Whether its own `fit` takes groups, and does something with them."""
    if is_from("sklearn", part) or not has_fit_parameter(part, GROUPS):
        return False
    if is_from("superlearn", part):
        return hasattr(part, "cv") or isinstance(part, SelfValidating)
    return True


def _learns_from_outcome(part: Any) -> bool:
    if isinstance(part, FrozenEstimator | VarianceThreshold):
        return False
    requires_y = isinstance(part, BaseEstimator) and get_tags(part).target_tags.required
    predicts = hasattr(part, "predict") or hasattr(part, "predict_proba")
    return requires_y or predicts or isinstance(part, SelectorMixin)


def parts_needing(argument: str, part: Any) -> list[Any]:
    """Everything in an estimator, itself included, that needs the weights or the groups."""
    inner = [] if is_imputer(part) else children(part)
    if argument == WEIGHT:
        needs = is_search(part) if inner else _learns_from_outcome(part)
    else:
        needs = makes_folds(part) or uses_groups(part)
    found = [part] if needs else []
    for child in inner:
        found += parts_needing(argument, child)
    return found
