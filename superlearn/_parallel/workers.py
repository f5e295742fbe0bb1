"""Running independent tasks through joblib: in this process, on threads, processes or Dask."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from superlearn._inputs.memory import memory_limit
from superlearn._parallel.global_state import preserved
from superlearn._parallel.progress import progress_bar
from superlearn._parallel.threads import one_thread

# Starting worker processes takes about this long, so less work is quicker done here.
_START_UP_SECONDS = 1.5


class _Parcel:
    """Hides its content from Dask, which would otherwise search it for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _call(function: Callable[..., Any], parcel: _Parcel, position: int, task: Any) -> Any:
    shared, config = parcel.content  # scikit-learn's configuration is each thread's own
    with one_thread(), parallel_config(backend="sequential"), config_context(**config):
        return position, function(shared, task)


def count_workers(n_jobs: Any) -> int:
    """How many tasks would run at once."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}.")
    return max(effective_n_jobs(-1 if _dask_client() is not None else n_jobs), 1)


def worker_memory() -> float | None:
    """Bytes that a task has on a Dask cluster; None if it runs on this machine."""
    if _dask_client() is None:
        return None
    workers = _dask_client().scheduler_info()["workers"].values()
    return min((worker.get("memory_limit") or memory_limit() for worker in workers), default=None)


def _dask_client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


def run_tasks(
    function: Callable[[Any, Any], Any],
    shared: Any,
    tasks: Sequence[Any],
    *,
    n_jobs: int | None = None,
    progress: str | None = None,
    threads: bool = False,
    start_here: bool = False,
) -> Iterator[tuple[int, Any]]:
    """Yield `(position, function(shared, task))` as tasks finish, each run on one thread.

    A backend chosen with `joblib.parallel_config` is obeyed; Dask workers get `shared` once.
    Otherwise `threads` prefers threads to processes, and `start_here` runs tasks from the end of
    the list in this process for as long as the rest look quicker than starting processes.
    """
    workers = count_workers(n_jobs)
    chosen = type(get_active_backend(prefer="threads")[0]) is type(get_active_backend()[0])
    parcel, waiting = _Parcel((shared, get_config())), list(enumerate(tasks))
    bar = progress_bar(len(tasks), progress or "", show=progress is not None, unit="fit")
    with bar as advance, preserved():
        if not chosen and (workers == 1 or (start_here and not threads)):
            started, done = time.perf_counter(), 0
            while waiting:
                spent = time.perf_counter() - started
                foreseen = spent / max(done, 1) * len(tasks)
                if workers > 1 and spent > _START_UP_SECONDS / 5 and foreseen > _START_UP_SECONDS:
                    break
                yield _call(function, parcel, *waiting.pop(0 if workers == 1 else -1))
                done += 1
                advance()
        if _dask_client() is not None:
            results = _on_dask(function, parcel, waiting)
        else:
            results = _on_joblib(function, parcel, waiting, workers, threads)
        for result in results if waiting else ():
            advance()
            yield result


def _on_joblib(
    function: Callable[..., Any], parcel: _Parcel, tasks: list[Any], workers: int, threads: bool
) -> Iterator[tuple[int, Any]]:
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    run = Parallel(
        n_jobs=workers,
        prefer="threads" if threads else None,
        return_as="generator_unordered" if streams else "list",
        batch_size=1,
    )
    # The BLAS limit is process-wide, so one thread's task must not lift it under another's.
    with one_thread():
        yield from run(delayed(_call)(function, parcel, *task) for task in tasks)


def _on_dask(
    function: Callable[..., Any], parcel: _Parcel, tasks: list[Any]
) -> Iterator[tuple[int, Any]]:
    """Through the client of joblib's backend, which itself hangs once Dask gives up a task."""
    from distributed import as_completed

    backend = get_active_backend()[0]
    client, options = backend.client, {"pure": False, **backend.submit_kwargs}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Unlike scattered data, a task's result is rebuilt if the worker that holds it dies.
        shared = client.submit(_Parcel, parcel, **options)
    futures = [
        client.submit(_call_on_dask, shared, _Parcel((function, *t)), **options) for t in tasks
    ]
    try:
        with backend.retrieval_context():  # frees this thread if it is itself a Dask task
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
    finally:
        client.cancel([shared, *futures])


def _call_on_dask(shared: _Parcel, call: _Parcel) -> Any:
    function, position, task = call.content
    return _call(function, shared.content, position, task)
