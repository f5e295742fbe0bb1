"""What is said about learners before any is fitted: settings, outcome, weights and groups."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from superlearn._adapters.needs import GROUPS, WEIGHT
from superlearn._adapters.nested import children, is_built_in, is_from, walk
from superlearn._adapters.routing import find_route
from superlearn._inputs.sample import Sample
from superlearn._inputs.settings import refuse_absurd_settings
from superlearn._notices import warn
from superlearn._types import Array
from superlearn.exceptions import UngroupedLearnerWarning, UnweightedLearnerWarning
from superlearn.learners._base import Learner
from superlearn.learners._glm.log_linear import LogLinear


def check_learners(learners: dict[str, Any], sample: Sample, rows: Array, weighted: bool) -> None:
    """Refuse a learner that cannot be fitted on these rows, whatever the memory."""
    counted = np.zeros(len(sample.y), dtype=bool)
    counted[rows] = sample.weight[rows] > 0
    n_classes = 0 if sample.classes is None else len(sample.classes)
    for name, learner in learners.items():
        for part in walk(learner):
            if is_from("superlearn", part):
                refuse_absurd_settings(name, part, len(rows))
            if isinstance(part, Learner):
                part._check_settings(name)
        for model in _given_the_outcome(learner):
            model._check_outcome(name, sample.y, counted, n_classes)
    groups = None if sample.groups is None else sample.groups[rows]
    for name, learner in learners.items():
        warn_of_missed_parts(name, learner, weighted, groups)


def _given_the_outcome(estimator: Any) -> Iterator[Learner]:
    """The built-in learners in an estimator that get the outcome as it is."""
    if isinstance(estimator, Learner):
        yield estimator
    elif not isinstance(estimator, TransformedTargetRegressor):
        for child in children(estimator):
            yield from _given_the_outcome(child)


def is_log_linear(estimator: Any) -> bool:
    """Whether it is, or ends in, a model of counts or costs, which predicts nothing negative."""
    if isinstance(estimator, Pipeline):
        return is_log_linear(estimator.steps[-1][1])
    return isinstance(estimator, LogLinear)


def warn_of_missed_parts(name: str, learner: Any, weighted: bool, groups: Array | None) -> None:
    """Name whatever in a learner the weights or the groups do not reach."""
    if not hasattr(learner, "fit") or not (weighted or groups is not None):
        return
    if is_built_in(learner):
        no_weights, missed = weighted and not learner._takes_weights(), {}
    else:
        route = find_route(learner, 0, weighted=weighted, groups=groups)
        missed = route.missed
        no_weights = bool(missed.get(WEIGHT)) and WEIGHT not in route.arguments
    unweighted, ungrouped = missed.get(WEIGHT), missed.get(GROUPS)
    if no_weights:
        warn(
            f"{name} cannot take sample weights, so it is fitted without them. The weights still "
            "decide its risk and its share of the ensemble.",
            UnweightedLearnerWarning,
        )
    elif unweighted:
        # Of a wrapper, such as a search, only the scores can lack them.
        parts = [f"the scores of {_name(p)}" if children(p) else _name(p) for p in unweighted]
        warn(
            f"{name} cannot take sample weights in {_listed(parts)}, where every row counts alike; "
            "its other parts get them. Replace that part by one that takes sample_weight, such as "
            "a screener of superlearn.screeners.",
            UnweightedLearnerWarning,
        )
    if ungrouped:
        warn(
            f"{name} cannot keep groups whole in the rows that {_listed(map(_name, ungrouped))} "
            "holds out for itself, so it may overfit; its cross-validated risk stays honest. Give "
            "that part fixed settings, or put it in the library on its own.",
            UngroupedLearnerWarning,
        )


def _name(part: Any) -> str:
    return type(part).__name__


def _listed(names: Iterable[str]) -> str:
    return " and ".join(dict.fromkeys(names))
