"""The memory that every learner of trees takes before it grows any."""

from superlearn._inputs.memory import BYTES_PER_NUMBER

# `TreeScaling` sorts and compares the columns in a sample of the rows.
_SAMPLED_ROWS, _SAMPLED_COPIES = 5_000, 6.5


def tree_design_bytes(n_rows: int, width: int, copies: float) -> float:
    """Estimate the design, and beside it the choice of a scaling or `copies` more of it."""
    beside = max(_SAMPLED_COPIES * min(n_rows, _SAMPLED_ROWS), copies * n_rows)
    return BYTES_PER_NUMBER * width * (n_rows + beside)
