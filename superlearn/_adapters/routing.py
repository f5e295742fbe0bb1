"""Getting weights and groups to every part of a user's estimator, or knowing where they stop.

scikit-learn's metadata routing does it where it can, whether or not the user has turned it on.
Where it cannot (AdaBoost, other packages' wrappers), the keywords of `fit` are spelled out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import RFECV
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import check_scoring, get_scorer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import TargetEncoder
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, get_routing_for_object

from superlearn._adapters import inner_folds
from superlearn._adapters.inner_folds import GroupFolds, count_folds, is_router, makes_folds
from superlearn._adapters.keywords import spell_keywords
from superlearn._adapters.needs import (
    GROUPS,
    WEIGHT,
    inside,
    scores_candidates,
    unreached,
    uses_groups,
)
from superlearn._adapters.nested import STACKS, children, is_built_in, prepare, settings_of, walk
from superlearn._inputs.folds import make_folds
from superlearn._types import Array


@dataclass
class Route:
    """A copy of an estimator that is ready for `keywords`, and the parts that they miss."""

    estimator: Any
    n_rows: int
    seed: int
    # What `enable_metadata_routing` must be; None if it makes no difference.
    routing: bool | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    unweighted: list[Any] = field(default_factory=list)
    ungrouped: list[Any] = field(default_factory=list)

    @property
    def takes_weights(self) -> bool:
        """Whether the weights reach every model that makes the prediction."""
        missed = {id(part) for part in self.unweighted if not scores_candidates(part)}
        return not any(id(model) in missed for model in _final_models(self.estimator))

    def fit(self, X: Any, y: Array, weight: Array, groups: Array | None) -> Any:
        """Fit the estimator, and return it."""
        values = {WEIGHT: weight, GROUPS: np.arange(len(y)) if groups is None else groups}
        keywords = {keyword: values[kind].copy() for keyword, kind in self.keywords.items()}
        with config_context(enable_metadata_routing=self.routing):
            self.estimator.fit(X, y, **keywords)
        return self.estimator


def find_route(
    template: Any, seed: int, *, weighted: bool, groups: Array | None = None, strata: Any = None
) -> Route:
    """The way to fit a copy of `template` that leaves the fewest parts without what they need."""
    estimator, n_rows = prepare(template, seed), 0 if groups is None else len(groups)
    if groups is not None:
        strata = np.zeros(n_rows, int) if strata is None else strata
        for part in inner_folds.seeing_all_rows(estimator):
            if makes_folds(part) and (count := count_folds(part, n_rows)):
                part.cv = inner_folds.as_splits(make_folds(count, strata, groups, seed))
    grouped, routes = groups is not None, []
    if (weighted or grouped) and children(estimator):
        routes += _by_routing(Route(clone(estimator, safe=False), n_rows, seed), weighted, grouped)
    routes.append(_by_name(Route(estimator, n_rows, seed), weighted, grouped))
    best = min(routes, key=lambda r: (not r.takes_weights, len(r.unweighted) + len(r.ungrouped)))
    if grouped:
        parts = walk(best.estimator)
        best.ungrouped += [p for p in parts if inner_folds.holds_out_rows_unasked(p, n_rows)]
    return best


def takes_weights(estimator: Any) -> bool:
    """Whether sample weights reach every model that makes the estimator's prediction."""
    if is_built_in(estimator):
        return bool(estimator._takes_weights())
    return find_route(estimator, 0, weighted=True).takes_weights


def _final_models(estimator: Any) -> Iterator[Any]:
    """The estimator and what it wraps, but no step that only transforms."""
    yield estimator
    for child in children(estimator):
        early = isinstance(estimator, Pipeline) and child is not estimator.steps[-1][1]
        if not early and hasattr(type(child), "predict"):
            yield from _final_models(child)


def _by_routing(route: Route, weighted: bool, grouped: bool) -> list[Route]:
    """The route by scikit-learn's own means, if it has one."""
    estimator = route.estimator
    route.routing = True
    try:
        with config_context(enable_metadata_routing=True):
            if not is_router(estimator):
                return []
            if weighted:
                route.unweighted = _request_weights(estimator)
            if grouped:
                route.ungrouped = _request_groups(estimator, route)
            else:
                for part in walk(estimator):
                    _request(part, "fit", GROUPS, wanted=False)
            # Under routing a TargetEncoder fails unless it is given groups: one a row, if need be.
            encoders = [p for p in walk(estimator) if isinstance(p, TargetEncoder) and is_router(p)]
            for part in encoders:
                count = len(part.cv) if isinstance(part.cv, list) else count_folds(part, 0)
                if not count or not (grouped or isinstance(part.cv, int)):
                    return []
                part.cv = GroupFolds(count, route.seed)
            offered = [WEIGHT] * weighted + [GROUPS] * (grouped or bool(encoders))
            route.keywords = {kind: kind for kind in offered if _receives(estimator, kind)}
            for part in filter(is_router, walk(estimator)):
                received = [kind for kind in offered if _receives(part, kind)]
                if GROUPS in received and isinstance(part, STACKS):
                    return []  # it would hand them to its final estimator, asked for or not
    except (NotImplementedError, ValueError):  # a part has no routing, or a hidden one no request
        return []
    return [route]


