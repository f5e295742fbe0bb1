"""Giving each warning once per call, at the user's own line."""

import inspect
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_given: ContextVar[dict[Hashable, str] | None] = ContextVar("given", default=None)
# Whatever builds on superlearn.toolkit is skipped like our own frames, by asking for once_each.
_library_packages = {"superlearn", "contextlib"}


@contextmanager
def once_each(package: str = "superlearn") -> Iterator[dict[Hashable, str]]:
    """Within this block `warn` drops repeats, and blames the first caller outside `package`.

    Yields a dictionary whose values are the messages given so far.
    """
    _library_packages.add(package)
    outer = _given.get()
    given = {} if outer is None else outer
    token = _given.set(given)
    try:
        yield given
    finally:
        _given.reset(token)


def warn(message: str, category: type[Warning], *, about: Hashable = None) -> None:
    """Give a warning. Inside `once_each`, one per category and `about` (default: the message)."""
    given = _given.get()
    if given is not None:
        key = (category.__name__, message if about is None else about)
        if key in given:
            return
        given[key] = message
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _library_packages:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
