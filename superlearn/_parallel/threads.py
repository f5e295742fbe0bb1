"""Holding numerical libraries to one thread, so that `n_jobs` alone decides how many run."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial

from threadpoolctl import LibController, ThreadpoolController

from superlearn._parallel.shared_setting import SharedSetting

_LIMITS = SharedSetting()
# By a library's file: whether its limit is the whole process's, as OpenBLAS's usually is, or each
# thread's own, as OpenMP's usually is.
_process_wide: dict[str, bool] = {}


@lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    # Scanning for libraries takes milliseconds, and only an import can bring a new one.
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """A block in which BLAS and OpenMP use one thread, which also makes their sums repeatable.

    A limit of the whole process is lifted only when no thread is in such a block any more.

    Yields
    ------
    None
    """
    controller = _controller(len(sys.modules))
    with _LIMITS.held() as undo_at_last, ExitStack() as undo_here:
        with _LIMITS.lock:
            for library in controller.lib_controllers:
                count = library.num_threads
                if count not in (1, None):
                    restore = partial(_set_threads, controller, library, count)
                    if _limit(controller, library):
                        undo_at_last.append(restore)
                    else:
                        undo_here.callback(restore)
        yield


def _limit(controller: ThreadpoolController, library: LibController) -> bool:
    """Hold a library to one thread, and say whether other threads are held too."""
    if library.filepath in _process_wide:
        _set_threads(controller, library, 1)
        return _process_wide[library.filepath]
    before = _seen_elsewhere(library)
    _set_threads(controller, library, 1)
    if library.num_threads == 1:  # else another thread's `threadpool_limits` keeps us from it
        _process_wide[library.filepath] = _seen_elsewhere(library) != before
    return _process_wide.get(library.filepath, False)


def _seen_elsewhere(library: LibController) -> list[int]:
    """The limit that a new thread sees."""
    seen: list[int] = []
    thread = threading.Thread(target=lambda: seen.append(library.num_threads))
    thread.start()
    thread.join()
    return seen


def _set_threads(controller: ThreadpoolController, library: LibController, count: int) -> None:
    # threadpoolctl lets only the thread that last set OpenBLAS's limit change it, until that thread
    # leaves a block of limits. This one limits nothing, and so only hands the control on.
    with _LIMITS.lock, controller.select(filepath=[]).limit():
        library.set_num_threads(count)