def _receives(part: Any, kind: str, method: str = "fit") -> bool:
    """Whether routing passes it `kind`. Raises if a part of it has not said whether it wants it."""
    mapping = MethodMapping().add(caller="fit", callee=method)
    router = MetadataRouter(owner="superlearn").add(part=part, method_mapping=mapping)
    if is_router(part):
        get_routing_for_object(part).route_params(caller=method, params={kind: True})
    return bool(router.route_params(caller="fit", params={kind: True}).part[method])


def _method_for(child: Any, parent: Any) -> str:
    """Steps are fitted by `fit_transform`, which scikit-learn 1.6 does not route to selectors."""
    last = isinstance(parent, Pipeline) and child is parent.steps[-1][1]
    step = isinstance(parent, Pipeline | ColumnTransformer | FeatureUnion)
    predicts = last and hasattr(type(child), "predict")
    return "fit_transform" if step and not predicts else "fit"


def _request(part: Any, method: str, kind: str, wanted: bool = True) -> bool:
    """Set a request, unless the user has declined it. Returns whether it now asks for `kind`."""
    if isinstance(part, FrozenEstimator) or not hasattr(part, f"set_{method}_request"):
        return False
    requests = getattr(BaseEstimator.get_metadata_routing(part), method).requests
    if kind not in requests:
        return False
    wanted = wanted and requests[kind] is not False
    getattr(part, f"set_{method}_request")(**{kind: wanted})
    return wanted


def _request_weights(part: Any, reachable: bool = True, method: str = "fit") -> list[Any]:
    """Have everything ask for the weights that can get them. Returns the parts that cannot."""
    asks = _request(part, "fit", WEIGHT, reachable)
    _request(part, "score", WEIGHT)
    if not is_router(part):
        return [] if asks else unreached(part, WEIGHT)
    if isinstance(part, STACKS):  # it hands the weights to its final estimator, asked for or not
        members = [model for _, model in part.estimators if model != "drop"]
        reachable &= takes_weights(part.final_estimator) and any(map(takes_weights, members))
    missed = []
    for child in children(part):
        its_own = _request_weights(
            child, reachable and bool(inside(part)), _method_for(child, part)
        )
        missed += its_own if inside(part) else []
    scored = _weigh_scoring(part, reachable)
    if scores_candidates(part) and not _receives(part.estimator, WEIGHT):
        return [part] * (not scored) + unreached(part, WEIGHT)[1:]
    if not _receives(part, WEIGHT, method):
        return unreached(part, WEIGHT)
    return [part] * (not scored) + missed


def _weigh_scoring(part: Any, reachable: bool) -> bool:
    """Have its scorers ask for the weights. Returns whether all of them get them."""
    if "scoring" not in settings_of(part):
        return True
    scoring = part.scoring
    if scoring in (None, "warn") and isinstance(part, RFECV | LogisticRegressionCV):
        scoring = "accuracy" if is_classifier(getattr(part, "estimator", part)) else "r2"
    if scoring is None:
        own_score = check_scoring(part.estimator) if scores_candidates(part) else None
        return reachable and (own_score is None or _receives(own_score, WEIGHT, "score"))
    several = isinstance(scoring, dict | list | tuple | set)
    given = scoring if several else [scoring]
    named = given if isinstance(given, dict) else {scorer: scorer for scorer in given}
    scorers = {name: get_scorer(scorer) for name, scorer in named.items()}
    weighted = []
    for scorer in scorers.values():
        metric = getattr(scorer, "_score_func", None)
        able = metric is not None and WEIGHT in signature(metric).parameters
        declined = get_routing_for_object(scorer).score.requests.get(WEIGHT) is False
        weighted.append(reachable and able and not declined)
        if metric is not None:
            scorer.set_score_request(sample_weight=weighted[-1])
    part.scoring = scorers if several else scorers[scoring]
    return all(weighted)


def _request_groups(
    part: Any, route: Route, reachable: bool = True, method: str = "fit"
) -> list[Any]:
    """As `_request_weights`. A part that sees only some rows gets a splitter that asks for them."""
    if not is_router(part):
        asks = _request(part, "fit", GROUPS, reachable and uses_groups(part))
        return [] if asks else unreached(part, GROUPS)
    reachable &= not isinstance(part, STACKS)
    missed, onward = [], reachable and bool(inside(part))
    for child in children(part):
        missed += _request_groups(child, route, onward, _method_for(child, part))
    if makes_folds(part):
        own, count = part.cv, count_folds(part, route.n_rows)
        if reachable and count:
            part.cv = GroupFolds(count, route.seed)
        if not _receives(part.cv, GROUPS, "split") or not _receives(part, GROUPS, method):
            part.cv, missed = own, [part, *missed]
    return missed if _receives(part, GROUPS, method) else unreached(part, GROUPS)


def _by_name(route: Route, weighted: bool, grouped: bool) -> Route:
    """The route by keywords such as `step__sample_weight`, with routing off."""
    estimator = route.estimator
    try:
        route.routing = False if is_router(estimator) else None
    except (NotImplementedError, ValueError):
        route.routing = False
    for kind, wanted in ((WEIGHT, weighted), (GROUPS, grouped)):
        keywords, missed = spell_keywords(estimator, kind) if wanted else ([], [])
        route.keywords |= dict.fromkeys(keywords, kind)
        (route.unweighted if kind == WEIGHT else route.ungrouped).extend(missed)
    return route
