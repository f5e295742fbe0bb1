"""Which parts of a user's estimator need the weights, and which the groups."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from superlearn._adapters.inner_folds import makes_folds
from superlearn._adapters.nested import children, settings_of
from superlearn.learners._base import SelfValidating

WEIGHT, GROUPS = "sample_weight", "groups"


def inside(part: Any) -> list[Any]:
    """Its children, unless it is an imputer, whose models predict other things on other rows."""
    return [] if hasattr(part, "missing_values") else children(part)


def _needs_weights(part: Any) -> bool:
    """Whether it learns from the outcome itself, and not only through the estimators inside it."""
    if inside(part) or isinstance(part, FrozenEstimator | VarianceThreshold):
        return False
    tagged = isinstance(part, BaseEstimator) and get_tags(part).target_tags.required
    predicts = any(hasattr(part, method) for method in ("predict", "predict_proba"))
    return tagged or predicts or isinstance(part, SelectorMixin)


def uses_groups(part: Any) -> bool:
    """Whether its own `fit` takes groups, and does something with them."""
    if not has_fit_parameter(part, GROUPS) or type(part).__module__.startswith("sklearn"):
        return False
    ours = type(part).__module__.startswith("superlearn")
    return not ours or hasattr(part, "cv") or isinstance(part, SelfValidating)


def scores_candidates(part: Any) -> bool:
    return {"estimator", "scoring", "cv"} <= settings_of(part).keys()


def unreached(part: Any, kind: str) -> list[Any]:
    """Whatever in this estimator would have needed the weights, or the groups."""
    if kind == WEIGHT:
        needs = _needs_weights(part) or scores_candidates(part)
    else:
        needs = makes_folds(part) or uses_groups(part)
    return [part] * needs + [missed for c in inside(part) for missed in unreached(c, kind)]
