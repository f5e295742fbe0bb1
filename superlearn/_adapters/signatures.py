"""Reading the parameters of a user's function without evaluating its annotations."""

import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

_UNEVALUATED: dict[str, Any] = {}
if sys.version_info >= (3, 14):  # where they may name what is imported only for a type checker
    import annotationlib

    _UNEVALUATED["annotation_format"] = annotationlib.Format.FORWARDREF


def parameters_of(function: Callable[..., Any], **options: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function, **options, **_UNEVALUATED).parameters


def has_fit_parameter(estimator: Any, name: str) -> bool:
    return hasattr(estimator, "fit") and name in parameters_of(estimator.fit)
