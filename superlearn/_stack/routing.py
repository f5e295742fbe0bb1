"""Getting weights and groups to every part of a user's estimator, or knowing where they stop.

scikit-learn's metadata routing does it where it can, whether or not the user has turned it on.
Where it cannot (AdaBoost, other packages' wrappers), the keywords of `fit` are spelled out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from inspect import Parameter, signature
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.feature_selection import RFECV, SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import check_scoring, get_scorer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import TargetEncoder
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from superlearn._inputs.folds import make_folds
from superlearn._stack import inner_folds
from superlearn._stack.inner_folds import GroupFolds, count_folds, is_router, makes_folds
from superlearn._stack.nested import STACKS, children, is_built_in, prepare, settings_of, walk
from superlearn._types import Array
from superlearn.learners._base import SelfValidating

WEIGHT, GROUPS = "sample_weight", "groups"
_PASS_WEIGHTS_AS_THEY_ARE = (*STACKS, CalibratedClassifierCV, VotingClassifier, VotingRegressor)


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
        missed = {id(part) for part in self.unweighted if not _scores_candidates(part)}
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


def _inside(part: Any) -> list[Any]:
    """Its children, unless it is an imputer, whose models predict other things on other rows."""
    return [] if hasattr(part, "missing_values") else children(part)


def _needs_weights(part: Any) -> bool:
    """Whether it learns from the outcome itself, and not only through the estimators inside it."""
    if _inside(part) or isinstance(part, FrozenEstimator | VarianceThreshold):
        return False
    tagged = isinstance(part, BaseEstimator) and get_tags(part).target_tags.required
    predicts = any(hasattr(part, method) for method in ("predict", "predict_proba"))
    return tagged or predicts or isinstance(part, SelectorMixin)


def _uses_groups(part: Any) -> bool:
    """Whether its own `fit` takes groups, and does something with them."""
    if not has_fit_parameter(part, GROUPS) or type(part).__module__.startswith("sklearn"):
        return False
    ours = type(part).__module__.startswith("superlearn")
    return not ours or hasattr(part, "cv") or isinstance(part, SelfValidating)


def _scores_candidates(part: Any) -> bool:
    return {"estimator", "scoring", "cv"} <= settings_of(part).keys()


def _unreached(part: Any, kind: str) -> list[Any]:
    """Whatever in this estimator would have needed the weights, or the groups."""
    if kind == WEIGHT:
        needs = _needs_weights(part) or _scores_candidates(part)
    else:
        needs = makes_folds(part) or _uses_groups(part)
    return [part] * needs + [missed for c in _inside(part) for missed in _unreached(c, kind)]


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
    if not hasattr(part, f"set_{method}_request"):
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
        return [] if asks else _unreached(part, WEIGHT)
    if isinstance(part, STACKS):  # it hands the weights to its final estimator, asked for or not
        members = [model for _, model in part.estimators if model != "drop"]
        reachable &= takes_weights(part.final_estimator) and any(map(takes_weights, members))
    missed = []
    for child in children(part):
        its_own = _request_weights(
            child, reachable and bool(_inside(part)), _method_for(child, part)
        )
        missed += its_own if _inside(part) else []
    scored = _weigh_scoring(part, reachable)
    if _scores_candidates(part) and not _receives(part.estimator, WEIGHT):
        return [part] * (not scored) + _unreached(part, WEIGHT)[1:]
    if not _receives(part, WEIGHT, method):
        return _unreached(part, WEIGHT)
    return [part] * (not scored) + missed


def _weigh_scoring(part: Any, reachable: bool) -> bool:
    """Have its scorers ask for the weights. Returns whether all of them get them."""
    if "scoring" not in settings_of(part):
        return True
    scoring = part.scoring
    if scoring in (None, "warn") and isinstance(part, RFECV | LogisticRegressionCV):
        scoring = "accuracy" if is_classifier(getattr(part, "estimator", part)) else "r2"
    if scoring is None:
        own_score = check_scoring(part.estimator) if _scores_candidates(part) else None
        return reachable and (own_score is None or _receives(own_score, WEIGHT, "score"))
    several = isinstance(scoring, dict | list | tuple | set)
    named = (
        scoring
        if isinstance(scoring, dict)
        else {s: s for s in (scoring if several else [scoring])}
    )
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
        asks = _request(part, "fit", GROUPS, reachable and _uses_groups(part))
        return [] if asks else _unreached(part, GROUPS)
    reachable &= not isinstance(part, STACKS)
    missed = []
    if makes_folds(part):
        own, count = part.cv, count_folds(part, route.n_rows)
        if reachable and count:
            part.cv = GroupFolds(count, route.seed)
        splitter_asks = _receives(part.cv, GROUPS, "split")
        if not splitter_asks or not _receives(part, GROUPS, method):
            part.cv, missed = own, [part]
    for child in children(part):
        missed += _request_groups(
            child, route, reachable and bool(_inside(part)), _method_for(child, part)
        )
    return missed if _receives(part, GROUPS, method) else _unreached(part, GROUPS)


def _by_name(route: Route, weighted: bool, grouped: bool) -> Route:
    """The route by keywords such as `step__sample_weight`, with routing off."""
    estimator = route.estimator
    try:
        route.routing = False if is_router(estimator) else None
    except (NotImplementedError, ValueError):
        route.routing = False
    for kind, wanted in ((WEIGHT, weighted), (GROUPS, grouped)):
        keywords, missed = _keywords(estimator, kind) if wanted else ([], [])
        route.keywords |= dict.fromkeys(keywords, kind)
        (route.unweighted if kind == WEIGHT else route.ungrouped).extend(missed)
    return route


def _keywords(part: Any, kind: str) -> tuple[list[str], list[Any]]:
    """The keywords by which its `fit` passes `kind` on, and the parts that they miss."""
    keywords: list[str] = []
    missed: list[Any] = []
    if isinstance(part, Pipeline):
        for name, step in part.steps:
            inner, its_own = _keywords(step, kind) if hasattr(step, "fit") else ([], [])
            keywords += [f"{name}__{keyword}" for keyword in inner]
            missed += its_own
        return keywords, missed
    inside, parameters = _inside(part), signature(part.fit).parameters
    indirect = [child for child in inside if _keywords(child, kind) != ([kind], [])]
    if kind == GROUPS and type(part).__module__.startswith("sklearn") and hasattr(part, "cv"):
        return [], _unreached(part, kind)
    if isinstance(part, _PASS_WEIGHTS_AS_THEY_ARE):
        return ([], _unreached(part, kind)) if indirect or kind == GROUPS else ([kind], [])
    if kind in parameters:
        return [kind], []
    wrapped = getattr(part, "estimator", getattr(part, "regressor", None))
    forwards = any(p.kind is Parameter.VAR_KEYWORD for p in parameters.values())
    refuses = isinstance(part, SelectorMixin) and _scores_candidates(part)
    if not forwards or refuses or not any(child is wrapped for child in inside):
        return [], _unreached(part, kind)
    keywords, missed = _keywords(wrapped, kind)
    if kind == WEIGHT and _scores_candidates(part):
        # From scikit-learn 1.7 a search scores with the weights, but only under their plain name.
        named = isinstance(part.scoring, str | None) and keywords == [kind]
        if not (named and hasattr(part, "_check_scorers_accept_sample_weight")):
            missed = [part, *missed]
    candidates = [child for child in inside if child is not wrapped and hasattr(child, "predict")]
    return keywords, missed + [lost for child in candidates for lost in _keywords(child, kind)[1]]
