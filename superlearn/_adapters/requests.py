"""Setting and reading the requests of scikit-learn's metadata routing, which must be enabled."""

from collections.abc import Collection
from typing import Any

from sklearn.base import BaseEstimator, is_classifier
from sklearn.feature_selection import RFECV
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegressionCV
from sklearn.metrics import check_scoring, get_scorer
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object

from superlearn._adapters.needs import WEIGHT, is_search
from superlearn._adapters.signatures import parameters_of


def routed_to(part: Any, method: str, arguments: Collection[str]) -> set[str] | None:
    """Which of the arguments routing would pass to this method. None if routing would fail."""
    try:
        routing = get_routing_for_object(part)
        if isinstance(routing, MetadataRouter):  # raises if a default model has set no request
            routing.route_params(caller=method, params=dict.fromkeys(arguments, True))
    except (NotImplementedError, ValueError, NameError):  # the last from a deferred annotation
        return None
    return routing.consumes(method, arguments)


def request(part: Any, method: str, argument: str, wanted: bool) -> bool:
    """Set a request, unless the user has declined it. Returns whether the part is to get it."""
    setter = getattr(part, f"set_{method}_request", None)
    if setter is None or isinstance(part, FrozenEstimator):
        function = getattr(part, method, None)
        return wanted and function is not None and argument in parameters_of(function)
    requests = getattr(BaseEstimator.get_metadata_routing(part), method).requests
    if argument not in requests:
        return False
    wanted = wanted and requests[argument] is not False
    setter(**{argument: wanted})
    return wanted


def request_weighted_scores(part: Any, wanted: bool) -> bool:
    """Set the requests of the part's scorers. Returns whether all get the weights."""
    scoring, model = part.scoring, getattr(part, "estimator", part)
    if scoring in (None, "warn") and isinstance(part, RFECV | LogisticRegressionCV):
        scoring = "accuracy" if is_classifier(model) else "r2"
    if scoring is None:
        return wanted and (
            not is_search(part) or bool(routed_to(check_scoring(model), "score", [WEIGHT]))
        )
    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    if isinstance(scoring, dict):
        part.scoring = {name: get_scorer(scorer) for name, scorer in scoring.items()}
        weighted = [_request_for_scorer(scorer, wanted) for scorer in part.scoring.values()]
        return all(weighted)
    part.scoring = get_scorer(scoring)
    return _request_for_scorer(part.scoring, wanted)


def _request_for_scorer(scorer: Any, wanted: bool) -> bool:
    # scikit-learn 1.6 has no public way to tell whether a scorer's metric takes weights.
    metric = getattr(scorer, "_score_func", None)
    if metric is None:
        return False
    declined = get_routing_for_object(scorer).score.requests.get(WEIGHT) is False
    wanted = wanted and not declined and WEIGHT in parameters_of(metric)
    scorer.set_score_request(sample_weight=wanted)
    return wanted
