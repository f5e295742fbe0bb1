"""How many columns a sample's predictions have, and why a fit on it is too large."""

from superlearn._inputs.design import Coding, count_columns, describe_width
from superlearn._inputs.memory import Memory
from superlearn._inputs.sample import Sample

# An outcome with more classes than this is probably the wrong column.
_MANY_CLASSES = 50


def count_targets(sample: Sample) -> int:
    """The columns of `Sample.target`, and so the models that a built-in learner fits."""
    return 1 if sample.classes is None or len(sample.classes) <= 2 else len(sample.classes)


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
