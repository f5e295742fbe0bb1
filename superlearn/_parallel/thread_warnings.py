"""Ignoring or recording the warnings of one thread, while other threads' take their usual way.

`warnings.catch_warnings` swaps the filters of the whole process, so overlapping blocks restore them
over each other. Here one filter matches only in a thread that asked for it, and passes the warning
to a hook. Both are removed when the last block ends.
"""

import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from superlearn._parallel.global_state import is_alone
from superlearn._parallel.shared_setting import SharedSetting


@dataclass(frozen=True)
class _Catcher:
    """Takes the warnings of these categories whose message begins with that pattern."""

    categories: tuple[type[Warning], ...]
    message: str = ""
    take: Callable[[Warning], None] = lambda warning: None


# This thread's open blocks.
_catchers: ContextVar[tuple[_Catcher, ...]] = ContextVar("catchers", default=())


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return any(issubclass(category, catcher.categories) for catcher in _catchers.get())


class _CaughtHere(Warning, metaclass=_ByThread):
    """Counts as the base class of whichever categories the asking thread catches."""


_FILTER: Any = ("always", None, _CaughtHere, None, 0)


@dataclass(frozen=True)
class _Hook:
    """Takes the place of `warnings.showwarning`, and hands on what is not caught."""

    previous: Callable[..., None]

    def __call__(self, warning: Any, category: Any, filename: str, lineno: int, *rest: Any) -> None:
        if not issubclass(category, _CaughtHere):
            return self.previous(warning, category, filename, lineno, *rest)
        for catcher in _catchers.get():  # the innermost first
            if issubclass(category, catcher.categories) and re.match(catcher.message, str(warning)):
                return catcher.take(warning)
        token = _catchers.set(())
        try:  # only its category matched, so the user's filters decide
            warnings.warn_explicit(warning, category, filename, lineno)
        finally:
            _catchers.reset(token)


@dataclass
class _Overlap:
    """The list of filters that the first block found, and the threads that have had one since."""

    filters: Any = None
    threads: set[int] = field(default_factory=set)


_FILTERS, _overlap = SharedSetting(), _Overlap()


@contextmanager
def filters_kept() -> Iterator[None]:
    """A block after which the filters are the user's again, though such blocks overlapped.

    pandas and scikit-learn use `catch_warnings` themselves, and so can leave their copy of the list
    in its place. The list itself is put back, and with it whatever the user has added to it.
    """
    with _FILTERS.held() as undo:
        with _FILTERS.lock:
            if not undo:
                _overlap.filters, _overlap.threads = warnings.filters, set()
                undo.append(_put_back)
                # At once, so that any copy that another fit makes has them too.
                _install()
            _overlap.threads.add(threading.get_ident())
        yield


def _install() -> None:
    if not warnings.filters or warnings.filters[0] != _FILTER:
        filters: Any = warnings.filters
        filters.insert(0, _FILTER)
        if _FILTER not in filters[1:]:  # else other threads would lack it for a moment
            warnings.simplefilter("always", _CaughtHere)  # also forgets what was shown already
    if not isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = _Hook(warnings.showwarning)  # type: ignore[assignment]


def _put_back() -> None:
    lists: list[Any] = [warnings.filters, _overlap.filters]
    for filters in lists:
        while _FILTER in filters:
            filters.remove(_FILTER)
    if len(_overlap.threads) > 1:
        warnings.filters = _overlap.filters
    while isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = warnings.showwarning.previous


@contextmanager
def _catching(catcher: _Catcher) -> Iterator[None]:
    with filters_kept():
        with _FILTERS.lock:
            _install()
        token = _catchers.set((catcher, *_catchers.get()))
        try:
            yield
        finally:
            _catchers.reset(token)


def ignoring(*categories: type[Warning], message: str = "") -> AbstractContextManager[None]:
    """A block that ignores this thread's warnings of these categories, if `message` matches."""
    return _catching(_Catcher(categories, message))


@contextmanager
def recording() -> Iterator[list[Warning]]:
    """A block that keeps all of this thread's warnings in a list, and shows none.

    If the thread is alone, the filters that a user's estimator sets end with the block.
    """
    caught: list[Warning] = []
    own_filters = warnings.catch_warnings() if is_alone() else nullcontext()
    with filters_kept(), own_filters, _catching(_Catcher((Warning,), take=caught.append)):
        yield caught
