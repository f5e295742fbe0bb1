"""Running the tasks of a stage: in which order, how many at once, and on threads or processes."""

from dataclasses import replace

from superlearn._adapters.nested import is_built_in
from superlearn._findings import Finding, warn
from superlearn._parallel.workers import count_workers, run_tasks
from superlearn._stack.library import PRESETS
from superlearn._stack.tasks import Task, TaskResult, TrainingSplit, run_task
from superlearn.exceptions import SlowFitWarning

_SLOW_SECONDS = 15 * 60
_SLOW = Finding(
    "slow_fit",
    "caution",
    "The paper's library will take roughly {minutes:,.0f} minutes on these data.",
    'library="fast" is many times quicker and usually as accurate.',
    category=SlowFitWarning,
)
# On a design with fewer cells than this, Python's own share of a fit is large.
_SMALL_CELLS = 200_000
# Threads then queue for Python's lock. Processes pay off if that share takes more seconds than
# this, or if more than a few threads share a long job.
_PYTHON_SECONDS = 2
_FEW_THREADS = 4
_LONG_SECONDS = 30


def run_all(
    splits: list[TrainingSplit],
    tasks: list[Task],
    n_jobs: int | None,
    progress: str | None,
    room: float,
) -> dict[Task, TaskResult]:
    """Run every task, at most `room` at once. None of the choices made here changes a result."""
    tasks = sorted(tasks, key=lambda task: task.seconds, reverse=True)  # so workers end together
    workers = count_workers(n_jobs)
    if room < workers:
        n_jobs = workers = int(room)
    paper_seconds = sum(task.seconds for task in tasks if task.name in PRESETS["paper"]) / workers
    if paper_seconds > _SLOW_SECONDS:
        # The one warning that cannot wait for the end of the call.
        warn([replace(_SLOW, figures={"minutes": paper_seconds / 60})])
    built_in = all(is_built_in(task.learner) for task in tasks)
    small = all(task.cells < _SMALL_CELLS for task in tasks)
    in_python = sum(getattr(task.learner, "_python_seconds", 0) for task in tasks)
    crowded = workers > _FEW_THREADS and sum(task.seconds for task in tasks) > _LONG_SECONDS
    threads_would_queue = small and (in_python > _PYTHON_SECONDS or crowded)
    finished = run_tasks(
        run_task,
        [_without_frames(split) for split in splits] if built_in else splits,
        tasks,
        n_jobs=n_jobs,
        progress=progress,
        threads=built_in and not threads_would_queue,
        start_here=small and not built_in,
    )
    return {tasks[position]: result for position, result in finished}


def _without_frames(split: TrainingSplit) -> TrainingSplit:
    """Built-in learners need no frames, so workers are not sent any."""
    queries = tuple((table.encoded_only(), rows) for table, rows in split.queries)
    return replace(split, sample=split.sample.encoded_only(), queries=queries)
