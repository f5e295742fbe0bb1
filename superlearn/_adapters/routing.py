"""Getting weights and groups to every part of a user's estimator, or knowing where they stop.

scikit-learn's metadata routing carries them, whether or not the user has turned it on. We set the
requests on a copy of the estimator, and put a `StandIn` in the place of a part that cannot ask.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import sklearn
from sklearn import config_context, get_config
from sklearn.ensemble import BaggingClassifier, BaggingRegressor
from sklearn.linear_model import RANSACRegressor
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import TargetEncoder

from superlearn._adapters import inner_folds, needs, nested
from superlearn._adapters.needs import GROUPS, WEIGHT, parts_needing
from superlearn._adapters.nested import children, is_router
from superlearn._adapters.requests import request, request_weighted_scores, routed_to
from superlearn._adapters.signatures import has_fit_parameter, parameters_of
from superlearn._adapters.stand_in import StandIn, without_stand_ins
from superlearn._types import Array

# These can draw rows by their weights, for a model that cannot take the weights everywhere.
_RESAMPLERS = (BaggingClassifier, BaggingRegressor, RANSACRegressor)
# Before scikit-learn 1.8, bagging refuses unrouted weights unless its model's `fit` names them.
_BAGGING_TAKES_ANY_MODEL = tuple(map(int, sklearn.__version__.split(".")[:2])) >= (1, 8)


@dataclass(frozen=True)
class Route:
    """An estimator whose requests are set, and the `arguments` that its `fit` is to be given.

    `missed` lists, for each argument on offer, the parts that need it and do not get it. `routing`
    is the setting of `enable_metadata_routing` for the fit; None leaves it as it is.
    """

    estimator: Any
    arguments: list[str]
    missed: dict[str, list[Any]]
    routing: bool | None
    has_stand_ins: bool = False


@dataclass(frozen=True)
class _Context:
    """What all parts share. With `users_routing`, the user's own parts keep routing on."""

    n_rows: int
    seed: int
    users_routing: bool


def fit_estimator(
    template: Any, X: Any, y: Array, weight: Array, groups: Array | None, strata: Any, seed: int
) -> Any:
    """A fitted copy, with the weights and groups in every part that can have them."""
    route = find_route(template, seed, bool((weight != 1).any()), groups, strata)
    values = {WEIGHT: weight, GROUPS: groups}
    keywords = {name: deepcopy(values[name]) for name in route.arguments}
    with config_context(enable_metadata_routing=route.routing):
        route.estimator.fit(X, y, **keywords)
    return without_stand_ins(route.estimator) if route.has_stand_ins else route.estimator


def find_route(
    template: Any, seed: int, weighted: bool, groups: Array | None, strata: Array | None = None
) -> Route:
    """Prepare a copy of `template` to pass weights and groups to all the parts that take them."""
    estimator, n_rows = nested.prepare(template, seed), 0 if groups is None else len(groups)
    # An estimator with a part that refuses routing was not written for it.
    on = get_config()["enable_metadata_routing"] and routed_to(estimator, "fit", []) is not None
    context = _Context(n_rows, seed, users_routing=on)
    offered = {WEIGHT: True} if weighted else {}
    with config_context(enable_metadata_routing=True):
        if groups is not None:
            offered[GROUPS] = True
            inner_folds.fix_splits(estimator, groups, strata, seed)
        if offered and children(estimator):
            route = _route(estimator, offered, context)
        else:  # with nothing to pass on, it is simply called with the arguments
            arguments = [name for name in offered if has_fit_parameter(estimator, name)]
            route = _direct_route(estimator, arguments, offered, context)
    if groups is not None:
        route.missed[GROUPS] += inner_folds.splitting_at_random(estimator, n_rows)
    return route


def takes_weights(estimator: Any) -> bool:
    """Whether sample weights reach every model that makes the estimator's prediction."""
    if nested.is_built_in(estimator):
        return bool(estimator._takes_weights())
    route = find_route(estimator, 0, weighted=True, groups=None)
    missed = {id(part) for part in route.missed[WEIGHT] if not needs.is_search(part)}
    return not any(id(model) in missed for model in _final_models(route.estimator))


def _final_models(estimator: Any) -> Iterator[Any]:
    """The estimator and what it wraps, but no step that only transforms."""
    yield estimator
    inner = children(estimator)
    for child in inner[-1:] if isinstance(estimator, Pipeline) else inner:
        if hasattr(type(child), "predict"):
            yield from _final_models(child)


def _direct_route(
    part: Any, arguments: list[str], offered: dict[str, bool], context: _Context
) -> Route:
    """The route of a part that uses `arguments` itself, and routes nothing."""
    missed = {name: [] if name in arguments else parts_needing(name, part) for name in offered}
    if is_router(part) or routed_to(part, "fit", []) is None:
        return Route(part, arguments, missed, routing=False)
    if nested.is_from("sklearn", part) or nested.is_built_in(part):
        return Route(part, arguments, missed, routing=None)
    # Anyone else's `fit` calls estimators as it likes. It keeps the user's setting, unless routing
    # would fail for one that we can see.
    routable = all(routed_to(child, "fit", arguments) is not None for child in children(part))
    return Route(part, arguments, missed, routing=context.users_routing and routable)


