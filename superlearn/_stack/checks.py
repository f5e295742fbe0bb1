"""What is said about learners before any is fitted: settings, outcome, weights and groups."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from superlearn._adapters.needs import GROUPS, WEIGHT
from superlearn._adapters.nested import children, is_built_in, is_from, walk
from superlearn._adapters.routing import find_route
from superlearn._findings import Finding
from superlearn._inputs.sample import Sample
from superlearn._inputs.settings import refuse_absurd_settings
from superlearn._types import Array
from superlearn.exceptions import UngroupedLearnerWarning, UnweightedLearnerWarning
from superlearn.learners._base import Learner
from superlearn.learners._glm.log_linear import LogLinear

_UNWEIGHTED = Finding(
    "unweighted_learner",
    "caution",
    "{name} cannot take sample weights, so it is fitted without them. The weights still decide its "
    "risk and its share of the ensemble.",
    category=UnweightedLearnerWarning,
)
_PARTLY_WEIGHTED = Finding(
    "unweighted_learner",
    "caution",
    "{name} cannot take sample weights in {parts}, where every row counts alike; its other parts "
    "get them.",
    "Replace that part by one that takes sample_weight, such as a screener of "
    "superlearn.screeners.",
    category=UnweightedLearnerWarning,
)
_UNGROUPED = Finding(
    "ungrouped_learner",
    "caution",
    "{name} cannot keep groups whole in the rows that {parts} holds out for itself, so it may "
    "overfit; its cross-validated risk stays honest.",
    "Give that part fixed settings, or put it in the library on its own.",
    category=UngroupedLearnerWarning,
)


def check_learners(
    learners: dict[str, Any], sample: Sample, rows: Array, weighted: bool
) -> list[Finding]:
    """Refuse a learner that cannot be fitted on these rows, and find what the others miss."""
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
    by_learner = (check_missed_parts(*named, weighted, groups) for named in learners.items())
    return [finding for found in by_learner for finding in found]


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


def check_missed_parts(
    name: str, learner: Any, weighted: bool, groups: Array | None
) -> list[Finding]:
    """Find whatever in a learner the weights or the groups do not reach."""
    if not hasattr(learner, "fit") or not (weighted or groups is not None):
        return []
    if is_built_in(learner):
        no_weights, missed = weighted and not learner._takes_weights(), {}
    else:
        route = find_route(learner, 0, weighted=weighted, groups=groups)
        missed = route.missed
        no_weights = bool(missed.get(WEIGHT)) and WEIGHT not in route.arguments
    found = []
    if no_weights:
        found.append(replace(_UNWEIGHTED, figures={"name": name}))
    elif unweighted := missed.get(WEIGHT):
        # Of a wrapper, such as a search, only the scores can lack them.
        parts = _listed(
            f"the scores of {_name(p)}" if children(p) else _name(p) for p in unweighted
        )
        found.append(replace(_PARTLY_WEIGHTED, figures={"name": name, "parts": parts}))
    if ungrouped := missed.get(GROUPS):
        parts = _listed(map(_name, ungrouped))
        found.append(replace(_UNGROUPED, figures={"name": name, "parts": parts}))
    return found


def _name(part: Any) -> str:
    return type(part).__name__


def _listed(names: Iterable[str]) -> str:
    return " and ".join(dict.fromkeys(names))
