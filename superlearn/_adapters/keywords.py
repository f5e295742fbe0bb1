"""Passing weights and groups by keywords such as `step__sample_weight`, where routing cannot."""

from inspect import Parameter, signature
from typing import Any

from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.feature_selection import SelectorMixin
from sklearn.pipeline import Pipeline

from superlearn._adapters.needs import (
    GROUPS,
    WEIGHT,
    inside,
    scores_candidates,
    unreached,
)
from superlearn._adapters.nested import STACKS

_PASS_WEIGHTS_AS_THEY_ARE = (*STACKS, CalibratedClassifierCV, VotingClassifier, VotingRegressor)


def spell_keywords(part: Any, kind: str) -> tuple[list[str], list[Any]]:
    """The keywords by which its `fit` passes `kind` on, and the parts that they miss."""
    keywords: list[str] = []
    missed: list[Any] = []
    if isinstance(part, Pipeline):
        for name, step in part.steps:
            inner, its_own = spell_keywords(step, kind) if hasattr(step, "fit") else ([], [])
            keywords += [f"{name}__{keyword}" for keyword in inner]
            missed += its_own
        return keywords, missed
    models, parameters = inside(part), signature(part.fit).parameters
    indirect = [child for child in models if spell_keywords(child, kind) != ([kind], [])]
    if kind == GROUPS and type(part).__module__.startswith("sklearn") and hasattr(part, "cv"):
        return [], unreached(part, kind)
    if isinstance(part, _PASS_WEIGHTS_AS_THEY_ARE):
        return ([], unreached(part, kind)) if indirect or kind == GROUPS else ([kind], [])
    if kind in parameters:
        return [kind], []
    wrapped = getattr(part, "estimator", getattr(part, "regressor", None))
    forwards = any(p.kind is Parameter.VAR_KEYWORD for p in parameters.values())
    refuses = isinstance(part, SelectorMixin) and scores_candidates(part)
    if not forwards or refuses or not any(child is wrapped for child in models):
        return [], unreached(part, kind)
    keywords, missed = spell_keywords(wrapped, kind)
    if kind == WEIGHT and scores_candidates(part):
        # From scikit-learn 1.7 a search scores with the weights, but only under their plain name.
        named = isinstance(part.scoring, str | None) and keywords == [kind]
        if not (named and hasattr(part, "_check_scorers_accept_sample_weight")):
            missed = [part, *missed]
    candidates = [child for child in models if child is not wrapped and hasattr(child, "predict")]
    return keywords, missed + [
        lost for child in candidates for lost in spell_keywords(child, kind)[1]
    ]
