"""Keeping groups whole in the folds that a user's estimator makes for itself."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import compose, ensemble, feature_selection, multiclass, pipeline
from sklearn.model_selection import (
    BaseCrossValidator,
    LeaveOneGroupOut,
    LeaveOneOut,
    PredefinedSplit,
)
from sklearn.preprocessing import TargetEncoder

from superlearn._adapters.nested import STACKS, children, is_from, is_router, settings_of, walk
from superlearn._adapters.signatures import has_fit_parameter
from superlearn._inputs.folds import make_folds
from superlearn._types import Array

# These hand every row, in order, to the estimators inside them.
_PASS_ALL_ROWS = (
    compose.ColumnTransformer,
    compose.TransformedTargetRegressor,
    ensemble.VotingClassifier,
    ensemble.VotingRegressor,
    feature_selection.RFE,
    feature_selection.SelectFromModel,
    multiclass.OneVsRestClassifier,
    pipeline.FeatureUnion,
    pipeline.Pipeline,
)
_DEFAULT_FOLDS = 5
# Beyond this many rows, scikit-learn's early_stopping="auto" stops early.
_EARLY_STOPPING_ROWS = 10_000
# An outcome with more different values than this is not stratified.
_MOST_CLASSES = 20


class GroupFolds(BaseCrossValidator):
    """Our folds as a splitter, which scikit-learn's routing supplies with groups."""

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(self, n_splits: int, seed: int) -> None:
        self.n_splits, self.seed = n_splits, seed

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits if groups is None else min(self.n_splits, len(np.unique(groups)))

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        labels, strata = np.unique(np.asarray(y), return_inverse=True)
        if len(labels) > _MOST_CLASSES or np.ndim(y) > 1:
            strata = np.zeros(len(y), int)
        groups = None if groups is None else np.asarray(groups)
        return PredefinedSplit(make_folds(self.n_splits, strata, groups, self.seed)).split()


def makes_folds(part: Any) -> bool:
    """Whether it has a `cv`, and leaves it to the splitter to see to any groups."""
    own = settings_of(part)
    if "cv" not in own or isinstance(own["cv"], str | list):
        return False
    return is_from("sklearn", part) or not has_fit_parameter(part, "groups")


def count_folds(part: Any, n_rows: int) -> int | None:
    """How many grouped folds can take the place of its own; None if none can."""
    if isinstance(part.cv, LeaveOneGroupOut | LeaveOneOut):
        return n_rows
    splitter = getattr(part.cv, "cvargs", {}).get("n_splits", part.cv)  # repeated splitters
    count = getattr(splitter, "n_splits", splitter)
    if count is None or (isinstance(count, Integral) and count == 1):
        return _DEFAULT_FOLDS
    return int(count) if isinstance(count, Integral) else None


def fix_splits(part: Any, groups: Array, strata: Array | None, seed: int) -> None:
    """Give a list of grouped splits to each part that is fitted on all the rows.

    Before scikit-learn 1.9, a TargetEncoder takes no such list.
    """
    count = count_folds(part, len(groups)) if makes_folds(part) else None
    if count and (not isinstance(part, TargetEncoder) or is_router(part)):
        strata = np.zeros(len(groups), int) if strata is None else strata
        part.cv = list(PredefinedSplit(make_folds(count, strata, groups, seed)).split())
    if isinstance(part, STACKS):
        fix_splits(part.final_estimator, groups, strata, seed)
    elif isinstance(part, _PASS_ALL_ROWS) and not hasattr(part, "cv"):
        for child in children(part):
            fix_splits(child, groups, strata, seed)


def splitting_at_random(estimator: Any, n_rows: int) -> Iterator[Any]:
    """The parts that hold out rows with no `cv`: for early stopping, or libsvm's probabilities."""
    for part in walk(estimator):
        own = settings_of(part)
        stops_early = own.get("early_stopping", own.get("n_iter_no_change"))
        if stops_early == "auto":
            stops_early = n_rows > _EARLY_STOPPING_ROWS
        if own.get("probability") is True or (stops_early and own.get("validation_fraction")):
            yield part
