"""Keeping groups whole in the folds that a user's estimator makes for itself."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import BaseCrossValidator, LeaveOneGroupOut, LeaveOneOut
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import TargetEncoder
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from superlearn._adapters.nested import STACKS, children, settings_of
from superlearn._inputs.folds import make_folds
from superlearn._types import Array

# These hand every row, in order, to the estimators inside them.
_PASS_ALL_ROWS = (
    ColumnTransformer,
    FeatureUnion,
    OneVsRestClassifier,
    Pipeline,
    RFE,
    SelectFromModel,
    TransformedTargetRegressor,
    VotingClassifier,
    VotingRegressor,
)
_EARLY_STOPPING_ROWS = 10_000
_MOST_CLASSES = 20


class GroupFolds(BaseCrossValidator):
    """Our folds as a splitter, which scikit-learn's routing supplies with groups."""

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(self, n_splits: int, seed: int) -> None:
        self.n_splits, self.seed = n_splits, seed

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits if groups is None else min(self.n_splits, len(np.unique(groups)))

    def _iter_test_masks(self, X: Any = None, y: Any = None, groups: Any = None) -> Iterator[Array]:
        labels, strata = np.unique(np.asarray(y), return_inverse=True)
        if len(labels) > _MOST_CLASSES or np.ndim(y) > 1:
            strata = np.zeros(len(y), int)
        folds = make_folds(self.n_splits, strata, np.asarray(groups), self.seed)
        return (folds == fold for fold in range(folds.max() + 1))


def makes_folds(part: Any) -> bool:
    """Whether it has a `cv`, and leaves it to the splitter to see to any groups."""
    own = settings_of(part)
    if "cv" not in own or isinstance(own["cv"], str | list):
        return False
    return type(part).__module__.startswith("sklearn") or not has_fit_parameter(part, "groups")


def count_folds(part: Any, n_rows: int) -> int | None:
    """How many grouped folds can take the place of its own; None if none can."""
    cv = part.cv
    if isinstance(part, TargetEncoder) and not is_router(part):
        return None  # before scikit-learn 1.9 it takes only a count
    if isinstance(cv, LeaveOneGroupOut | LeaveOneOut):
        return n_rows
    count = 5 if cv is None else getattr(cv, "cvargs", {}).get("n_splits", cv)
    count = getattr(count, "n_splits", count)
    return (5 if count == 1 else int(count)) if isinstance(count, Integral) else None


def is_router(part: Any) -> bool:
    with config_context(enable_metadata_routing=True):  # without it, RidgeCV's answer never ends
        return isinstance(get_routing_for_object(part), MetadataRouter)


def seeing_all_rows(part: Any) -> Iterator[Any]:
    """The estimator, and those inside it that are fitted on just the same rows."""
    yield part
    if isinstance(part, STACKS):
        yield from seeing_all_rows(part.final_estimator)
    elif isinstance(part, _PASS_ALL_ROWS) and not hasattr(part, "cv"):
        for child in children(part):
            yield from seeing_all_rows(child)


def as_splits(folds: Array) -> list[tuple[Array, Array]]:
    tests = [folds == fold for fold in range(folds.max() + 1)]
    return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tests]


def holds_out_rows_unasked(part: Any, n_rows: int) -> bool:
    """Early stopping and libsvm's probabilities draw rows in a way that nothing can steer."""
    own = settings_of(part)
    if own.get("validation_fraction") is None:
        return own.get("probability") is True
    stopping = own.get("early_stopping", own.get("n_iter_no_change"))
    return n_rows > _EARLY_STOPPING_ROWS if stopping == "auto" else bool(stopping)
