"""Letting the threads of a Dask worker run only as many fits at once as its memory holds."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class _Budget:
    """A worker's bytes, and the sizes of the fits that it is running."""

    limit: float
    running: list[float] = field(default_factory=list)
    changed: threading.Condition = field(default_factory=threading.Condition)


_by_worker: dict[str, _Budget] = {}
# That of the worker whose thread this is. None elsewhere, and within a fit that was admitted.
_budget: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def _using(budget: _Budget | None) -> Iterator[None]:
    token = _budget.set(budget)
    try:
        yield
    finally:
        _budget.reset(token)


@contextmanager
def on_worker(name: str, limit: float) -> Iterator[None]:
    """A block whose fits share `limit` bytes with those of that worker's other threads."""
    with _using(_by_worker.setdefault(name, _Budget(limit))):
        yield


@contextmanager
def admitted(size: float) -> Iterator[None]:
    """On a worker, wait until `size` more bytes fit or nothing else runs."""
    budget = _budget.get()
    if budget is None:
        yield
        return
    running = budget.running
    with budget.changed:
        budget.changed.wait_for(lambda: not running or sum(running) + size <= budget.limit)
        running.append(size)
    try:
        with _using(None):
            yield
    finally:
        with budget.changed:
            running.remove(size)
            budget.changed.notify_all()
