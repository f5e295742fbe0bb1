"""A rough estimate of a fit's memory, and why a fit is too large.

It is there to refuse what plainly cannot fit, and may be off by a factor of two or three.
"""

from dataclasses import dataclass

import numpy as np

from superlearn._inputs.design import Coding, count_columns, describe_width
from superlearn._inputs.memory import BYTES_PER_NUMBER, as_count
from superlearn._inputs.sample import Sample
from superlearn._types import Array

# A fit holds about this many copies of its design, and the metalearner of its predictions.
COPIES = 5
# The outcome, the weights, the folds and a solver's vectors count as so many more columns.
_VECTORS = 8
_BYTES_PER_NODE = 80
# A tree that is grown in full has about this many nodes a row.
_NODES_PER_ROW = 0.7
# Nodes of up to this many rows are seldom split anyway.
_SMALL_NODE = 10
# An outcome with more classes than this is probably the wrong column.
_MANY_CLASSES = 50


@dataclass(frozen=True)
class Memory:
    """The most bytes that a fit takes at once, and how many of them its model keeps."""

    peak: float
    kept: float


def count_targets(sample: Sample) -> int:
    """The columns of `Sample.target`, and so the models that a built-in learner fits."""
    return 1 if sample.classes is None or len(sample.classes) <= 2 else len(sample.classes)


def estimate_memory(learner: object, sample: Sample, rows: Array, coding: Coding) -> Memory:
    """Estimate a fit from its rows, columns, classes and trees."""
    schema, n_rows = sample.table.schema, len(rows)
    width = count_columns(schema, coding)
    stored = width if getattr(learner, "_writes_dummies", True) else len(schema.columns)
    # Where no dummies are written out, the Gram matrix can be the larger.
    cells = max(n_rows * (stored + count_targets(sample) + _VECTORS), width * min(width, n_rows))
    trees = _BYTES_PER_NODE * _count_nodes(learner, sample, rows)
    return Memory(peak=COPIES * BYTES_PER_NUMBER * cells + trees, kept=trees)


def _count_nodes(learner: object, sample: Sample, rows: Array) -> float:
    """The nodes of all its trees. Other packages' settings may mean anything, and count none."""
    if not hasattr(learner, "_most_rows_per_tree"):
        return 0
    n_trees, depth, node_size = (
        as_count(getattr(learner, name, 0))
        for name in ("n_estimators", "max_depth", "min_node_size")
    )
    to_split = np.array([len(rows)])
    if sample.classes is not None:  # a tree only grows until it has set the rarer side apart
        counts = np.bincount(sample.y[rows].astype(int))[: count_targets(sample)]
        to_split = 2 * np.minimum(counts, len(rows) - counts)
    nodes = _NODES_PER_ROW * np.minimum(to_split, learner._most_rows_per_tree)
    nodes /= max(node_size / _SMALL_NODE, 1)
    if depth:
        nodes = np.minimum(nodes, 2 ** min(depth + 1, 64))
    return n_trees * float(nodes.sum())


def describe_size(
    sample: Sample, n_rows: int, coding: Coding, user: str, size: Memory
) -> tuple[str, str]:
    """The subject and the cure for `require`'s refusal of a fit. `user` is what needs it."""
    schema, n_targets = sample.table.schema, count_targets(sample)
    subject, cure = describe_width(schema, n_rows, coding, user)
    if size.kept > size.peak / 2:
        cure = f"Most of that is the fitted model; if it has trees, lower n_estimators. {cure}"
    if n_targets == 1:
        return subject, cure
    subject = f"y has {n_targets:,} classes, and each gets its own predictions. {subject}"
    if n_targets > max(_MANY_CLASSES, count_columns(schema, coding)):
        return subject, (
            "Check that y is the right column, and not an identifier. Merge its rare classes, or "
            "use a regressor if it is a number."
        )
    return subject, f"{cure} Or merge rare classes."
