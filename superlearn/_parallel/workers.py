"""Running independent tasks through joblib: in this process, on threads, processes or Dask."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from superlearn._docstrings import shared_parameters
from superlearn._inputs.memory import memory_limit
from superlearn._inputs.settings import refuse_absurd
from superlearn._parallel.admission import on_worker
from superlearn._parallel.progress import progress_bar
from superlearn._parallel.start_method import start_method_kept
from superlearn._parallel.threads import one_thread
from superlearn._parallel.warning_filters import filters_kept, ignoring

# Starting worker processes takes about this long, so less work is quicker done here.
_START_UP_SECONDS = 1.5
# Tasks are timed for at least this long before their pace is trusted.
_TRIAL_SECONDS = 0.3


class _Parcel:
    """Hides its content from Dask, which would otherwise search it for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _call(function: Callable[..., Any], parcel: _Parcel, position: int, task: Any) -> Any:
    """Run one task on one thread, under the caller's configuration of scikit-learn."""
    shared, config = parcel.content
    with (
        one_thread(),
        filters_kept(),
        start_method_kept(),
        parallel_config(backend="sequential"),
        config_context(**config),
    ):
        return position, function(shared, task)


def count_workers(n_jobs: int | None) -> int:
    """How many tasks would run at once."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}.")
    refuse_absurd("n_jobs", n_jobs)
    return max(effective_n_jobs(-1 if _dask_client() is not None else n_jobs), 1)


def worker_memory() -> float | None:
    """Bytes that a task has on a Dask cluster; None if it runs on this machine."""
    if _dask_client() is None:
        return None
    workers = _dask_client().scheduler_info(n_workers=-1)["workers"].values()  # not just five
    return min((worker.get("memory_limit") or memory_limit() for worker in workers), default=None)


def _dask_client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


@shared_parameters
def run_tasks(
    function: Callable[[Any, Any], Any],
    shared: object,
    tasks: Sequence[Any],
    *,
    n_jobs: int | None = None,
    progress: str | None = None,
    threads: bool = False,
    start_here: bool = False,
) -> Iterator[tuple[int, Any]]:
    """Call `function(shared, task)` for every task, each on one thread.

    A backend chosen with `joblib.parallel_config` is obeyed, whatever `threads` and `start_here`
    say. On Dask the whole cluster is used, whatever `n_jobs` says.

    Parameters
    ----------
    function : callable
        Takes `shared` and one task.
    shared : object
        What all tasks need, such as the data. Each of Dask's workers gets it only once.
    tasks : sequence
        What differs between the calls. They start in this order.
    {n_jobs}
    progress : str, optional
        The label of a progress bar. By default there is none.
    threads : bool, default=False
        Whether to use threads rather than processes.
    start_here : bool, default=False
        Whether to run tasks in this process, from the end of the list, for as long as the whole
        list looks quicker than starting processes. Ignored with `threads`.

    Yields
    ------
    tuple of (int, object)
        A task's position in `tasks` and its result, as the tasks finish.
    """
    # Up to a worker a core may idle, since a pool of another size would have to start anew.
    workers = min(count_workers(n_jobs), max(len(tasks), os.cpu_count() or 1))
    # A preference changes the backend only if the user has chosen none.
    user_chose = type(get_active_backend(prefer="threads")[0]) is type(get_active_backend()[0])
    parcel, waiting = _Parcel((shared, get_config())), list(enumerate(tasks))
    bar = progress_bar(len(tasks), progress or "", show=progress is not None, unit="fit")
    with bar as advance:
        started = time.perf_counter()
        while waiting and start_here and workers > 1 and not threads and not user_chose:
            yield _call(function, parcel, *waiting.pop())
            advance()
            spent = time.perf_counter() - started
            expected = spent * len(tasks) / (len(tasks) - len(waiting))
            if spent > _TRIAL_SECONDS and expected > _START_UP_SECONDS:
                break
        if not waiting:
            return
        if _dask_client() is not None:
            results = _on_dask(function, parcel, waiting)
        else:
            results = _on_joblib(function, parcel, waiting, workers, threads)
        for result in results:
            advance()
            yield result


def _on_joblib(
    function: Callable[..., Any], parcel: _Parcel, tasks: list[Any], workers: int, threads: bool
) -> Iterator[tuple[int, Any]]:
    if workers == 1:  # joblib would fix the start method even then
        yield from (_call(function, parcel, *task) for task in tasks)
        return
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    # Within a user's own `threadpool_limits`, only this thread may set the limit of BLAS.
    with one_thread():
        with start_method_kept():
            results = Parallel(
                n_jobs=workers,
                prefer="threads" if threads else None,
                return_as="generator_unordered" if streams else "list",
                batch_size=1,
            )(delayed(_call)(function, parcel, *task) for task in tasks)
        yield from results


def _on_dask(
    function: Callable[..., Any], parcel: _Parcel, tasks: list[Any]
) -> Iterator[tuple[int, Any]]:
    """Through the client of joblib's backend, which itself hangs once Dask gives up a task."""
    from distributed import as_completed

    backend = get_active_backend()[0]
    client, options = backend.client, {"pure": False, **backend.submit_kwargs}
    with ignoring(UserWarning):  # Dask warns of the size of the data
        # Unlike scattered data, a task's result is rebuilt if the worker that holds it dies.
        shared = client.submit(_Parcel, parcel, **options)
    calls = (_Parcel((function, *task)) for task in tasks)
    futures = [client.submit(_call_on_dask, shared, c, **options) for c in calls]
    try:
        with backend.retrieval_context():  # frees this thread if it is itself a Dask task
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
    finally:
        client.cancel([shared, *futures])


def _call_on_dask(shared: _Parcel, call: _Parcel) -> Any:
    from distributed import get_worker

    function, position, task = call.content
    worker = get_worker()
    limit = worker.memory_manager.memory_limit or memory_limit()
    with on_worker(worker.id, limit):
        return _call(function, shared.content, position, task)
