"""The size limit of a list of jobs: what their fits take, and what they leave in memory."""

from dataclasses import dataclass
from typing import Any

from superlearn._adapters.adapter import reads_frames
from superlearn._adapters.nested import is_built_in
from superlearn._inputs.design import Coding, count_columns
from superlearn._inputs.memory import BYTES_PER_NUMBER, Memory, memory_limit, require, room_for
from superlearn._inputs.sample import Sample
from superlearn._inputs.size import count_targets, describe_size
from superlearn._parallel.workers import worker_memory
from superlearn._stack.tasks import validates_itself
from superlearn._types import Array

# The design matrix, the copy that a user's estimator may overwrite, and one of its own.
_ADAPTED_COPIES = 3
# The tasks' out-of-fold predictions, the matrix of them all, and the metalearner's copies of that.
_STACKED_COPIES = 5


@dataclass(frozen=True)
class JobSize:
    """The bytes of one job.

    `peaks` has those of each learner's fit, and `held` are those of its finished fits. `beside` is
    the most that this process needs beside those, for one fit at a time or for the metalearner.
    """

    peaks: dict[str, float]
    held: float
    beside: float


def measure_job(
    learners: dict[str, Any], sample: Sample, rows: Array, n_folds: int | None, keep_models: bool
) -> JobSize:
    """Work out a job's size, and refuse one that could not fit even a learner at a time.

    Only an ensemble has `n_folds`.
    """
    n_stacked = 0 if n_folds is None else len(learners)
    predictions: float = BYTES_PER_NUMBER * len(rows) * count_targets(sample) * n_stacked
    stacking = (_STACKED_COPIES - 1) * predictions
    subject = "The library's out-of-fold predictions"
    matrices = Memory(predictions + stacking, kept=0)
    require(matrices.peak, *describe_size(sample, len(rows), "codes", subject, matrices))
    sizes = {name: _memory(learner, sample, rows, n_folds) for name, learner in learners.items()}
    peaks, limit = {name: size.peak for name, size in sizes.items()}, worker_memory()
    too_large = [name for name in peaks if room_for(peaks[name], limit) < 1]
    if too_large:
        largest = max(too_large, key=peaks.__getitem__)
        coding = coding_of(learners[largest])
        cause, cure = describe_size(sample, len(rows), coding, largest, sizes[largest])
        if others := [name for name in too_large if name != largest]:
            cure = f"Too large as well: {', '.join(others)}. {cure}"
        require(peaks[largest], cause, cure, limit)
    held, beside = predictions, stacking
    for name, size in sizes.items():
        kept = size.kept if keep_models else 0
        held += kept
        if limit is None:  # else the fits run elsewhere
            beside = max(beside, size.peak - kept)
            if n_folds is not None and not validates_itself(learners[name]):
                beside = max(beside, size.peak * (1 - 1 / n_folds))
    return JobSize(peaks, held, beside)


def count_room(sizes: list[JobSize]) -> float:
    """How many fits of these jobs memory holds at once, beside what the finished ones leave.

    It is infinite on a cluster, where each worker admits as many as its own memory holds.
    """
    held = sum(size.held for size in sizes)
    require(
        held + max((size.beside for size in sizes), default=0),
        "Together, the fitted models, their out-of-fold predictions and one running fit",
        "Use fewer learners, trees, folds or repeats, or a machine with more memory.",
    )
    if worker_memory() is not None:
        return float("inf")
    largest = max((peak for size in sizes for peak in size.peaks.values()), default=0)
    return max((memory_limit() - held) / max(largest, 1), 1)


def coding_of(learner: Any) -> Coding:
    """How text columns reach a learner. One that reads frames gets no dummies from us."""
    if is_built_in(learner):
        return learner._coding
    return "codes" if reads_frames(learner) else "contrasts"


def _memory(learner: Any, sample: Sample, rows: Array, n_folds: int | None) -> Memory:
    if is_built_in(learner):
        return learner._memory(sample, rows, n_folds if validates_itself(learner) else None)
    width = count_columns(sample.table.schema, coding_of(learner))
    probabilities = count_targets(sample) if count_targets(sample) > 1 else 0
    return Memory(_ADAPTED_COPIES * BYTES_PER_NUMBER * len(rows) * (width + probabilities), kept=0)
