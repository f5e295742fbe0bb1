"""Seeding a user's code that draws from the global generators, whatever other threads are doing.

A thread that is alone seeds the generators and puts them back. Any other first runs the code as it
is. If the generators were used meanwhile, it runs it again, seeded, in a process of its own.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from joblib import parallel_config
from joblib.externals.loky import ProcessPoolExecutor
from sklearn import config_context, get_config

from superlearn._parallel.global_state import (
    declared_alone,
    generator_states,
    seeded,
    start_method_kept,
)
from superlearn._parallel.thread_warnings import recording
from superlearn._parallel.threads import one_thread

# Whatever of theirs is not a function draws only through its `random_state`.
_SEEDED_PACKAGES = {"builtins", "numpy", "pandas", "scipy", "sklearn", "superlearn", "xgboost"}
_IDLE_SECONDS = 10
_helpers = threading.local()
# The names of the code that was seen to use the generators, and so need not be tried here again.
_known_to_draw: set[frozenset[str]] = set()


@dataclass
class _Outcome:
    """What a call returned or raised, its warnings, and whether the generators were used."""

    value: Any = None
    error: Exception | None = None
    warned: list[Warning] = field(default_factory=list)
    drew: bool = False


def call_seeded(seed: int, code: object, function: Callable[..., Any], *data: Any) -> Any:
    """Give `function(*data)` as it is with the global generators seeded.

    `code` is the user's estimator or function that it runs. It may overwrite `data`, and be called
    twice.
    """
    with seeded(seed) as alone:
        if alone or not (names := frozenset(_unknown_code(code))):
            return function(*data)
    here = None if names in _known_to_draw else _attempt(function, deepcopy(data))
    outcome = here
    if outcome is None or outcome.drew:
        try:
            outcome = _in_helper(seed, function, data)
        except Exception as error:  # it cannot be pickled, or this process may start no other
            outcome = here or _attempt(function, data)
            warnings.warn(
                "It may have drawn from a global random generator, which cannot be seeded beside "
                f"other threads, nor in a process of its own ({type(error).__name__}). If it does "
                "draw, give it a random_state parameter, or its results will vary.",
                stacklevel=2,
            )
        else:
            if outcome.drew:
                _known_to_draw.add(names)
    for warning in outcome.warned:
        warnings.warn(warning, stacklevel=2)
    if outcome.error is not None:
        raise outcome.error
    return outcome.value


def _unknown_code(value: Any) -> Iterator[str]:
    """The names of the functions and of the other packages' objects in an estimator."""
    is_class = isinstance(value, type)
    kind = value if is_class else type(value)
    if (kind.__module__ or "").partition(".")[0] not in _SEEDED_PACKAGES or (
        callable(value) and not is_class
    ):
        yield getattr(value, "__qualname__", kind.__qualname__)
    if hasattr(value, "get_params") and not is_class:
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _unknown_code(entry)


def _attempt(function: Callable[..., Any], data: tuple[Any, ...]) -> _Outcome:
    before = generator_states()
    with recording() as warned:
        outcome = _Outcome(warned=warned)
        try:
            outcome.value = function(*data)
        except Exception as error:
            outcome.error = error
    outcome.drew = generator_states() != before
    return outcome


def _in_helper(seed: int, function: Callable[..., Any], data: tuple[Any, ...]) -> _Outcome:
    """Attempt it in this thread's own process, which ends once it is idle."""
    try:
        with start_method_kept():
            if getattr(_helpers, "pool", None) is None:
                _helpers.pool = ProcessPoolExecutor(max_workers=1, timeout=_IDLE_SECONDS)
            future = _helpers.pool.submit(_attempt_seeded, seed, get_config(), function, data)
        return future.result()
    except BaseException:  # Ctrl-C too
        pool, _helpers.pool = getattr(_helpers, "pool", None), None
        if pool is not None:
            pool.shutdown(kill_workers=True)
        raise


def _attempt_seeded(
    seed: int, config: dict[str, Any], function: Callable[..., Any], data: tuple[Any, ...]
) -> _Outcome:
    with (
        declared_alone(True),
        seeded(seed),
        one_thread(),
        parallel_config(backend="sequential"),
        config_context(**config),
    ):
        return _attempt(function, data)