def _route(part: Any, offered: dict[str, bool], context: _Context) -> Route:
    """Set the requests of a part and of all inside it, from the inside out.

    `offered` has the arguments that the whole fit is given, and says which of them reach this part.
    """
    own = []
    for name, arrives in offered.items():
        if request(part, "fit", name, arrives and (name == WEIGHT or needs.uses_groups(part))):
            own.append(name)
    direct = _direct_route(part, own, offered, context)
    router, wrapped = is_router(part), nested.wrapped_model(part)
    takes_keywords = any(p.kind is p.VAR_KEYWORD for p in parameters_of(part.fit).values())
    if not router and (wrapped is None or not takes_keywords):
        return direct

    onward = _passed_on(part, offered)
    inner = {id(child): _route(child, onward, context) for child in children(part)}
    has_stand_ins = _put_in_stand_ins(part, inner, list(offered))
    left_out = _prepare_validation(part, onward, context)
    main = inner.get(id(wrapped))
    if not router and main:  # another package's wrapper, which hands its keywords on to its model
        routed = set(main.arguments) - set(own)
        routing = context.users_routing if main.routing is None else main.routing
    else:
        found = routed_to(part, _fit_method(part), offered) or routed_to(part, "fit", offered)
        resamples = isinstance(part, _RESAMPLERS) and WEIGHT in own
        if resamples and main is not None:
            accepted = _BAGGING_TAKES_ANY_MODEL or has_fit_parameter(wrapped, WEIGHT)
            resamples = accepted and bool(main.missed[WEIGHT])
        # Under routing, a TargetEncoder fails unless it is given groups.
        if found is None or resamples or (isinstance(part, TargetEncoder) and not found):
            return replace(direct, has_stand_ins=has_stand_ins)
        own, routed, routing = [], found, True
    passed = [name for name in offered if name in routed and onward[name]]
    missed = {name: [] if name in own else parts_needing(name, part) for name in offered}
    for name in passed:
        missed[name] = [part] if name in left_out else []
        # A search gives its candidates only what its own estimator requests.
        reached = main is None or name in main.arguments
        for child in inner.values():
            missed[name] += child.missed[name] if reached else parts_needing(name, child.estimator)
    return Route(part, own + passed, missed, routing, has_stand_ins)


def _passed_on(part: Any, offered: dict[str, bool]) -> dict[str, bool]:
    """Which of the arguments that reach a meta-estimator may go on to the parts inside it."""
    allowed = dict.fromkeys(offered, not needs.is_imputer(part))
    if isinstance(part, nested.STACKS):  # its final estimator gets all that the members get
        members = [model for _, model in part.estimators if model != "drop"]
        allowed[WEIGHT] = takes_weights(part.final_estimator) and any(map(takes_weights, members))
        allowed[GROUPS] = False
    return {name: arrives and allowed[name] for name, arrives in offered.items()}


def _fit_method(part: Any) -> str:
    return "fit_transform" if hasattr(part, "fit_transform") else "fit"


def _put_in_stand_ins(part: Any, inner: dict[int, Route], offered: list[str]) -> bool:
    """Replace the children that routing would serve wrongly. Returns whether it holds stand-ins."""
    places, replaced = {}, False
    for key, route in inner.items():
        places[key] = child = route.estimator
        asks = request(child, "score", WEIGHT, wanted=True)
        routed_score = bool(routed_to(child, "score", [WEIGHT]))
        weighs_score = asks or routed_score
        misrouted = routed_to(child, _fit_method(child), offered) != set(route.arguments)
        if route.routing is False or misrouted or weighs_score != routed_score:
            requests = {"fit": route.arguments, "score": [WEIGHT] if weighs_score else []}
            places[key] = StandIn(child, requests, route.routing, route.has_stand_ins)
            replaced = True
    if replaced:  # deepcopy's memo swaps them in wherever they are, as in a search's grid
        part.set_params(**deepcopy(nested.settings_of(part), places))
    return replaced or any(route.has_stand_ins for route in inner.values())


def _prepare_validation(part: Any, onward: dict[str, bool], context: _Context) -> list[str]:
    """Have its scorers ask for weights, and its splitter for groups. Returns those they lack."""
    left_out, router = [], is_router(part)
    scores = WEIGHT in onward and "scoring" in nested.settings_of(part)
    if scores and not request_weighted_scores(part, wanted=router and onward[WEIGHT]):
        left_out.append(WEIGHT)
    if inner_folds.makes_folds(part):
        # An encoder gets our folds with or without groups, so that the fit's seed fixes them.
        encodes = isinstance(part, TargetEncoder) and isinstance(part.cv, int)
        count = inner_folds.count_folds(part, context.n_rows)
        if router and count and onward.get(GROUPS, encodes):
            part.cv = inner_folds.GroupFolds(count, context.seed)
        if not router or not routed_to(part.cv, "split", [GROUPS]):
            left_out.append(GROUPS)
    return left_out
