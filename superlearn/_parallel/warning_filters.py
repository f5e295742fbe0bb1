"""Ignoring or recording warnings, although all threads share the filters.

`warnings.catch_warnings` swaps the filters of the whole process, so overlapping blocks restore them
over each other. Fits therefore share one filter, which matches only in a thread that asks for it.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from superlearn._parallel.shared_setting import SharedSetting

# The categories that this thread ignores.
_ignored: ContextVar[tuple[type[Warning], ...]] = ContextVar("ignored", default=())


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _ignored.get())


class _IgnoredHere(Warning, metaclass=_ByThread):
    """Counts as the base class of whichever categories the asking thread ignores."""


_FILTER = ("ignore", None, _IgnoredHere, None, 0)
_FILTERS = SharedSetting()
# The threads that have opened a block since the last time that none was open.
_threads: set[int] = set()
# joblib and Dask leave these threads behind, and they run none of the user's code.
_SERVICE_THREADS = ("ExecutorManagerThread", "Dask-Offload")


@contextmanager
def filters_kept() -> Iterator[None]:
    """A block after which the filters are the user's again, though such blocks overlapped.

    pandas and scikit-learn use `catch_warnings` themselves, and so can leave their copy of the list
    in its place. The list itself is put back, and with it whatever the user has added to it.
    """
    with _FILTERS.held() as undo:
        with _FILTERS.lock:
            if not undo:
                undo.append(partial(_put_back, warnings.filters))
                # Added at once, so that any copy that another fit makes has it too.
                warnings.simplefilter("ignore", _IgnoredHere)
            _threads.add(threading.get_ident())
        yield


def _put_back(original: Any) -> None:
    current: Any = warnings.filters
    for filters in (current, original):
        while _FILTER in filters:
            filters.remove(_FILTER)
    if len(_threads) > 1:
        warnings.filters = original
    _threads.clear()


@contextmanager
def ignoring(*categories: type[Warning]) -> Iterator[None]:
    """A block that ignores this thread's warnings of these categories."""
    with filters_kept():
        filters: Any = warnings.filters
        if filters[:1] != [_FILTER]:  # a filter that was added since would take precedence
            filters.insert(0, _FILTER)
        token = _ignored.set(_ignored.get() + categories)
        try:
            yield
        finally:
            _ignored.reset(token)


@contextmanager
def recording() -> Iterator[list[warnings.WarningMessage]]:
    """A block that keeps its warnings in a list, and shows none.

    Beside other threads it would take their warnings too, so there it records nothing, and warnings
    take their usual way.
    """
    if _is_alone():
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield caught
    else:
        yield []


def _is_alone() -> bool:
    """Whether this is the main thread, no other is fitting, and the rest only serve it."""
    main = threading.main_thread()
    if threading.current_thread() is not main or _threads - {main.ident}:
        return False
    return all(
        thread is main or thread.daemon or thread.name.startswith(_SERVICE_THREADS)
        for thread in threading.enumerate()
    )
