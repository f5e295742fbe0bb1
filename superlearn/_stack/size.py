"""The size limit of a list of jobs: what their fits take, and what they leave in memory."""

from dataclasses import dataclass
from typing import Any

from superlearn._adapters.adapter import reads_frames
from superlearn._adapters.nested import is_built_in
from superlearn._inputs.design import Coding
from superlearn._inputs.memory import BYTES_PER_NUMBER, memory_limit, require
from superlearn._inputs.sample import Sample
from superlearn._inputs.size import COPIES, Memory, count_targets, describe_size, estimate_memory
from superlearn._parallel.workers import worker_memory
from superlearn._types import Array


@dataclass(frozen=True)
class JobSize:
    """The bytes that each learner's fit takes, and those that the job's finished fits hold."""

    peaks: dict[str, float]
    held: float


def measure_job(
    learners: dict[str, Any], sample: Sample, rows: Array, keep_models: bool
) -> JobSize:
    """Estimate a job's size, and refuse one that could not fit even a learner at a time."""
    predictions = BYTES_PER_NUMBER * len(rows) * count_targets(sample) * len(learners)
    stacking = Memory(COPIES * predictions, kept=0)
    require(stacking.peak, *describe_size(sample, len(rows), "codes", "The predictions", stacking))
    sizes = {
        name: estimate_memory(learner, sample, rows, coding_of(learner))
        for name, learner in learners.items()
    }
    peaks = {name: size.peak for name, size in sizes.items()}
    largest = max(peaks, key=peaks.__getitem__)
    coding = coding_of(learners[largest])
    cause, cure = describe_size(sample, len(rows), coding, largest, sizes[largest])
    require(peaks[largest], cause, cure, worker_memory())
    kept = sum(size.kept for size in sizes.values()) if keep_models else 0
    return JobSize(peaks, predictions + kept)


def count_room(sizes: list[JobSize]) -> float:
    """How many fits of these jobs memory holds at once, beside what the finished ones leave.

    It is infinite on a cluster, where each worker admits as many as its own memory holds.
    """
    held = sum(size.held for size in sizes)
    require(
        held,
        "Together, the fitted models and their out-of-fold predictions",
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
