"""The global random generators and multiprocessing's start method, which all threads share.

The generators are seeded or put back only by a thread that has the process to itself. Beside other
threads, that would make them draw the same numbers again.
"""

import multiprocessing
import pickle
import random
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

import numpy as np

from superlearn._parallel.shared_setting import SharedSetting

# The threads that these start run none of the user's code: they serve a notebook, a debugger, a
# progress bar or a pool of processes.
_SERVICES = (
    *("ipykernel", "IPython", "debugpy", "pydevd", "_pydev", "tqdm"),
    *("joblib.externals.loky", "multiprocessing.queues"),
)
_declared_alone: ContextVar[bool] = ContextVar("declared_alone", default=False)
_beside_dask: ContextVar[bool] = ContextVar("beside_dask", default=False)
_START_METHOD = SharedSetting()


def is_alone() -> bool:
    """Whether no other thread of this process can be running the user's code."""
    if _declared_alone.get():
        return True
    frames = sys._current_frames()
    others = set(threading.enumerate()) - {threading.current_thread()}
    return all(_origin(frames.get(other.ident or 0)).startswith(_SERVICES) for other in others)


def _origin(frame: FrameType | None) -> str:
    """The module of the function with which a thread began."""
    origin = ""
    while frame is not None:
        module = frame.f_globals.get("__name__") or ""
        origin, frame = origin if module == "threading" else module, frame.f_back
    return origin


@contextmanager
def declared_alone(alone: bool) -> Iterator[None]:
    """A block in which, if `alone`, the other threads are known to run none of the user's code."""
    token = _declared_alone.set(alone)
    try:
        yield
    finally:
        _declared_alone.reset(token)


@contextmanager
def beside_dask() -> Iterator[None]:
    """A block in which Python's generator is not watched, since Dask's threads draw from it."""
    token = _beside_dask.set(True)
    try:
        yield
    finally:
        _beside_dask.reset(token)


def generator_states() -> bytes:
    """Something that changes whenever NumPy's or Python's global generator is used."""
    python_state = None if _beside_dask.get() else random.getstate()
    return pickle.dumps((np.random.get_state(legacy=False), python_state))


@contextmanager
def preserved() -> Iterator[bool]:
    """Put the global generators back after a block, if this thread is alone. Yields whether so."""
    if not is_alone():
        yield False
        return
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()
    try:
        yield True
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)


@contextmanager
def seeded(seed: int) -> Iterator[bool]:
    """Seed the global generators within a block, if this thread is alone. Yields whether so."""
    with preserved() as alone:
        if alone:
            np.random.seed(seed)
            random.seed(seed)
        yield alone


@contextmanager
def start_method_kept() -> Iterator[None]:
    """A block after which the user can still choose the start method, which joblib fixes."""
    with _START_METHOD.held() as undo:
        with _START_METHOD.lock:
            if not undo and multiprocessing.get_start_method(allow_none=True) is None:
                undo.append(_unset_start_method)
        yield


def _unset_start_method() -> None:
    # Any other than the default is one that the user has chosen meanwhile.
    default = multiprocessing.get_all_start_methods()[0]
    if multiprocessing.get_start_method(allow_none=True) == default:
        multiprocessing.set_start_method(None, force=True)
