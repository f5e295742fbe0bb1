"""A temporary wrapper that lets any part of an estimator take part in metadata routing."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

from sklearn import config_context
from sklearn.base import clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRequest

# Marks the copy that `without_stand_ins` makes. As a key in deepcopy's memo, it is no object's id.
_LAST_COPY = -1


@dataclass(eq=False)
class StandIn:
    """Makes `requests`, by method, for a part that cannot, and otherwise acts as that part.

    AdaBoost, for example, takes weights but refuses routing. `routing` is the setting of
    `enable_metadata_routing` under which the part is fitted, and `holds_stand_ins` says whether
    there are more inside it. A deep copy is of the part alone.
    """

    part: Any
    requests: dict[str, list[str]]
    routing: bool | None
    holds_stand_ins: bool

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=type(self.part).__name__)
        for method, arguments in self.requests.items():
            for argument in arguments:
                getattr(request, method).add_request(param=argument, alias=True)
        return request

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        attribute = getattr(self.part, name)
        if name not in ("fit", "fit_transform", "set_params"):
            return attribute

        @wraps(attribute)
        def method(*args: Any, **kwargs: Any) -> Any:
            with config_context(enable_metadata_routing=self.routing):
                result = attribute(*args, **kwargs)
            self.fitted_ = name != "set_params"  # check_is_fitted looks for such an attribute
            return self if result is self.part else result

        return method

    def __sklearn_tags__(self) -> Tags:
        return get_tags(self.part)

    def __sklearn_clone__(self) -> "StandIn":
        return replace(self, part=clone(self.part, safe=False))

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        if _LAST_COPY in memo and not self.holds_stand_ins:
            return self.part  # once fitted, it may hold something that cannot be copied
        return deepcopy(self.part, memo)


def without_stand_ins(fitted: Any) -> Any:
    """The fitted estimator with each part back in its stand-in's place. It shares those parts."""
    return deepcopy(fitted, {_LAST_COPY: None})
