"""For packages that build on superlearn, as orthocate does: its input checks and its job list.

Fitting a Super Learner and predicting from it need none of this.
"""

from superlearn._axes import axes, label_rows, plain_text
from superlearn._docstrings import share_parameters
from superlearn._inputs.checks.codes import check_codes
from superlearn._inputs.checks.giveaways import check_giveaways
from superlearn._inputs.checks.mistakes import check_outcome
from superlearn._inputs.checks.repeats import check_repeats
from superlearn._inputs.containers import plain_column, plain_frame
from superlearn._inputs.design import Design, independent_columns
from superlearn._inputs.disclosure import rare_values, round_outwards
from superlearn._inputs.folds import derive_seed, make_folds, read_seed
from superlearn._inputs.labels import means_no_answer
from superlearn._inputs.refusals import all_at_once
from superlearn._inputs.restore import restore_column
from superlearn._inputs.sample import Sample, find_copy
from superlearn._inputs.table import Table, read_table
from superlearn._inputs.vectors import (
    check_alignment,
    read_groups,
    read_numbers,
    read_weights,
    refuse_rows,
)
from superlearn._moved import redirect_pickles
from superlearn._notices import Finding, announce, gather, once_each, warn
from superlearn._parallel.progress import progress_bar
from superlearn._parallel.threads import one_thread
from superlearn._parallel.workers import run_tasks
from superlearn._stack.jobs import Fit, Job, check_model, fit_jobs
from superlearn._stack.tasks import OwnFolds
from superlearn._storage.row_free import without_data
from superlearn._storage.writing import write_files
from superlearn._types import Folds, Library, Seed, TableLike

__all__ = [
    "Design",
    "Finding",
    "Fit",
    "Folds",
    "Job",
    "Library",
    "OwnFolds",
    "Sample",
    "Seed",
    "Table",
    "TableLike",
    "all_at_once",
    "announce",
    "axes",
    "check_alignment",
    "check_codes",
    "check_giveaways",
    "check_model",
    "check_outcome",
    "check_repeats",
    "derive_seed",
    "find_copy",
    "fit_jobs",
    "gather",
    "independent_columns",
    "label_rows",
    "make_folds",
    "means_no_answer",
    "once_each",
    "one_thread",
    "plain_column",
    "plain_frame",
    "plain_text",
    "progress_bar",
    "rare_values",
    "read_groups",
    "read_numbers",
    "read_seed",
    "read_table",
    "read_weights",
    "redirect_pickles",
    "refuse_rows",
    "restore_column",
    "round_outwards",
    "run_tasks",
    "share_parameters",
    "warn",
    "without_data",
    "write_files",
]
